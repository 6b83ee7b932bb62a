import copy

import numpy as np
import pytest
import torch
from torch import nn

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.evaluate import evaluate_trained
from edgehar.pipeline import export
from edgehar.train import TrainOptions, adopt
from edgehar_calib import fit_to_wearer
from tests.wearers import CHANNELS, CLASSES, swings

pytestmark = pytest.mark.filterwarnings("ignore:The model gives NaN")

DATA = swings(5)
QUICK = TrainOptions(epochs=3, window=0.7)


class Wrapped(nn.Module):
    def __init__(self, function, *layers):
        super().__init__()
        self.function, self.layers = function, nn.ModuleList(layers)

    def forward(self, windows):
        return self.function(windows, *self.layers)


def by_speed(windows):
    speed = (windows[:, 1:, 0] - windows[:, :-1, 0]).square().mean(dim=1, keepdim=True).log()
    return -(speed - torch.tensor([0.028, 0.09, 0.6]).log()).square()


def taken(function, options=QUICK, **arguments):
    return adopt(Wrapped(function), DATA, options, train=False, **arguments)


def test_training_and_export_leave_the_users_module_and_random_state_as_they_were(tmp_path):
    torch.manual_seed(0)
    layers = nn.Sequential(nn.Conv1d(6, 8, 5), nn.BatchNorm1d(8), nn.ReLU()), nn.Linear(8, 3)
    module = Wrapped(lambda x, body, head: head(body(x.mT).mean(2)), *layers).double()
    before, state = copy.deepcopy(module.state_dict()), torch.get_rng_state()
    run = adopt(module, DATA, TrainOptions(epochs=10, window=0.7), train=True, seen=())
    exported = export(run, tmp_path)
    assert exported.float_accuracy > 0.9 and exported.new_wearers
    assert exported.parameters == sum(parameter.numel() for parameter in module.parameters())
    assert module.training and torch.equal(state, torch.get_rng_state())
    torch.testing.assert_close(module.state_dict(), before, rtol=0, atol=0)
    with pytest.raises(EdgeharError, match="stores no code"):
        run.save(tmp_path / "run")


@pytest.mark.filterwarnings("ignore:.*near ties")
@pytest.mark.parametrize("int8", [False, True])
def test_nobody_is_called_unseen_unless_the_user_says_whom_the_module_saw(tmp_path, int8):
    run = taken(by_speed)
    assert not export(run, tmp_path, int8=int8).new_wearers
    assert "may have seen the test people" in (tmp_path / "README.md").read_text()
    for model, data in (run, None), (run, DATA), (tmp_path, DATA):
        with pytest.warns(InputWarning, match="does not say who it was trained on"):
            assert not evaluate_trained(model, data).new_wearers
    if int8:
        wave = np.sin(np.arange(600)[:, None] * 2.5 + np.arange(6)) * 4 + 9.8 * (np.arange(6) == 2)
        fit = fit_to_wearer(tmp_path, {"new": wave, "slow": DATA.recordings[0].samples})
        with pytest.warns(InputWarning, match="does not say who it was trained on"):
            assert fit.changed and not evaluate_trained(fit.bundle, DATA).new_wearers


def test_the_people_that_a_module_has_not_seen_become_the_test_people(tmp_path):
    run = taken(by_speed, seen=["p2", "p3", "p4", "p5"])
    assert (run.split.test, run.new_wearers) == (("p1",), True)
    assert not taken(by_speed, seen=DATA.people).new_wearers
    overlap = taken(by_speed, TrainOptions(window=0.7, holdout=("p4", "p5")), seen=["p5"])
    assert not export(overlap, tmp_path).new_wearers
    with pytest.warns(InputWarning, match="trained on p5"):
        assert not evaluate_trained(tmp_path, DATA, people=["p5"]).new_wearers
    with pytest.raises(EdgeharError, match="seen names P1"):
        taken(by_speed, seen=["P1"])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x[:, :, :3], r"\[1, 3\], but it gave torch.float32 \[1, 35, 3\]"),
        (lambda x: x[:, 0, :2], r"gave torch.float32 \[1, 2\]. The classes are: slow"),
        (lambda x: by_speed(x).squeeze(), r"gave torch.float32 \[3\]"),
        (lambda x: (by_speed(x), x), "gave a tuple"),
        (lambda x: by_speed(x) / 0, "NaN or infinite"),
        (nn.Conv1d(6, 3, 1).forward, r"transpose\(1, 2\)"),
    ],
)
def test_a_module_with_the_wrong_input_or_output_is_refused_before_training(function, message):
    with pytest.raises(EdgeharError, match=message):
        adopt(Wrapped(function), DATA, QUICK, train=True)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: by_speed(x) + 0 * torch.fft.rfft(x).abs().sum(), r"operator aten::fft_rfft.*--int8"),
        (lambda x: torch.stack([y if y[0] > -0.5 else 2 * y for y in by_speed(x)]), "branches on its input"),
        (lambda x: by_speed(torch.tensor(x.tolist())), "computed outside torch"),
    ],
)
def test_a_module_that_does_not_trace_writes_nothing_and_prints_nothing(tmp_path, capfd, function, message):
    with pytest.raises(EdgeharError, match=message):
        export(taken(function), tmp_path / "bundle")
    assert not list(tmp_path.iterdir()) and not capfd.readouterr().out


@pytest.mark.filterwarnings("ignore:Your module gets only")
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_attention_and_weight_normalisation_export(tmp_path):
    attention = nn.TransformerEncoder(nn.TransformerEncoderLayer(6, 2, 8, batch_first=True), 1)
    head = nn.utils.weight_norm(nn.Linear(6, 3))
    module = Wrapped(lambda x, body, head: head(body(x).mean(1)), attention, head)
    assert export(adopt(module, DATA, QUICK, train=False), tmp_path).checks[0]["largest_difference"] < 1e-4


def test_probabilities_are_not_put_through_softmax_twice(tmp_path):
    scores = []
    for function in by_speed, lambda x: by_speed(x).softmax(1):
        bundle = export(taken(function), tmp_path).bundle
        scores.append(Recognizer(bundle, smooth=False).push_many(DATA.recordings[0].samples).scores)
    np.testing.assert_allclose(*scores, atol=1e-5)


def test_outputs_in_another_order_get_a_warning_whose_advice_works():
    def shuffled(windows):
        return by_speed(windows.flip(2))[:, [1, 2, 0]]

    order = (*CLASSES[1:], CLASSES[0])
    with pytest.warns(InputWarning, match=r"classes=\('brisk', 'fast', 'slow'\)"):
        taken(shuffled, TrainOptions(window=0.7, channels=CHANNELS[::-1]))
    run = taken(shuffled, TrainOptions(window=0.7, channels=CHANNELS[::-1], classes=order))
    assert (run.classes, run.channels) == (order, CHANNELS[::-1])
    assert run.accuracy(run.test) > 0.9


def test_a_window_that_the_module_answers_with_nan_spoils_no_later_decision(tmp_path):
    with pytest.warns(InputWarning, match="gives NaN for a sensor that reads nothing"):
        export(taken(by_speed), tmp_path)
    made = Recognizer(tmp_path).push_many(np.r_[np.zeros((35, 6)), DATA.recordings[2].samples[:200]])
    np.testing.assert_allclose(made.scores[0], 1 / 3, atol=0.01)
    assert np.isfinite(made.scores).all() and made.index[-1] == 2
