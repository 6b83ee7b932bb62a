"""A small network for each channel, sized for devices. docs/channel-independence.md has the departures."""

from torch import Tensor, nn

from edgehar.models.ensemble import Ensemble
from edgehar.models.grouped import Gather, Grouped
from edgehar.models.layers import Add, Pool
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import Branch

MOST_BINS = 16


class Independent(Ensemble):
    """Each member has an encoder for each view of its channels, and two convolutions on their sum."""

    def __init__(self, spec: Spec) -> None:
        length = max(2 * spec.step, 4)
        time = [Branch("raw", 2 * spec.step)]
        frequency = [Branch(kind, length, min(length // 2, MOST_BINS)) for kind in ("magnitude", "phase")]
        branches = {"time": time, "frequency": frequency, "both": time + frequency}[spec.domain]
        features = spec.widened(16)
        super().__init__(spec, branches, features)
        self.training_window = spec.crop

        width = self.size * features
        self.encoders = nn.ModuleList(self._encoder(branch, width) for branch in branches)
        self.add = Add()
        self.layers = nn.Sequential(
            Grouped(width, width, taps=3, groups=self.size),
            Grouped(width, width, taps=3, dilation=min(2, spec.step), groups=self.size),
            Pool(),
        )

    def _encoder(self, branch: Branch, width: int) -> nn.Module:
        """A frame has the channels innermost, so each member's features are first brought together."""
        starts = range(0, self.front.width(branch), len(self.spec.channels))
        columns = [start + channel for channel in self.order for start in starts]
        spectral = branch.kind != "raw"
        return nn.Sequential(
            Gather(columns), Grouped(len(columns), width, groups=self.size, input_norm=spectral)
        )

    def embed(self, branches: list[Tensor]) -> Tensor:
        total, *others = (encoder(frames) for encoder, frames in zip(self.encoders, branches, strict=True))
        for other in others:
            total = self.add(total, other)
        return self.layers(total)
