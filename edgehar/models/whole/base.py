"""What the classifiers of whole windows share."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from edgehar.models.network import Network
from edgehar.models.spec import Spec
from edgehar.runtime.graph.frontend import Branch


class WholeWindow(Network):
    """A subclass gives a `body`, and a `head` that takes its output to [batch, embedding]."""

    head: nn.Module

    def __init__(self, spec: Spec, embedding: int) -> None:
        super().__init__(spec, [Branch("raw", spec.step)], embedding)

    def body(self, signal: Tensor) -> Tensor:
        """The layers that freezing keeps fixed, on scaled samples [batch, channel, time]."""
        raise NotImplementedError

    def embed(self, branches: list[Tensor]) -> Tensor:
        frames = branches[0]  # [frame, batch, sample × channel]
        signal = frames.transpose(0, 1).reshape(frames.shape[1], -1, len(self.spec.channels)).mT
        return self.head(self.body(signal))[None]


def classifier_inputs(model: Network, windows: NDArray[np.float32]) -> NDArray[np.float32] | None:
    """[window, embedding], or None for a model that does not end in its `classifier`."""
    seen: list[Tensor] = []
    with model.classifier.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0][0])):
        model.logits(windows)
    return torch.cat(seen).numpy(force=True) if sum(map(len, seen)) == len(windows) else None


def same_length(inputs: int, outputs: int, taps: int) -> nn.Module:
    return nn.Sequential(nn.ZeroPad1d(((taps - 1) // 2, taps // 2)), nn.Conv1d(inputs, outputs, taps))


def last_state(lstm: nn.LSTM, signal: Tensor) -> Tensor:
    """[batch, feature], from [batch, channel, time]."""
    return lstm(torch.permute(signal, (2, 0, 1)))[0][-1]
