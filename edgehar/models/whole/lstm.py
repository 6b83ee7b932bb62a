"""One LSTM layer (Hochreiter and Schmidhuber, 1997), classified by its last state."""

from torch import Tensor, nn

from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow, last_state


class Lstm(WholeWindow):
    def __init__(self, spec: Spec) -> None:
        super().__init__(spec, spec.widened(128))
        self.lstm = nn.LSTM(len(spec.channels), spec.widened(128))
        self.head = nn.Identity()

    def body(self, signal: Tensor) -> Tensor:
        return last_state(self.lstm, signal)
