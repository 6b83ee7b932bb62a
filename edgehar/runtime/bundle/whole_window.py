"""A model that cannot stream. Its bundle has no graph, and each window goes through `window.onnx` afresh."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from edgehar.runtime.graph.frontend import FrontEnd

WHOLE_FILE = "window.onnx"
NEEDS_STUDENT = (
    "Export its run with --int8: that distils it into a student that streams, and runs everywhere."
)
_LONGEST_WINDOW = (1 << 15) - 1  # samples, as for a graph


@dataclass(frozen=True)
class WholeWindow:
    """What stands in for the graph. The front end has no branches: it sets only the limits and the hops."""

    front: FrontEnd
    window: int  # samples
    parameters: int
    is_int8: ClassVar[bool] = False

    @classmethod
    def from_manifest(cls, manifest: Mapping[str, Any]) -> "WholeWindow":
        """Anything malformed raises a ValueError, a KeyError or a TypeError."""
        window, step, parameters = counts = [manifest[key] for key in ("window", "step", "parameters")]
        if any(type(count) is not int for count in counts) or not 0 < step <= window <= _LONGEST_WINDOW:
            raise ValueError("the window or the step is out of range")
        scales = tuple(map(float, manifest["front_end"]["scales"]))
        if not scales or not all(1e-30 < scale < 1e30 for scale in scales):
            raise ValueError("a channel's scale is out of range")
        return cls(FrontEnd(scales, step, ()), window, parameters)
