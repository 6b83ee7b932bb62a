"""How many samples pass from one decision to the next."""

import numbers

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle.whole_window import WholeWindow
from edgehar.runtime.graph.nodes import Graph

MAX_HOP = 1 << 24  # samples


def checked_hop(network: Graph | WholeWindow, hop: int | None) -> int:
    """`hop` if the model can decide that often; for None, the default."""
    step = network.front.step
    if hop is None:
        return network.front.default_hop(network.window)
    if not isinstance(hop, numbers.Integral) or not 0 < hop <= MAX_HOP:
        raise EdgeharError(f"hop must be a whole number of samples from {step} to {MAX_HOP}, not {hop!r}.")
    if hop % step:
        below = hop // step * step
        nearest = f"{below} or {below + step}" if below else f"{step}"
        raise EdgeharError(
            f"A hop of {hop} is no multiple of the model's step of {step} samples. Use {nearest}."
        )
    return int(hop)
