"""PhASER, sized for devices. docs/phaser.md says where it departs from the paper, and why."""

from torch import Tensor, nn

from edgehar.models.layers import Add, Concat, Conv, Pool
from edgehar.models.network import Network
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import Branch

MOST_BINS = 16


class Block(nn.Module):
    """A depthwise convolution over time and a pointwise one, with a shortcut."""

    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.over_time = Conv(width, width, taps=3, dilation=dilation, groups=width, norm=False, relu=False)
        self.pointwise = Conv(width, width)
        self.add = Add()

    def forward(self, frames: Tensor) -> Tensor:
        return self.add(frames, self.pointwise(self.over_time(frames)))


class Phaser(Network):
    """Encoders for magnitude, phase and raw samples; fusion; F_Dep; F_Tem; the phase residual; the head."""

    def __init__(self, spec: Spec) -> None:
        length = max(2 * spec.step, 4)
        bins = min(length // 2, MOST_BINS)
        views = Branch("magnitude", length, bins), Branch("phase", length, bins), Branch("raw", spec.step)
        branches = [view for view in views if view.kind not in spec.without]
        encoded, width, head = spec.widened(32), spec.widened(48), spec.widened(80)
        super().__init__(spec, branches, head)
        self.training_window = spec.crop

        # The branches that each encoder reads. Without separate encoders, phase goes in with magnitude.
        self.reads = {branch.kind: [number] for number, branch in enumerate(branches)}
        if "separate-encoders" in spec.without and "phase" in self.reads:
            self.reads["phase"] += self.reads.pop("magnitude")
        # Sub-spectral normalisation: each bin of each channel is a band with statistics of its own.
        subspectral = "subspectral-norm" not in spec.without
        self.encoders = nn.ModuleDict()
        for name, numbers in self.reads.items():
            inputs = sum(self.front.width(branches[number]) for number in numbers)
            self.encoders[name] = Conv(inputs, encoded * len(numbers), input_norm=subspectral)
        self.concat = Concat()
        self.fusion = Conv(encoded * len(branches), width)
        # Pooling forgets the order of things, so for a moment a frame has to see both before and after it.
        frames = (spec.window - length) // spec.step + 1
        near, far = (max(1, frames // 8), max(1, frames // 4)) if spec.has_events else (1, 1)
        self.depthwise = nn.Identity() if "depthwise" in spec.without else Block(width, near)
        self.temporal = nn.Identity() if "temporal" in spec.without else Block(width, far)
        has_residual = "phase" in self.reads and "phase-residual" not in spec.without
        self.residual = Conv(encoded * len(self.reads["phase"]), width) if has_residual else None
        self.add = Add()
        self.head = nn.Sequential(Conv(width, head), Pool())

    def _joined(self, inputs: list[Tensor]) -> Tensor:
        return self.concat(*inputs) if len(inputs) > 1 else inputs[0]

    def embed(self, branches: list[Tensor]) -> Tensor:
        encoded = {
            name: self.encoders[name](self._joined([branches[number] for number in numbers]))
            for name, numbers in self.reads.items()
        }
        frames = self.temporal(self.depthwise(self.fusion(self._joined(list(encoded.values())))))
        if self.residual is not None:
            frames = self.add(frames, self.residual(encoded["phase"]))  # equation 7
        return self.head(frames)
