import sys
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from safetensors.torch import load_file

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.base.progress import silent
from edgehar.data import Dataset
from edgehar.data.windows import Windows, labelled_stretches
from edgehar.models.building import build
from edgehar.models.spec import MODELS, Spec
from edgehar.train import TrainOptions, loop, train
from edgehar.train import generator_settings as settings
from edgehar.train.methods import di2sdiff
from edgehar.train.methods.di2sdiff import cache, generator
from edgehar.train.methods.di2sdiff.coding import Coding
from edgehar.train.methods.di2sdiff.diversity import DiversityLearning, Padding
from edgehar.train.methods.di2sdiff.generator import Generated, Generator, real_windows, with_gravity
from edgehar.train.methods.di2sdiff.picture import picture_path
from edgehar.train.methods.di2sdiff.unet import UNet
from edgehar.train.recipe import Augmentation
from tests.wearers import CHANNELS, CLASSES, swings

CPU = torch.device("cpu")
QUICK = TrainOptions(augment="di2sdiff", epochs=1, preset="tiny", window=0.64, device="cpu")
LEARNT = {"Training the style encoder", "Training the diffusion model", "Generating windows"}


def shortened(full, steps=4, width=8):
    return replace(
        full,
        style=replace(full.style, steps=2, batch=8),
        denoiser=replace(full.denoiser, steps=steps, widths=(width, width), batch=min(steps, 16)),
        sampling=replace(full.sampling, steps=min(steps // 2, 8), ratio=0.1),
    )


SHORT = shortened(settings.DEFAULT)


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.setattr(settings, "DEFAULT", SHORT)
    monkeypatch.setattr(settings, "PAPER", shortened(settings.PAPER))
    monkeypatch.setattr(generator, "FEWEST_GENERATED", 8)


@pytest.fixture
def cached(monkeypatch, tmp_path):
    monkeypatch.setenv("EDGEHAR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "generators"


@pytest.fixture(scope="module")
def real():
    return real_windows(labelled_stretches(swings(2)), 32, 1000)


def generate(real, chosen=SHORT, seed=0, progress=silent):
    return Generator(real, chosen, seed, CPU, progress).generate(chosen.sampling)


def stages(call):
    """How often each stage of the generator reported, and what `call` gave."""
    seen = Counter()
    result = call(lambda stage, *_: seen.update({stage.removesuffix(" (resumed)")} & LEARNT))
    return seen, result


def test_generated_windows_keep_their_classes_rhythm_and_are_no_copies(real):
    def roughness(samples):
        return np.log(np.diff(samples, axis=1).std(1) / samples.std(1)).mean(1)

    generated = generate(real, shortened(SHORT, steps=150, width=32))
    samples, typical = generated.samples.numpy(), roughness(real.samples)
    centres = [typical[real.labels == label].mean() for label in range(3)]
    assert np.mean(np.abs(roughness(samples)[:, None] - centres).argmin(1) == generated.labels(real)) > 0.8
    assert samples[..., 2].mean() == pytest.approx(9.8, abs=0.2)
    assert np.abs(samples[:, None] - real.samples).max((2, 3)).min() > 0.1


@given(st.integers(8, 200), st.booleans(), st.sampled_from([1e-6, 1.0, 1e6]))
def test_coding_loses_nothing_even_of_a_dead_channel(window, framed, size):
    samples = np.random.default_rng(window).normal(2, 1, (4, window, 3)) * [size, 0, size]
    samples[0], samples[..., 2] = samples[0, 0], 5
    coding = Coding(torch.tensor(samples).float(), framed)
    np.testing.assert_allclose(coding.decode(coding.frames), samples, rtol=1e-5, atol=1e-4 * size)


def test_gravity_keeps_its_size_between_two_postures():
    postures = np.array([[9, 0, 0, 1, 0, 0], [0, 11, 0, 0, 1, 0]], np.float32)
    real = Windows(np.repeat(postures[:, None], 2, 1), np.zeros(2, int), np.array(["a", "b"]))
    swing = torch.tensor([[1.0], [-1.0]])
    generated = Generated((torch.tensor([3, 4, 0, 0.5, 0.5, 0]) + swing)[None], torch.tensor([[0, 1, -1]]))
    mended = with_gravity(generated, real, CHANNELS).samples[0]
    torch.testing.assert_close(mended, torch.tensor([6, 8, 0, 0.5, 0.5, 0]) + swing)


def test_a_rare_class_keeps_its_windows_when_the_others_are_thinned():
    assert np.bincount(real_windows(labelled_stretches(swings(1, (3000, 64))), 32, 40).labels).tolist() == [
        20,
        3,
    ]


def with_two_placements(dataset):
    names = tuple(f"{place}.{name}" for place in ("arm", "leg") for name in CHANNELS[:3])
    return Dataset(tuple(replace(recording, channels=names) for recording in dataset.recordings))


@pytest.mark.parametrize(
    "choices",
    [
        *({"kind": kind} for kind in MODELS),
        {"kind": "fcn", "preset": "paper"},
        {"kind": "ipd", "transfer": "codats"},
        {"kind": "ipd", "transfer": "ipd", "backbone": "tapnet", "width": 0.1},
    ],
    ids=lambda choices: "-".join(map(str, choices.values())),
)
def test_every_kind_learns_from_generated_windows_and_their_origin(choices, monkeypatch):
    made, updates = [], DiversityLearning.updates

    def watched(self, *arguments):
        made.append((self, self.origin.layers[1].weight.detach().clone()))
        return updates(self, *arguments)

    monkeypatch.setattr(DiversityLearning, "updates", watched)
    options = replace(QUICK, **choices, target="arm" if choices["kind"] == "ipd" else None)
    run = train(with_two_placements(swings(5, (300,) * 3)), options)
    assert len(made) >= 10
    assert not torch.equal(made[0][1], made[-1][1])
    assert np.isfinite(run.model.logits(run.test.samples)).all()


def test_a_classifier_learns_with_it_and_keeps_no_extra_layers():
    plain, run = (train(swings(), replace(QUICK, epochs=4, augment=name)) for name in (None, "di2sdiff"))
    assert run.accuracy(run.test) > 0.9
    assert run.model.state_dict().keys() == plain.model.state_dict().keys()


def learner(chosen, kind="fcn", paper=False):
    """Its generated windows of class c read c + 1 everywhere."""
    dataset = swings(1, (32,) * 3)
    flat = [replace(r, samples=np.ones_like(r.samples) + r.labels[0]) for r in dataset.recordings]
    padding = Padding(labelled_stretches(Dataset(tuple(flat))), 32, 8, Augmentation(0, 0, 0, 0, 0, 0), CPU)
    model = build(Spec(kind, CHANNELS, (1.0,) * 6, CLASSES, 32, paper=paper))
    return model, DiversityLearning(model, padding, chosen)


def test_generated_windows_replace_real_ones_of_their_own_class():
    classes, chosen = torch.tensor([2, 0, 1, 1, 0, 2, 2, 0]), replace(SHORT, generated_share=0.5)
    windows, origins = learner(chosen)[1].mixed(torch.zeros(8, 32, 6), classes, np.random.default_rng(0))
    assert origins.sum() == 4
    torch.testing.assert_close(windows.mean((1, 2)), (classes + 1.0) * (1 - origins))


def test_windows_of_another_placement_or_of_a_class_never_generated_stay_real():
    diversity, random = learner(replace(SHORT, generated_share=1))[1], np.random.default_rng(0)
    for labels, origins in ([[1, 0], [1, 2]], [0, 1]), ([[0.1, 0, 0, 0.9]] * 2, [1, 1]):
        assert diversity.mixed(torch.zeros(2, 32, 6), torch.tensor(labels), random)[1].tolist() == origins


def test_the_papers_three_steps_each_train_the_extractor_and_their_own_layers():
    model, diversity = learner(settings.PAPER, paper=True)
    windows, labels, random = torch.randn(6, 32, 6), torch.arange(6) % 3, np.random.default_rng(0)
    parts = model.blocks, diversity.class_origin, diversity.origin, model.class_projection
    first_weights = [next(part.parameters()) for part in parts]
    updates = diversity.updates(partial(loop.cross_entropy, smoothing=0), model, windows, labels, random)
    for own, update in enumerate(updates, 1):
        gradients = torch.autograd.grad(update(), first_weights, allow_unused=True)
        assert [number for number, gradient in enumerate(gradients) if gradient is not None] == [0, own]
    mixed = diversity.mixed(windows, labels, np.random.default_rng(0))[0]
    equation_12 = -model(mixed).softmax(1)[range(6), labels].log().mean()
    torch.testing.assert_close(updates[2](), equation_12)


def test_the_default_takes_the_three_losses_in_one_update():
    model, diversity = learner(replace(SHORT, origin_weight=0.25))
    batch = loop.cross_entropy, model, torch.randn(6, 32, 6), torch.arange(6) % 3
    (together,) = diversity.updates(*batch, np.random.default_rng(0))
    diversity.settings = replace(SHORT, origin_weight=None)
    first, second, third = (update() for update in diversity.updates(*batch, np.random.default_rng(0)))
    torch.testing.assert_close(together(), 0.25 * (first + second) + third)


def test_an_ensembles_members_stay_independent():
    model, diversity = learner(SHORT, "ci")
    features = torch.randn(2, model.size * model.classifier.weight.shape[1], requires_grad=True)
    (gradient,) = torch.autograd.grad(diversity.class_origin(features)[:, 1].sum(), features)
    assert gradient.view(2, model.size, -1).abs().sum((0, 2)).nonzero().tolist() == [[1]]


def test_the_generator_sees_only_the_training_peoples_labelled_windows(monkeypatch):
    seen = []
    monkeypatch.setattr(
        di2sdiff, "Generator", lambda real, *rest: seen.append(real) or Generator(real, *rest)
    )
    run = train(swings(5, (640,) * 3), replace(QUICK, label_fraction=0.5))
    assert set(seen[0].people) == set(run.split.training) == {"p1", "p2", "p3"}
    assert len(seen[0]) == 3 * 3 * 20 / 2


def test_another_kind_reuses_the_generator_and_another_fold_does_not(cached):
    def learnt(**choices):
        return set(stages(lambda progress: train(swings(), replace(QUICK, **choices), progress=progress))[0])

    assert [learnt(), learnt(kind="fcn"), learnt(holdout="p1")] == [LEARNT, set(), LEARNT]


def test_other_settings_redo_only_what_depends_on_them(cached, real):
    generate(real)
    bolder = replace(SHORT, sampling=replace(SHORT.sampling, guidance=3.0))
    assert set(stages(lambda progress: generate(real, bolder, 0, progress))[0]) == {"Generating windows"}
    assert set(stages(lambda progress: generate(real, SHORT, 1, progress))[0]) == LEARNT


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-1] + bytes([b[-1] ^ 1])]
)
def test_a_damaged_cache_is_rebuilt(cached, real, damage):
    first = generate(real)
    whole = {path: path.read_bytes() for path in cached.iterdir()}
    for path, content in whole.items():
        path.write_bytes(damage(content))
    seen, second = stages(lambda progress: generate(real, progress=progress))
    assert set(seen) == LEARNT
    assert torch.equal(first.samples, second.samples)
    assert {path: path.read_bytes() for path in cached.iterdir()} == whole


