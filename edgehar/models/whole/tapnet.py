"""TapNet (Zhang, Gao, Lin and Lu, 2020): a window belongs to the class whose prototype is nearest."""

import numpy as np
import torch
from torch import Tensor, nn

from edgehar.models.spec import Spec
from edgehar.models.whole.base import WholeWindow, last_state, same_length

GROUPS = 3  # random groups of channels, each with half of them
MOMENTUM = 0.1  # of the running prototypes


def _block(inputs: int, outputs: int, taps: int) -> nn.Module:
    return nn.Sequential(same_length(inputs, outputs, taps), nn.BatchNorm1d(outputs), nn.LeakyReLU())


class TapNet(WholeWindow):
    """Prototypes come from each batch, not from the whole training set. Inference uses their running mean."""

    groups: Tensor
    prototypes: Tensor

    def __init__(self, spec: Spec) -> None:
        narrow, wide, hidden, embedding = map(spec.widened, (128, 256, 500, 300))
        super().__init__(spec, embedding)
        channels, random = len(spec.channels), np.random.default_rng(0)
        groups = np.stack([random.permutation(channels)[: (channels + 1) // 2] for _ in range(GROUPS)])
        self.register_buffer("groups", torch.tensor(groups))
        self.register_buffer("prototypes", torch.zeros(len(spec.classes), embedding))
        self.lstm = nn.LSTM(channels, narrow)
        self.firsts = nn.ModuleList(_block(groups.shape[1], wide, 8) for _ in groups)
        self.shared = nn.Sequential(_block(wide, wide, 5), _block(wide, narrow, 3))
        self.head = nn.Sequential(
            nn.Linear((GROUPS + 1) * narrow, hidden),
            nn.BatchNorm1d(hidden),
            nn.LeakyReLU(),
            nn.Linear(hidden, embedding),
        )
        self.attention = nn.ModuleList(
            nn.Sequential(nn.Linear(embedding, narrow), nn.Tanh(), nn.Linear(narrow, 1)) for _ in spec.classes
        )

    def body(self, signal: Tensor) -> Tensor:
        views = [first(signal[:, group]) for first, group in zip(self.firsts, self.groups, strict=True)]
        pooled = self.shared(torch.cat(views)).mean(dim=2).chunk(GROUPS)
        return torch.cat([last_state(self.lstm, signal), *pooled], dim=1)

    def taught(self, embedding: Tensor, labels: Tensor) -> Tensor:
        rows, prototypes = embedding[0].float(), self.prototypes.clone()
        labels = labels if labels.ndim == 1 else labels.argmax(dim=1)
        for label in labels.unique().tolist():
            members = rows[labels == label]
            prototypes[label] = (self.attention[label](members).softmax(dim=0) * members).sum(dim=0)
        with torch.no_grad():
            # Less a term that all classes share, minus the squared distance is linear in the embedding.
            self.prototypes.lerp_(prototypes, MOMENTUM)
            bias = -self.prototypes.square().sum(dim=1)
            self.classifier.load_state_dict({"weight": 2 * self.prototypes, "bias": bias})
        return 2 * rows @ prototypes.T - prototypes.square().sum(dim=1)
