"""What every streamable model has: a front end, layers that pool to an embedding, and a classifier."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.models.frontend import Features
from edgehar.models.layers import Conv
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import Branch, FrontEnd

_BATCH_VALUES = 1 << 17  # samples of all channels scored at once; more would leave the cache


class Network(nn.Module):
    """A subclass makes its layers, and joins them in `embed` with nothing but calls to those layers."""

    def __init__(self, spec: Spec, branches: list[Branch], embedding: int) -> None:
        super().__init__()
        self.spec = spec
        self.training_window = spec.window  # samples; a model that pools over time may ask for fewer
        self.front = FrontEnd(spec.scales, spec.step, tuple(branches))
        self.features = Features(self.front)
        self.classifier = Conv(embedding, len(spec.classes), norm=False, relu=False)

    def embed(self, branches: list[Tensor]) -> Tensor:
        """One frame [1, batch, embedding], from the frames of each branch."""
        raise NotImplementedError

    def forward(self, windows: Tensor) -> Tensor:
        """Logits [batch, class], for [batch, time, channel] in SI units."""
        return self.classifier(self.embed(self.features(windows)))[0]

    def taught(self, embedding: Tensor, labels: Tensor) -> Tensor:
        """The logits of a training batch. Only a classifier that is made of prototypes reads the labels."""
        return self.classifier(embedding)[0]

    @torch.no_grad()
    def logits(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        """`forward` for any number of windows in NumPy, with normalisation as at inference."""
        was_training, device = self.training, self.classifier.weight.device
        self.eval()
        size, logits = max(1, _BATCH_VALUES // (windows.shape[1] * windows.shape[2])), []
        for start in range(0, len(windows), size):
            stop_if_cancelled()
            logits.append(
                self(torch.tensor(windows[start : start + size], dtype=torch.float32, device=device))
            )
        self.train(was_training)
        return torch.cat(logits).numpy(force=True)
