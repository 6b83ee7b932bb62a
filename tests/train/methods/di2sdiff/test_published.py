"""The networks of `--preset paper`: shapes, sizes and a few steps of learning."""

import pytest
import torch

from edgehar.models.building import build
from edgehar.models.spec import Spec
from edgehar.train.generator_settings import PAPER
from edgehar.train.loop import seeded
from edgehar.train.methods.di2sdiff.style import StyleEncoder
from edgehar.train.methods.di2sdiff.unet import UNet
from edgehar.train.optimiser import Optimiser
from edgehar.train.recipe import adam


def parameters(model):
    return sum(weights.numel() for weights in model.parameters())


def dense(inputs, outputs):
    return (inputs + 1) * outputs


def attention(width, inner):
    return 2 * width + 3 * width * inner + dense(inner, width)


def losses(model, loss, rate):
    """Of the same batch and noise, over three steps."""
    optimiser, found = Optimiser(model, 3, adam(rate)), []
    for step in range(3):
        with seeded(1):
            value = loss()
        optimiser.step(value, step)
        found.append(value.item())
    return found


def test_the_style_encoder_has_the_published_size_and_learns():
    with seeded(0):
        encoder, frames = StyleEncoder(45, PAPER.style), torch.randn(8, 125, 45)
    convolutions = dense(45 * 9, 32) + dense(32 * 9, 64) + dense(64 * 9, 128) + 2 * (32 + 64 + 128)
    layer = attention(100, 8 * 12) + 200 + dense(100, 64) + dense(64, 100)
    contrasting = 6 * dense(100, 128) + dense(100, 64) + 2 * 64 + dense(64, 32)
    assert parameters(encoder) == convolutions + dense(128, 100) + 100 + 4 * layer + contrasting
    assert encoder(frames).shape == (8, 100)
    first, second, third = losses(encoder, lambda: encoder.loss(frames), PAPER.style.rate)
    assert first > second > third


def test_the_u_net_has_the_published_size_and_learns():
    def residual(inputs, width):
        shortcut = dense(inputs, width) * (inputs != width)
        return (
            dense(3 * inputs, width) + dense(3 * width, width) + 4 * width + dense(320, 2 * width) + shortcut
        )

    with seeded(0):
        unet, signal, styles = UNet(45, 100, 19, PAPER.denoiser), torch.randn(2, 21, 45), torch.randn(2, 100)
    embeddings = dense(64, 256) + dense(256, 256) + dense(100, 100) + dense(100, 64)
    levels = sum(
        3 * residual(w, w) + residual(2 * w, w) + 2 * attention(w, min(w, 128)) for w in (64, 128, 256, 512)
    )
    resampling = sum(dense(3 * w, 2 * w) + dense(6 * w, w) for w in (64, 128, 256))
    ends = dense(7 * 45, 64) + residual(512, 512) + attention(512, 128) + dense(64, 45)
    assert parameters(unet) == embeddings + levels + resampling + ends
    with torch.no_grad():
        for length in 125, 500:
            noisy = torch.zeros(1, length, 45)
            assert unet(noisy, torch.tensor([7]), styles[:1], None).shape == noisy.shape
    first, _, third = losses(unet, lambda: unet.loss(signal, styles, None), PAPER.denoiser.rate)
    assert third < first


@pytest.mark.parametrize(
    ("channels", "window", "classes", "layers"),
    [
        (45, 125, 19, [(45 * 9, 16), (16 * 9, 32), (32 * 24, 64), (64, 19)]),
        (27, 512, 8, [(27 * 9, 16), (16 * 9, 32), (32 * 122, 64), (64, 8)]),
        (6, 500, 12, [(6 * 6, 16), (16 * 6, 32), (32 * 6, 64), (64 * 55, 128), (128, 12)]),
        (6, 8, 2, [(6 * 6, 16), (16, 32), (32, 64), (64, 128), (128, 2)]),
    ],
)
def test_the_classifier_is_that_of_table_4_and_learns(channels, window, classes, layers):
    names = tuple(map(str, range(max(channels, classes))))
    with seeded(0):
        model = build(Spec("fcn", names[:channels], (1.0,) * channels, names[:classes], window, paper=True))
        windows, labels = torch.randn(4, window, channels), torch.tensor([0, 1, 0, 1])
    norms = sum(2 * outputs for _, outputs in layers[:-2])
    assert parameters(model) == sum(dense(*layer) for layer in layers) + norms
    assert model(windows).shape == (4, classes)
    first, _, third = losses(model, lambda: torch.nn.functional.cross_entropy(model(windows), labels), 1e-3)
    assert third < first
