"""The Encoder of Serrà, Pascual and Karatzoglou (2018): three convolutions, then attention over time."""

from torch import Tensor, nn

from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow, same_length

DROPOUT = 0.2


def _block(inputs: int, outputs: int, taps: int) -> nn.Module:
    norm = nn.InstanceNorm1d(outputs, affine=True)
    return nn.Sequential(same_length(inputs, outputs, taps), norm, nn.PReLU(outputs), nn.Dropout(DROPOUT))


class Encoder(WholeWindow):
    def __init__(self, spec: Spec) -> None:
        narrow, width = spec.widened(128), spec.widened(256)
        super().__init__(spec, width)
        self.blocks = nn.Sequential(
            _block(len(spec.channels), narrow, 5),
            nn.MaxPool1d(2),
            _block(narrow, width, 11),
            nn.MaxPool1d(2),
            _block(width, 2 * width, 21),
        )
        self.head = nn.Sequential(nn.Linear(width, width), nn.LayerNorm(width))

    def body(self, signal: Tensor) -> Tensor:
        values, attention = self.blocks(signal).chunk(2, dim=1)
        return (values * attention.softmax(dim=2)).sum(dim=2)
