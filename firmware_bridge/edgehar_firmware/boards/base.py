"""What a board has to give."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from edgehar.base.errors import EdgeharError
from edgehar_firmware.budget import Footprint
from edgehar_firmware.comparison import Answers
from edgehar_firmware.estimate import estimate
from edgehar_firmware.project import Files, Model
from edgehar_firmware.protocol import Stretch


@dataclass(frozen=True, eq=False)
class Trial:
    """A run on recorded samples."""

    ran_on: str
    answers: Answers
    footprint: Footprint | None = None  # where it was measured
    instructions_per_second: int | None = None  # of signal
    longest_push_instructions: int | None = None


class Board(ABC):
    takes_updates = True
    extra_flash_bytes = 0  # what the project's own code adds to the footprint, where that is known

    def __init__(self, model: Model) -> None:
        self.model = model
        self.bundle = model.bundle

    @abstractmethod
    def files(self) -> Files: ...

    def run(self, stretches: Sequence[Stretch]) -> Trial:
        raise EdgeharError(
            "There is no emulator of this board here. --board cortex-m4 --run and --board riscv32 --run run "
            "the same C on those cores, and `edgehar check-board` checks a board that you have flashed."
        )

    @abstractmethod
    def notes(self, ran: bool) -> list[str]:
        """What the figures cover, and what has not been compiled or run."""

    def footprint(self) -> Footprint:
        """Without building anything."""
        return estimate(self.bundle)

    def measure(self) -> Footprint | None:
        """From a real build, where this board and this computer allow one."""
        return None
