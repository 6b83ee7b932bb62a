"""Activity recognition from wearable sensors, from recordings to the device."""

from typing import TYPE_CHECKING, Any

from edgehar.base.cancelling import Cancelled, cancelled_by
from edgehar.base.errors import EdgeharError, InputWarning

if TYPE_CHECKING:
    from edgehar.runtime.decision.prediction import Decisions, Prediction
    from edgehar.runtime.recognizer import Recognizer

__all__ = [
    "Cancelled",
    "Decisions",
    "EdgeharError",
    "InputWarning",
    "Prediction",
    "Recognizer",
    "cancelled_by",
]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """The runtime needs NumPy, which `edgehar --help` should not wait for, so it is imported at first use."""
    if name not in __all__:
        raise AttributeError(f"module 'edgehar' has no attribute {name!r}")
    from edgehar.runtime.decision.prediction import Decisions, Prediction
    from edgehar.runtime.recognizer import Recognizer

    return {"Decisions": Decisions, "Prediction": Prediction, "Recognizer": Recognizer}[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
