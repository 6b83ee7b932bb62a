"""What every method of training is given."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from torch import Tensor

from edgehar.base.progress import Progress
from edgehar.data import Dataset
from edgehar.data.moments import Moments
from edgehar.data.splits import Parts, label_fraction
from edgehar.data.windows import Stretches
from edgehar.models.network import Network
from edgehar.models.spec import Spec
from edgehar.runtime.bundle.live_settings import background_of
from edgehar.train.batches import Batches
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.devices import choose_device
from edgehar.train.loop import Diversity, Fitting, cross_entropy, fit
from edgehar.train.mounting import choose_mounting
from edgehar.train.prepare import Prepared, kept_windows, sensor_scales
from edgehar.train.recipe import Recipe
from edgehar.train.unlabelled import open_signal


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """A recipe, and the data that it may use. No stretch of it is of the test people."""

    recipe: Recipe
    spec: Spec
    training: Stretches  # real, labelled, and of the training people alone
    validation: Stretches  # windows
    signal: Stretches  # all that may be read without labels
    paired: Dataset  # the stretches' recordings; for transfer, with every placement
    steps: int
    device: str
    progress: Progress
    moments: Moments | None = None  # of the training people
    diversity: Diversity = field(default_factory=Diversity)
    checkpoint: Checkpoint | None = None
    out: Path | None = None  # the run folder to be
    teachers: Path | None = None  # a folder in which teachers are kept for other runs

    @classmethod
    def of(cls, recipe: Recipe, prepared: Prepared, parts: Parts, device: str, progress: Progress) -> "Task":
        dataset, window = prepared.stretches.dataset, prepared.window
        training, validation = (
            label_fraction(part, window, recipe.label_fraction, recipe.seed)
            for part in (parts.training, parts.validation)
        )
        if recipe.mounting == "auto":
            mounting = choose_mounting(training, window)
            # A lone event has no posture and no twin to be told from, so allowing either wrist costs little.
            is_lone_event = prepared.moments and len(dataset.classes) == 2
            recipe = replace(
                recipe, mounting="either-side" if is_lone_event and mounting == "fixed" else mounting
            )
        # Hiding labels leaves the steps as they were, so that runs at different fractions compare. Nor do
        # hours of background add to those for events: mining finds the few seconds that are worth learning.
        counted = parts.training
        if prepared.moments:
            counted = counted[counted.labels != background_of(dataset.classes)]
        return cls(
            recipe=recipe,
            spec=recipe.network.spec(dataset, sensor_scales(training), window),
            training=training,
            validation=kept_windows(validation, window),
            signal=open_signal(parts),
            moments=prepared.moments and prepared.moments.among(training),
            paired=prepared.paired or dataset,
            steps=recipe.steps(len(counted.windows(window))),
            device=device,
            progress=progress,
        )

    def batches(self, model: Network, stretches: Stretches | None = None) -> Batches:
        """By default of the training stretches."""
        stretches = self.training if stretches is None else stretches
        recipe, window, device = self.recipe, model.training_window, choose_device(self.device)
        return Batches(
            stretches,
            window,
            recipe.batch,
            recipe.augmentation,
            device,
            mounting=recipe.mounting,
            class_shares=recipe.class_shares,
        )

    def class_loss(self, model: Network, windows: Tensor, labels: Tensor) -> Tensor:
        return cross_entropy(model, windows, labels, self.recipe.label_smoothing)

    def fitting(self, model: Network) -> Fitting:
        """Plain training by the recipe. A method replaces the parts that it does otherwise."""
        recipe, margin = self.recipe, self.recipe.margin
        if margin and recipe.label_fraction < 1:  # the few validation labels left give a noisier score
            margin = max(margin, len(self.validation) ** -0.5)
        return Fitting(
            batches=self.batches(model),
            steps=self.steps,
            seed=recipe.seed,
            loss=self.class_loss,
            optimiser=recipe.optimiser,
            validation=self.validation.cut(),
            margin=margin,
            diversity=self.diversity,
        )

    def fit(self, model: Network, fitting: Fitting) -> list[float]:
        return fit(model, fitting, self.checkpoint, self.progress)

    def earlier_stage(self, name: str) -> "Task":
        """For a stage before the last, which needs a checkpoint of its own."""
        return replace(self, checkpoint=self.checkpoint and self.checkpoint.of_stage(name))

    def in_exact_epochs(self, copies: int = 1) -> "Task":
        """With epochs as papers count them: `copies` of each labelled window, however few they are."""
        recipe, windows = self.recipe, copies * len(self.training.windows(self.spec.window))
        steps = (recipe.epochs or 1) * math.ceil(windows / recipe.batch)
        return replace(self, recipe=replace(recipe, batch=min(recipe.batch, windows)), steps=steps)
