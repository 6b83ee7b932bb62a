"""The classifier of the DI2SDiff paper (its table 4 and appendix E.3): `--model fcn --preset paper`."""

from torch import Tensor, nn

from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow

FEW_CHANNELS = 6  # up to here it is the network for USC-HAD, and beyond it that for DSADS and PAMAP2


class Classifier(WholeWindow):
    """`body` is G_f. A window too short for the published taps gets as many as fit."""

    def __init__(self, spec: Spec) -> None:
        inputs, length = len(spec.channels), spec.window
        taps, (*widths, projected) = (6, (16, 32, 64, 128)) if inputs <= FEW_CHANNELS else (9, (16, 32, 64))
        super().__init__(spec, spec.widened(projected))
        length -= length % spec.step  # the front end gives whole frames
        self.blocks = nn.Sequential()
        for width in map(spec.widened, widths):
            fitting = min(taps, length)
            pooled = min(2, length - fitting + 1)
            convolution = nn.Conv1d(inputs, width, fitting)
            self.blocks.extend([convolution, nn.ReLU(), nn.MaxPool1d(pooled), nn.BatchNorm1d(width)])
            inputs, length = width, (length - fitting + 1) // pooled
        self.head = nn.Linear(inputs * length, spec.widened(projected))

    @property
    def class_projection(self) -> nn.Module:
        """G_proj of equation 12. The other steps of diversity learning branch off before it."""
        return self.head

    def body(self, signal: Tensor) -> Tensor:
        return self.blocks(signal).flatten(1)
