"""What firmware sets aside so that it can take a new model over its serial link."""

from dataclasses import dataclass

from edgehar.runtime.bundle import Bundle
from edgehar_firmware.budget import Footprint
from edgehar_firmware.estimate import tables_of

# Allowances above what GCC makes with -Os, for both emulated cores.
_CODE_BYTES = 16_000  # the loader, and the runtime for every kind of model
_STRUCT_BYTES = 800
_STACK_BYTES = 1200  # while a file is checked

_NAME_BYTES = 12  # a pointer in each slot, and a float of scratch
_HEADROOM = 1.25
_MORE_NAMES = 16


@dataclass(frozen=True)
class Room:
    file_bytes: int  # of each of the two slots
    memory_bytes: int  # of a stream
    names: int  # classes and channels together

    @classmethod
    def around(cls, bundle: Bundle) -> "Room":
        """Enough for the same network after calibration or new training, with some more classes."""
        memory_bytes = int(tables_of(bundle).shape["memory_bytes"][0])
        names = len(bundle.classes) + len(bundle.channels) + _MORE_NAMES
        return cls(_with_headroom(len(bundle.model_file)), _with_headroom(memory_bytes), names)

    def added_to(self, footprint: Footprint) -> Footprint:
        state = 2 * self.file_bytes + self.memory_bytes + self.names * _NAME_BYTES + _STRUCT_BYTES
        return Footprint(
            footprint.flash_bytes + _CODE_BYTES,
            footprint.state_bytes + state,
            max(footprint.stack_bytes, _STACK_BYTES),
        )


def _with_headroom(size: int) -> int:
    """Up to the next KiB."""
    return (int(size * _HEADROOM) // 1024 + 1) * 1024
