"""From a data set to a run."""

import hashlib
import math
import warnings
from dataclasses import replace
from pathlib import Path

from edgehar import __version__
from edgehar.base.errors import InputWarning
from edgehar.base.progress import Progress, silent
from edgehar.data import Dataset
from edgehar.data.splits import Parts, Split, label_fraction, split
from edgehar.data.windows import Stretches
from edgehar.models.spec import build
from edgehar.train.kept_signal import kept_signal
from edgehar.train.methods.transfer.unlabelled import open_signal
from edgehar.train.options import PAPER_EPOCHS, TrainOptions, spec_of
from edgehar.train.prepare import Prepared, check_training_classes, digest, prepare, sensor_scales
from edgehar.train.run import Run, check_run_folder, finished_run, require_training

BATCH = 64  # windows
DEFAULT_EPOCHS = 16
DEFAULT_STEPS = 2000, 30_000  # the fewest and the most, where no epochs are asked for
SHORTEST_EPOCH = 20  # steps
CALIBRATION_WINDOWS = 512
KEPT_VALUES = 1 << 23  # samples of all channels in each set of windows that a run keeps: 32 MiB


def train(
    dataset: Dataset,
    options: TrainOptions | None = None,
    out: Path | str | None = None,
    *,
    progress: Progress = silent,
) -> Run:
    """Train a model. With `out` the run is saved there, and the same call resumes after an interruption."""
    options = options or TrainOptions()
    require_training()
    return train_prepared(prepare(dataset, options), options, Path(out) if out else None, progress)


def training_steps(windows: int, epochs: int | None) -> int:
    epoch = max(math.ceil(windows / BATCH), SHORTEST_EPOCH)
    return epochs * epoch if epochs else min(max(DEFAULT_EPOCHS * epoch, DEFAULT_STEPS[0]), DEFAULT_STEPS[1])


def warn_of_known_wearers(people: Split) -> None:
    if not people.new_wearers:
        warnings.warn(
            "Nobody could be spared for the test, so it uses the last fifth of each class of the training "
            "people. Its figure does not speak for new wearers: that takes three people.",
            InputWarning,
            stacklevel=3,
        )


def kept_windows(
    parts: Parts, training: Stretches, window: int, options: TrainOptions
) -> tuple[Stretches, Stretches, Stretches]:
    """The calibration, validation and test windows of a run. `training` has only the labels not hidden."""
    most = max(1, KEPT_VALUES // (window * len(training.dataset.channels)))
    validation = label_fraction(parts.validation, window, options.label_fraction, options.seed)
    return (
        training.windows(window).balanced(min(CALIBRATION_WINDOWS, most)),
        validation.windows(window).thinned(most),
        parts.test.windows(window).thinned(most),
    )


def train_prepared(
    prepared: Prepared,
    options: TrainOptions,
    out: Path | None,
    progress: Progress,
    reuse: bool = False,
    *,
    parts: Parts | None = None,
    teachers: Path | None = None,
) -> Run:
    """`train` on prepared data. With `reuse`, the same run already in `out` is taken as it is.

    `parts` replaces the usual split. Runs that are given the same folder of `teachers` share them.
    """
    require_training()
    import torch

    from edgehar.train.batches import Augmentation, Batches
    from edgehar.train.checkpoint import Checkpoint
    from edgehar.train.devices import choose_device
    from edgehar.train.loop import NOISE_MARGIN, Fitting
    from edgehar.train.methods.choice import augmented, train_model
    from edgehar.train.task import Task

    device = choose_device(options.device)
    if out:
        check_run_folder(out)
    dataset, window = prepared.stretches.dataset, prepared.window
    parts = parts or split(prepared.stretches, window, options.holdout)
    check_training_classes(parts.training)
    warn_of_known_wearers(parts.split)
    # Hiding labels leaves the steps as they were, so that runs at different fractions compare.
    is_paper = options.preset == "paper"
    epochs = options.epochs or (PAPER_EPOCHS if is_paper and prepared.paired else None)
    steps = training_steps(len(parts.training.windows(window)), epochs)
    training = label_fraction(parts.training, window, options.label_fraction, options.seed)
    samples = digest(prepared.stretches)
    spec = spec_of(options, dataset, sensor_scales(training), window)
    augmentation = Augmentation(0, 0, 0, 0, 0, 0) if is_paper else Augmentation()
    if options.network != "phaser" or "hilbert" in options.without:
        augmentation = replace(augmentation, hilbert=0)
    recipe: tuple[object, ...] = (
        __version__,
        samples,
        spec,
        parts.split,
        dataset.rate_hz,
        augmentation,
        steps,
        options.seed,
        options.label_fraction,
        options.augment,
        options.epochs,
        is_paper,
    )
    if prepared.paired:
        signal = open_signal(parts)
        recipe += options.method, options.distance, digest(replace(signal, dataset=prepared.paired))
    fingerprint = hashlib.sha256(repr(recipe).encode()).hexdigest()
    if reuse and out and (earlier := finished_run(out, fingerprint)):
        return earlier

    calibration, checked, test = kept_windows(parts, training, window, options)
    validation = checked.cut()
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(options.seed)
        model = build(spec)
    checkpoint = (
        Checkpoint(out.resolve().with_name(f"{out.resolve().name}.checkpoint"), fingerprint) if out else None
    )
    batches = Batches(training, model.training_window, BATCH, augmentation, device)
    fitting = Fitting(batches, validation, steps, options.seed)
    if options.label_fraction < 1:  # the few validation labels that are left give a noisier score
        fitting = replace(fitting, margin=max(NOISE_MARGIN, len(validation) ** -0.5))
    task = augmented(model, Task(options, spec, training, fitting, checkpoint, progress, out))
    if prepared.paired:
        from edgehar.train.methods.transfer.lesson import Lesson
        from edgehar.train.methods.transfer.methods import transfer

        lesson = Lesson(
            options, task.fitting, window, checked, signal, prepared.paired, checkpoint, teachers, progress
        )
        scores = transfer(model, lesson)
    else:
        scores = train_model(model, task)
    run = Run(
        model=model,
        options=options,
        rate_hz=dataset.rate_hz,
        data=dataset.name,
        split=parts.split,
        calibration=calibration.cut(),
        validation=validation,
        test=test.cut(),
        validation_scores=tuple(scores),
        fingerprint=fingerprint,
        signal=None if spec.streams else kept_signal(training, window, signal if prepared.paired else None),
    )
    if out and checkpoint:
        run.save(out)
        checkpoint.remove()
    return run
