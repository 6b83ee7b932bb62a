"""A build of torch without CUDA that is told of a card stands in for a GPU that cannot be used."""

import pytest
import torch

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.jobs.gpus import fault_of, visible_gpus
from edgehar.models.precision import full_precision
from edgehar.models.whole.paper_ci import Spectrum
from edgehar.train import TrainOptions, devices, loop, train
from tests.wearers import swings


@pytest.fixture
def unusable_card(monkeypatch):
    if torch.cuda.is_available() or torch.backends.mps.is_available():
        pytest.skip("this computer has a GPU that works")
    monkeypatch.setattr("torch.cuda.device_count", lambda: 1)


def test_the_trial_step_passes_on_a_device_that_works():
    with torch.no_grad():
        assert fault_of("cpu") is None


def test_a_card_that_is_counted_but_cannot_run_is_passed_over_with_its_error(unusable_card):
    with pytest.warns(InputWarning, match=r"cannot use cuda \(.+\), so this trains on the CPU"):
        train(swings(), TrainOptions(kind="fcn", epochs=1, preset="tiny"))
    assert visible_gpus() == []
    with pytest.raises(EdgeharError, match=r"cannot use cuda:0 .*--device cpu"):
        devices.choose_device("cuda:0")


def test_a_second_card_is_taken_where_the_first_does_not_work(monkeypatch):
    monkeypatch.setattr("torch.cuda.device_count", lambda: 2)
    monkeypatch.setattr(devices, "fault_of", {"cuda": "no kernel image"}.get)
    assert devices.choose_device("auto") == torch.device("cuda:1")


def test_training_on_the_cpu_seeds_no_gpu_and_leaves_the_callers_generator(monkeypatch):
    seeds, before = [], torch.get_rng_state()
    monkeypatch.setattr("torch.cuda.manual_seed_all", seeds.append)
    monkeypatch.setattr("torch.mps.manual_seed", seeds.append)
    train(swings(), TrainOptions(kind="fcn", epochs=1, preset="tiny", device="cpu"))
    assert not seeds
    assert torch.equal(torch.get_rng_state(), before)


def test_a_model_with_an_lstm_trains_without_autocast(monkeypatch):
    monkeypatch.setattr(loop, "half_precision", lambda device: torch.bfloat16)
    forward, was_cast = torch.nn.LSTM.forward, set()

    def watched(*arguments):
        was_cast.add(torch.is_autocast_enabled("cpu"))
        return forward(*arguments)

    monkeypatch.setattr(torch.nn.LSTM, "forward", watched)
    train(swings(), TrainOptions(kind="asam", epochs=1, preset="tiny", device="cpu", window=0.64))
    assert was_cast == {False}


def test_the_published_ensembles_spectrum_is_the_same_under_autocast():
    signal = torch.randn(4, 3, 64, generator=torch.Generator().manual_seed(0)) + 9.8
    with torch.autocast("cpu", torch.bfloat16):
        cast = Spectrum(64)(signal)
    assert all(map(torch.equal, cast, Spectrum(64)(signal)))


def test_full_precision_is_no_error_on_a_device_without_autocast():
    with pytest.raises(RuntimeError):
        torch.autocast("meta", enabled=False)
    with full_precision(torch.device("meta")):
        assert not torch.is_autocast_enabled("cpu")
