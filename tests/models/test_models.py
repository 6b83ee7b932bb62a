from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.models.building import build
from edgehar.models.frontend import Features
from edgehar.models.layers import Add, Concat, Conv, Delay, Multiply, Pool, Relu
from edgehar.models.network import Network
from edgehar.models.spec import KINDS, LONGEST_WINDOW, PHASER_PARTS, PRESET_WIDTHS, Spec
from edgehar.runtime.bundle.c_tables import build_tables
from edgehar.runtime.graph import frontend
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.reference import window_logits
from edgehar.runtime.graph.validation import check_graph
from edgehar_calib.quantise.int8 import quantise
from edgehar_export.lower import lower
from tests.wearers import CHANNELS

SPEC = Spec("phaser", CHANNELS, (6.0,) * 3 + (1.5,) * 3, tuple("abcdefg"), 128)


def noise(spec, count=4):
    shape = count, spec.window, len(spec.channels)
    return (np.random.default_rng(0).normal(size=shape) * spec.scales).astype(np.float32)


def settled(model):
    """With normalisation that is far from doing nothing."""
    torch.manual_seed(0)
    for norm in model.modules():
        if isinstance(norm, torch.nn.BatchNorm1d):
            norm.momentum = 1.0
            for parameter in norm.parameters():
                parameter.data += 0.3 * torch.randn_like(parameter)
    model.train()(torch.tensor(noise(model.spec, 16)))
    return model


def assert_lowers(model):
    graph, windows = lower(settled(model)), noise(model.spec)
    check_graph(graph)
    np.testing.assert_allclose(window_logits(graph, windows), model.logits(windows), atol=2e-3)
    return graph


@given(st.sampled_from(list(KINDS)), st.integers(8, 300), st.integers(1, 7), st.sampled_from([0.1, 0.5, 1.3]))
def test_every_kind_lowers_to_an_equal_graph_at_any_window_and_width(kind, window, channels, width):
    names = (*CHANNELS, "emg_1")[:channels]
    assert_lowers(build(Spec(kind, names, (2.0,) * channels, ("a", "b"), window, width)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("window", [8, 9, 11, 12, 23, 24, 125, 200, 1000, LONGEST_WINDOW])
def test_the_reach_follows_the_window(kind, window):
    graph = assert_lowers(build(replace(SPEC, kind=kind, window=window)))
    branches = zip(graph.front.branches, graph.needed, strict=False)
    reach = max(branch.length + (frames - 1) * graph.front.step for branch, frames in branches)
    assert window - graph.front.step < reach <= window


@pytest.mark.parametrize("part", [part for part in PHASER_PARTS if part != "hilbert"])
def test_each_part_of_phaser_can_be_switched_off(part):
    model = build(replace(SPEC, without=(part,)))
    assert_lowers(model)
    assert set(model.state_dict()) < set(build(SPEC).state_dict())


def test_phaser_still_lowers_with_every_part_off():
    assert_lowers(build(replace(SPEC, without=PHASER_PARTS)))


@pytest.mark.parametrize(("preset", "flash", "memory"), [("default", 31_400, 3670), ("tiny", 11_000, 1620)])
def test_the_presets_leave_room_for_the_runtime_on_a_small_board(preset, flash, memory):
    graph = lower(settled(build(replace(SPEC, width=PRESET_WIDTHS[preset]))))
    tables = build_tables(quantise(graph, noise(SPEC)), 50.0)
    assert tables.size <= flash
    assert tables.shape["memory_bytes"] <= memory


class Everything(Network):
    def __init__(self, spec, stray=lambda frames: frames):
        super().__init__(spec, [Branch("raw", 4), Branch("magnitude", 16, 4)], 16)
        self.first, self.second = (
            Conv(24, 8, taps=2, dilation=3, groups=2, input_norm=True),
            Conv(24, 8, relu=False),
        )
        self.delay, self.multiply, self.relu, self.add = Delay(2), Multiply(), Relu(), Add(relu=True)
        self.concat, self.pool, self.stray = Concat(), Pool(), stray

    def embed(self, branches):
        first, second = self.stray(self.first(branches[0])), self.second(branches[1])
        product = self.relu(self.multiply(self.delay(first), second))
        return self.pool(self.concat(product, self.add(first, second)))


def test_a_new_model_of_streamable_layers_needs_no_exporter_code():
    assert len(assert_lowers(Everything(SPEC)).nodes) == 9


@pytest.mark.parametrize("stray", [torch.tanh, torch.Tensor.neg_])
def test_an_operation_outside_the_layers_is_refused(stray):
    with pytest.raises(EdgeharError, match="cannot be streamed"):
        lower(settled(Everything(SPEC, stray)))


@pytest.mark.parametrize("kind", frontend.COUNT_VALUE)
def test_the_torch_front_end_is_the_twin_of_the_runtime_s(kind):
    front = FrontEnd(SPEC.scales, 8, (Branch(kind, 12, 5),))
    windows = noise(SPEC)
    windows[0, 50] = 1e6  # clipped by both
    (expected,) = frontend.features(front, frontend.to_counts(windows, front.gains(), False), False)
    (frames,) = Features(front)(torch.tensor(windows))
    np.testing.assert_allclose(frames.transpose(0, 1), expected * frontend.COUNT_VALUE[kind], atol=1e-4)


def test_the_depthwise_gradient_is_that_of_torch_s_own_convolution():
    layer = Conv(5, 5, taps=3, dilation=2, groups=5, norm=False, relu=False)
    frames, weights = torch.randn(9, 2, 5, requires_grad=True), torch.randn(5, 2, 5)
    theirs = torch.conv1d(frames.permute(1, 2, 0), layer.weight[:, None], dilation=2, groups=5).permute(
        2, 0, 1
    )
    gradients = [
        torch.autograd.grad((y * weights).sum(), [frames, layer.weight]) for y in (layer(frames), theirs)
    ]
    torch.testing.assert_close(*gradients)
