"""An Arduino library, with an example for the Nano 33 BLE."""

from collections.abc import Sequence

from edgehar import __version__
from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
from edgehar.runtime.channels import placement_of
from edgehar_firmware.boards.base import Board, Trial
from edgehar_firmware.project import Files
from edgehar_firmware.protocol import Stretch

_SENSED = "acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"
_SENSOR_HZ = 100
_EXAMPLE = "Nano33BLE.ino", "platformio.ini"


class Arduino(Board):
    def files(self) -> Files:
        files = self.model.templates("arduino", version=__version__, readings=", ".join(self._readings()))
        placed = {f"examples/Nano33BLE/{n}" if n in _EXAMPLE else n: text for n, text in files.items()}
        return placed | self.model.library("src")

    def run(self, stretches: Sequence[Stretch]) -> Trial:
        raise EdgeharError(
            "There is no emulator of an Arduino here. --board cortex-m4 --run runs the same C on the same "
            "core, and `edgehar check-board` checks a board that you have flashed."
        )

    def notes(self, ran: bool) -> list[str]:
        return [
            "The sizes are those of the model and the runtime, without the Arduino core and the sketch.",
            "The sketch mirrors x. If the model's recordings came from a sketch that does not, as those for "
            "Edge Impulse's data forwarder do not, set MIRROR_X to 0 in it.",
            "Nothing was compiled. Once it is flashed, `edgehar check-board` compares it with the desktop.",
        ]

    def _readings(self) -> list[str]:
        """One board is at one placement, whichever that is."""
        channels, rate_hz = self.bundle.channels, self.bundle.rate_hz
        is_one_place = len(set(map(placement_of, channels))) == 1
        names = [channel.rpartition(".")[2] if is_one_place else channel for channel in channels]
        if absent := [name for name in names if name not in _SENSED]:
            _warn(f"has no sensor for {listed(absent)}, so the example only answers `edgehar check-board`")
        elif rate_hz > _SENSOR_HZ:
            _warn(f"reads its sensor at about {_SENSOR_HZ} Hz, and the model wants {rate_hz:g} Hz")
        return [name.upper() if name in _SENSED else "NO_SENSOR" for name in names]


def _warn(text: str) -> None:
    doubt(f"The Nano 33 BLE {text}. The library itself suits any sensor.")
