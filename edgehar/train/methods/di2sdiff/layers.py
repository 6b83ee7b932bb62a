"""What the style encoder and the U-Net share. Frames are [batch, time, feature]."""

from torch import Tensor, nn


class OverTime(nn.Linear):
    """A padded convolution with an odd number of taps. Its weight is [output, tap × input]."""

    def __init__(self, inputs: int, outputs: int, taps: int, stride: int = 1) -> None:
        super().__init__(taps * inputs, outputs)
        self.taps, self.stride = taps, stride

    def forward(self, frames: Tensor) -> Tensor:
        # As an image one pixel high with its channels last, which needs no copy.
        kernel = self.weight.view(self.out_features, 1, self.taps, -1).permute(0, 3, 1, 2)
        image = frames[:, None].permute(0, 3, 1, 2)
        return nn.functional.conv2d(image, kernel, self.bias, self.stride, (0, self.taps // 2))[:, :, 0].mT


class Attention(nn.Module):
    """Multi-headed self-attention, with a shortcut."""

    def __init__(self, width: int, heads: int, head_width: int) -> None:
        super().__init__()
        self.heads = heads
        self.norm = nn.LayerNorm(width)
        self.asks = nn.Linear(width, 3 * heads * head_width, bias=False)
        self.answers = nn.Linear(heads * head_width, width)

    def forward(self, frames: Tensor) -> Tensor:
        parts = self.asks(self.norm(frames)).unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        found = nn.functional.scaled_dot_product_attention(*parts)
        return frames + self.answers(found.transpose(1, 2).flatten(2))
