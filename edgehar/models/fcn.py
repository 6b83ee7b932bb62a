"""The baseline: plain convolutions on the raw samples, with about as many weights as PhASER."""

from torch import Tensor, nn

from edgehar.models.layers import Conv, Pool
from edgehar.models.network import Network
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import Branch


class Fcn(Network):
    def __init__(self, spec: Spec) -> None:
        width, raw = spec.widened(48), Branch("raw", 2 * spec.step)
        super().__init__(spec, [raw], width)
        self.training_window = spec.crop
        self.layers = nn.Sequential(
            Conv(self.front.width(raw), width),
            Conv(width, width, taps=3),
            Conv(width, width, taps=3, dilation=2),
            Pool(),
        )

    def embed(self, branches: list[Tensor]) -> Tensor:
        return self.layers(branches[0])