def test_a_cache_that_cannot_be_written_only_costs_time(cached, real):
    cached.parent.write_text("a file", "utf-8")
    assert generate(real).samples.isfinite().all()


def test_the_cache_drops_its_oldest_entries(cached, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 5000)
    for name in "old", "new":
        cache.entry_for(name).write({"values": torch.zeros(1000)}, [])
    assert list(cached.iterdir()) == [cache.entry_for("new").path]


def test_an_interrupted_generator_resumes_to_the_same_windows(real, request):
    def interrupt(stage, done, total):
        if (stage, done) == ("Training the diffusion model", 3):
            raise KeyboardInterrupt

    unbroken = generate(real)
    request.getfixturevalue("cached")
    with pytest.raises(KeyboardInterrupt):
        generate(real, progress=interrupt)
    seen, resumed = stages(lambda progress: generate(real, progress=progress))
    assert seen == {"Training the diffusion model": 2, "Generating windows": 1}
    assert torch.equal(unbroken.samples, resumed.samples)


def spoil(monkeypatch, good):
    sound, calls = UNet.loss, iter(range(99))
    monkeypatch.setattr(UNet, "loss", lambda *given: sound(*given) * (1 if next(calls) < good else np.nan))


def test_a_loss_that_turns_nan_stops_the_generator_at_its_last_good_checkpoint(cached, real, monkeypatch):
    spoil(monkeypatch, good=2)
    with pytest.warns(
        InputWarning, match="diffusion model: the loss stopped being a number between steps 2 and 3"
    ):
        seen, generated = stages(lambda progress: generate(real, progress=progress))
    assert seen["Training the diffusion model"] == 3
    assert generated.samples.isfinite().all()
    for path in cached.iterdir():
        assert all(tensor.isfinite().all() for tensor in load_file(path).values())


