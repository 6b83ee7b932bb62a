"""The channel-wise ensemble of the channel-independence paper, section 4.1, whatever its members are."""

import torch
from torch import Tensor

from edgehar.models.grouped import Grouped
from edgehar.models.network import Network
from edgehar.models.spec import Spec
from edgehar.runtime.channels import sensor_of
from edgehar.runtime.graph.frontend import LIMIT, UNIT, Branch
from edgehar.runtime.graph.vote import FLOOR, Vote, patience_for


def member_channels(spec: Spec) -> list[list[int]]:
    """For each member, the channels that it reads."""
    found: dict[str, list[int]] = {}
    for position, channel in enumerate(spec.channels):
        name = {"channel": channel, "sensor": sensor_of(channel), "joint": ""}[spec.grouping]
        found.setdefault(name, []).append(position)
    return list(found.values())


class Ensemble(Network):
    """A subclass's `embed` gives each member's features in turn, made of that member's channels alone."""

    rests: Tensor  # [channel]: 1 where the training data is at times constant; see `Vote`
    readers: Tensor  # [channel, member]

    def __init__(self, spec: Spec, branches: list[Branch], features: int) -> None:
        groups = member_channels(spec)
        super().__init__(spec, branches, features)
        self.size, self.reads = len(groups), max(map(len, groups))
        # Groups must be of one size, so a smaller sensor's member reads some of its channels twice.
        self.order = [group[slot % len(group)] for group in groups for slot in range(self.reads)]
        self.classifier = Grouped(
            self.size * features, self.size * len(spec.classes), groups=self.size, norm=False, relu=False
        )
        readers = [[channel in group for group in groups] for channel in range(len(spec.channels))]
        self.register_buffer("readers", torch.tensor(readers).float(), persistent=False)
        self.register_buffer("rests", torch.zeros(len(spec.channels)))

    def vote(self) -> Vote | None:
        if self.size == 1:
            return None
        members, rests = self.readers.argmax(1).tolist(), self.rests.bool().tolist()
        return Vote(tuple(members), tuple(rests), patience_for(self.spec.window))

    def member_logits(self, windows: Tensor) -> Tensor:
        """[batch, member, class]"""
        logits = self.classifier(self.embed(self.features(windows)))[0]
        return logits.reshape(-1, self.size, len(self.spec.classes))

    def constant(self, windows: Tensor, repeats: int) -> Tensor:
        """[batch, channel]: 1 where so many samples in a row equal the one before, in whole counts."""
        counts = (windows * (self.features.gains[:, 0] * UNIT)).clamp(-LIMIT, LIMIT).round()
        changes = (counts - torch.cat([counts[:, :1], counts[:, :-1]], 1)).abs().clamp(max=1).cumsum(1)
        return 1 - (changes[:, repeats:] - changes[:, :-repeats]).amin(1).clamp(max=1)

    def forward(self, windows: Tensor) -> Tensor:
        """The logarithm of ŷ_ens, the mean of the probabilities of the members whose channels are alive."""
        logits = self.member_logits(windows)
        if self.size == 1:
            return logits[:, 0]
        dead = self.constant(windows, patience_for(self.spec.window)) * (1 - self.rests)
        voting = 1 - (dead @ self.readers).clamp(max=1)
        voting = voting + 1 - voting.amax(1, keepdim=True)  # where none would be left, all vote
        mean = (logits.float().softmax(2) * voting[:, :, None]).sum(1) / voting.sum(1, keepdim=True)
        return (mean + FLOOR).log()
