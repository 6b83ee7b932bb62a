"""Windows as the generator sees them."""

import numpy as np
import torch
from scipy.fft import dct
from torch import Tensor, nn

FEWEST_FRAMES = 12
STILL = 1e-3  # of a channel's range of movement; less is not told from none


class Coding:
    """Between windows [window, time, channel] and standardised frames [window, frame, feature].

    The paper's frame is one sample. With `framed` it is the cosine transform of several, so that the U-Net's
    gate sets the grain of each band. Each channel's shape is first set to mean 0 and deviation 1, and that
    mean and the log of that deviation follow as features of their own. A small network then draws a tremor
    as well as a jump, where its errors would otherwise drown the tremor.
    """

    def __init__(self, windows: Tensor, framed: bool) -> None:
        self.framed = framed
        self.window, self.channels = windows.shape[1:]
        self.patch = 1 << max(0, (self.window // FEWEST_FRAMES).bit_length() - 1) if framed else 1
        self.cosines = torch.tensor(dct(np.eye(self.patch), norm="ortho", axis=0)).float()
        self.floor = STILL * windows.double().std(1).amax(0).float() + 1e-20
        described = (self._levels(windows) if framed else windows.flatten(0, 1)).double()
        self.centre, self.spread = described.mean(0).float(), described.std(0).float() + 1e-20
        self.frames = self.encode(windows)
        self.low, self.high = self.frames.amin((0, 1)), self.frames.amax((0, 1))

    def _levels(self, windows: Tensor) -> Tensor:
        """[window, 2 × channel]."""
        samples = windows.double()
        return torch.cat([samples.mean(1), (samples.std(1) + self.floor).log()], 1).float()

    def encode(self, windows: Tensor) -> Tensor:
        if not self.framed:
            return (windows - self.centre) / self.spread
        levels = self._levels(windows)[:, None]
        mean, log_deviation = levels.chunk(2, -1)
        shapes = (windows - mean) / log_deviation.exp()
        shapes = nn.functional.pad(shapes.mT, (0, -self.window % self.patch), "reflect").mT
        shapes = (self.cosines @ shapes.unflatten(1, (-1, self.patch))).flatten(2)
        levels = ((levels - self.centre) / self.spread).expand(-1, shapes.shape[1], -1)
        return torch.cat([shapes, levels], -1)

    def decode(self, frames: Tensor) -> Tensor:
        if not self.framed:
            return frames * self.spread + self.centre
        shapes, levels = frames.split([self.patch * self.channels, 2 * self.channels], -1)
        shapes = (self.cosines.T @ shapes.unflatten(2, (self.patch, -1))).flatten(1, 2)[:, : self.window]
        shapes = (shapes - shapes.mean(1, keepdim=True)) / (shapes.std(1, keepdim=True) + 1e-12)
        mean, log_deviation = (levels.mean(1, keepdim=True) * self.spread + self.centre).chunk(2, -1)
        return mean + shapes * (log_deviation.exp() - self.floor).clamp(min=0)