def test_a_loss_that_is_nan_from_the_start_is_an_error(real, monkeypatch):
    spoil(monkeypatch, good=0)
    with pytest.raises(EdgeharError, match="extreme values"):
        generate(real)


@pytest.mark.parametrize(
    ("dataset", "choices", "message"),
    [
        (swings(1), {}, "needs 2 people to train on.*only p1"),
        (swings(4, (100, 100)), {}, "needs 64 training windows of 0.64 s, and there are 20. Record more"),
        (swings(), {"label_fraction": 0.1}, "needs 64 training windows.*Raise --label-fraction"),
        (swings(4, (3000, 32)), {"label_fraction": 0.5}, "needs 2 training windows.*only one of brisk"),
        (swings(4, (600,)), {}, "at least two classes"),
    ],
)
@pytest.mark.filterwarnings("ignore:Nobody could be spared")
def test_too_little_data_is_refused_before_any_training(dataset, choices, message):
    with pytest.raises(EdgeharError, match=message):
        train(dataset, replace(QUICK, **choices), progress=lambda *_: pytest.fail("training began"))


def test_the_windows_are_drawn_beside_the_run_even_at_the_shortest_window(tmp_path):
    train(swings(channels=("$emg",)), replace(QUICK, window=0.16), tmp_path / "run")
    assert picture_path(tmp_path / "run") == tmp_path / "run.generated.png"
    assert picture_path(tmp_path / "run").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_training_goes_on_and_says_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.warns(InputWarning, match=r"not drawn.*\[plot\]"):
        train(swings(), QUICK, tmp_path / "run")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
