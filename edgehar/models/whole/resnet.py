"""The ResNet of Wang, Yan and Oates (2017): three residual blocks of three convolutions."""

from torch import Tensor, nn

from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow, same_length


def _normalised(inputs: int, outputs: int, taps: int) -> nn.Module:
    return nn.Sequential(same_length(inputs, outputs, taps), nn.BatchNorm1d(outputs))


class Residual(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            _normalised(inputs, outputs, 8),
            nn.ReLU(),
            _normalised(outputs, outputs, 5),
            nn.ReLU(),
            _normalised(outputs, outputs, 3),
        )
        self.shortcut = nn.BatchNorm1d(outputs) if inputs == outputs else _normalised(inputs, outputs, 1)

    def forward(self, signal: Tensor) -> Tensor:
        return (self.path(signal) + self.shortcut(signal)).relu()


class ResNet(WholeWindow):
    def __init__(self, spec: Spec) -> None:
        narrow, width = spec.widened(64), spec.widened(128)
        super().__init__(spec, width)
        self.blocks = nn.Sequential(Residual(len(spec.channels), narrow), Residual(narrow, width))
        self.head = nn.Sequential(Residual(width, width), nn.AdaptiveAvgPool1d(1), nn.Flatten())

    def body(self, signal: Tensor) -> Tensor:
        return self.blocks(signal)
