"""What the diagnostics find for one fold. Everything is a JSON value."""

from dataclasses import dataclass
from typing import Any

from edgehar.evaluate.cost import Cost

NOISE_LEVELS = 0.03, 0.1, 0.3  # of each channel's usual movement
TURNS = 15, 30, 60, 90, 180  # degrees, at most


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """An entry is None where the model or its data cannot give it."""

    channels: list[str]
    window_seconds: float
    cost: Cost | None  # of the int8 model, if there is or can be one
    cost_is_int8: bool
    precisions: dict[str, float] | None  # accuracy in `float` and `int8`, and the share `changed`
    groups: dict[str, float]  # class-balanced accuracy on `training`, `validation` and `test` people
    # The rest are of an even sample of the test windows.
    windows: int
    unharmed: float
    dead: list[float]  # [channel]
    noisy: list[float]  # [NOISE_LEVELS]
    turned: list[float] | None  # [TURNS]
    distances: list[float] | None  # [channel]: proxy A-distance from the training people
    embedding_distance: float | None
    adf: list[float | None]  # [class]: the mean statistic
    stationary: list[float | None]  # [class]: the share of series that reject a unit root
    accuracy_by_stationarity: list[float] | None  # on the more and the less stationary half of each class
    points: list[list[float]]  # x, y, class, and 1 for a test person; on the embedding's two main axes

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Diagnostics":
        return cls(**{**values, "cost": values["cost"] and Cost(**values["cost"])})
