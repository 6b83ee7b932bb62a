"""The thresholds behind a summary's figures."""

import math
from dataclasses import dataclass

from edgehar.base.errors import EdgeharError

INTENSITY_SECONDS = 5  # over which ENMO is averaged before it meets a cut-point, as in GGIR
_EPOCHS = 5, 10, 15, 20, 30, 60  # seconds; each holds whole such periods, and none straddles midnight


@dataclass(frozen=True, kw_only=True)
class Definitions:
    """What counts as worn, active and valid. docs/health-study.md gives the source of each default."""

    autocalibrate: bool = True  # correct each axis's offset and gain, so that stillness measures 1 g
    still_mg: float = 13  # a standard deviation over ten seconds; below it on every axis, the sensor is still
    unworn_minutes: float = 60  # stillness that means not worn; 0 for never
    cut_points_mg: tuple[float, ...] = (40, 100, 400)  # the ENMO from which it is light, moderate, vigorous
    valid_hours: float = 16  # of wear, which make a day valid
    epoch_seconds: int = 60

    def __post_init__(self) -> None:
        for name, most in ("still_mg", 1000), ("unworn_minutes", 10080), ("valid_hours", 24):
            if not 0 <= (value := getattr(self, name)) <= most:
                raise EdgeharError(f"--{name.replace('_', '-')} takes 0 to {most}, not {value:g}.")
            object.__setattr__(self, name, float(value))
        cuts = tuple(map(float, self.cut_points_mg))
        if len(cuts) != 3 or not 1 <= cuts[0] < cuts[1] < cuts[2] < math.inf:
            raise EdgeharError(
                "--cut-points takes three rising numbers of milli-g, for light, moderate and vigorous "
                f"activity, such as 40,100,400. It was given {','.join(f'{cut:g}' for cut in cuts)}."
            )
        object.__setattr__(self, "cut_points_mg", cuts)
        if self.epoch_seconds not in _EPOCHS:
            choices = ", ".join(map(str, _EPOCHS))
            raise EdgeharError(f"--epoch-seconds takes one of {choices}, not {self.epoch_seconds}.")
