"""The style conditioner of section 5.1 and appendix A: TS-TCC (Eldele and others, 2021), without labels."""

import torch
from torch import Tensor, nn

from edgehar.train.generator_settings import StyleSettings
from edgehar.train.methods.di2sdiff.layers import Attention, OverTime

TEMPERATURE = 0.2
CONTEXTUAL_WEIGHT = 0.7
MOST_PIECES = 8
_MLP_WIDTH = 64
_MLP_DROPOUT = 0.1


def weak_view(frames: Tensor, mean: float, deviation: float) -> Tensor:
    """Each window at another size."""
    return frames * (mean + deviation * torch.randn_like(frames[:, :1, :1]))


def strong_view(frames: Tensor, deviation: float) -> Tensor:
    """Each window cut into pieces, which are shuffled, and then jittered."""
    count, length = frames.shape[:2]
    cuts = torch.randint(length, (count, 1, MOST_PIECES - 1))
    used = torch.arange(MOST_PIECES - 1) < torch.randint(MOST_PIECES, (count, 1, 1))
    pieces = ((torch.arange(length)[:, None] >= cuts) & used).sum(-1)
    order = torch.rand(count, MOST_PIECES).gather(1, pieces).argsort(dim=1, stable=True).to(frames.device)
    return frames.take_along_dim(order[..., None], 1) + deviation * torch.randn_like(frames)


def temporal_contrast(predicted: Tensor, future: Tensor) -> Tensor:
    """TS-TCC's equations 1 and 2: a context must pick its own future from the batch's.

    Both are [batch, frames ahead, feature].
    """
    scores = torch.einsum("ikf,jkf->kij", predicted, future)
    return -scores.log_softmax(-1).diagonal(dim1=1, dim2=2).mean()


def contextual_contrast(first: Tensor, second: Tensor) -> Tensor:
    """TS-TCC's equation 5: each view [batch, feature] must pick its window's other view, by cosine."""
    views = nn.functional.normalize(torch.cat([first, second]), dim=1)
    scores = (views @ views.T / TEMPERATURE).fill_diagonal_(-torch.inf)
    return nn.functional.cross_entropy(scores, torch.arange(len(views), device=views.device).roll(len(first)))


class _Stage(nn.Module):
    def __init__(self, inputs: int, outputs: int, taps: int, dropout: float) -> None:
        super().__init__()
        self.convolution, self.norm = OverTime(inputs, outputs, taps), nn.BatchNorm1d(outputs)
        self.dropout = nn.Dropout(dropout)

    def forward(self, frames: Tensor) -> Tensor:
        signal = self.norm(self.convolution(frames).mT).relu()
        return self.dropout(nn.functional.max_pool1d(signal, 2, ceil_mode=True)).mT


class _Layer(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.attention = Attention(width, heads, width // heads)
        self.mlp = nn.Sequential(
            nn.LayerNorm(width),
            nn.Linear(width, _MLP_WIDTH),
            nn.ReLU(),
            nn.Dropout(_MLP_DROPOUT),
            nn.Linear(_MLP_WIDTH, width),
        )

    def forward(self, frames: Tensor) -> Tensor:
        frames = self.attention(frames)
        return frames + self.mlp(frames)


class StyleEncoder(nn.Module):
    """f_style, from frames [batch, time, feature] to styles [batch, H]."""

    def __init__(self, features: int, settings: StyleSettings) -> None:
        super().__init__()
        self.settings = settings
        widths, length = settings.widths, settings.length
        stages = zip((features, *widths[:-1]), widths, (settings.dropout, 0, 0), strict=True)
        self.encoder = nn.Sequential(*(_Stage(a, b, settings.taps, dropout) for a, b, dropout in stages))
        self.entry = nn.Linear(widths[-1], length)
        self.token = nn.Parameter(torch.randn(1, 1, length))
        self.transformer = nn.Sequential(*(_Layer(length, settings.heads) for _ in range(settings.layers)))
        self.predictor = nn.Linear(length, settings.ahead * widths[-1])
        half, quarter = widths[-1] // 2, widths[-1] // 4
        self.projection = nn.Sequential(
            nn.Linear(length, half), nn.BatchNorm1d(half), nn.ReLU(), nn.Linear(half, quarter)
        )

    def encoded(self, frames: Tensor) -> Tensor:
        """f_enc."""
        return nn.functional.normalize(self.encoder(frames), dim=-1)

    def context(self, encoded: Tensor) -> Tensor:
        """f_trans."""
        tokens = torch.cat([self.token.expand(len(encoded), -1, -1), self.entry(encoded)], 1)
        return self.transformer(tokens)[:, 0]

    def forward(self, frames: Tensor) -> Tensor:
        return self.context(self.encoded(frames))

    def loss(self, frames: Tensor) -> Tensor:
        """TS-TCC's equation 6. The past of each view predicts the future of the other."""
        settings = self.settings
        views = self.encoded(
            torch.cat([weak_view(frames, *settings.weak), strong_view(frames, settings.strong)])
        )
        ahead = min(settings.ahead, views.shape[1] - 1)
        now = int(torch.randint(1, views.shape[1] - ahead + 1, ()))
        contexts = self.context(views[:, :now])
        contextual = CONTEXTUAL_WEIGHT * contextual_contrast(*self.projection(contexts).chunk(2))
        if not ahead:  # a window of 8 samples leaves one frame
            return contextual
        from_weak, from_strong = (
            self.predictor(contexts).unflatten(1, (settings.ahead, -1))[:, :ahead].chunk(2)
        )
        of_weak, of_strong = views[:, now : now + ahead].chunk(2)
        return temporal_contrast(from_weak, of_strong) + temporal_contrast(from_strong, of_weak) + contextual
