from dataclasses import replace

import numpy as np
import pytest
import torch

from edgehar.base.errors import EdgeharError
from edgehar.data.rotations import uniform_rotations
from edgehar.models.building import build_seeded
from edgehar.models.invariant import CHANNELS, Sizes, Vertical
from edgehar.models.spec import INVARIANT, Spec
from edgehar.runtime.graph.reference import window_logits
from edgehar_export.lower import lower

SPEC = Spec(INVARIANT, CHANNELS, (6.0,) * 3, ("a", "b", "c"), 92)


def turned_segments():
    """[1, turn, sample × axis]: one segment, turned in many ways."""
    random = np.random.default_rng(0)
    segment = random.normal(size=(16, 3)) * (0.6, 0.1, 0.3) + (0, 0, 1.6)
    return torch.tensor(segment @ uniform_rotations(200, random), dtype=torch.float32).flatten(1)[None]


def test_the_movement_along_gravity_is_the_same_any_way_up():
    vertical = Vertical(16)(turned_segments())[0].numpy()
    assert vertical.std(axis=0).max() < 1e-5 < vertical[0].std()


def test_the_size_of_a_movement_is_within_a_root_of_three_any_way_up():
    positive, negative = Sizes(16, 8)(turned_segments())[0].detach().chunk(2, dim=1)
    sizes = positive + negative
    assert (sizes.amax(0) / sizes.amin(0)).max() <= 3**0.5


def test_it_lowers_to_an_equal_graph():
    model = build_seeded(SPEC, 0)
    windows = np.random.default_rng(0).normal(0, 6, (4, 92, 3)).astype(np.float32)
    np.testing.assert_allclose(window_logits(lower(model), windows), model.logits(windows), atol=2e-3)


def test_other_channels_are_refused():
    with pytest.raises(EdgeharError, match="acc_x"):
        build_seeded(replace(SPEC, channels=("emg_1", "emg_2", "emg_3")), 0)
