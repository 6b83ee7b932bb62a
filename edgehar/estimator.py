"""edgehar's models as a scikit-learn classifier."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError, require
from edgehar.data import Dataset, Recording
from edgehar.data.names import listed, person_name
from edgehar.data.splits import Parts, with_validation
from edgehar.models.spec import KINDS, LONGEST_WINDOW, SHORTEST_WINDOW
from edgehar.pipeline import Exported, export
from edgehar.runtime.graph.reference import softmax
from edgehar.runtime.input.tables import as_samples, column_names, is_clock
from edgehar.runtime.input.units import Units, unit_factors
from edgehar.train import TrainOptions
from edgehar.train.prepare import prepare
from edgehar.train.training import train_prepared
from edgehar_calib.decisions.confidence import best_factor

require("sklearn", "sklearn", "The estimator")

from sklearn.base import BaseEstimator, ClassifierMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, column_or_1d  # noqa: E402

__all__ = ["ActivityClassifier"]


class ActivityClassifier(ClassifierMixin, BaseEstimator):
    """Classifies windows [window, time, channel], sampled at `rate_hz`.

    A list of DataFrames or `Recording`s is taken by their channels' names.
    `channels` names the last axis, as in `acc_x`; sensors named so are turned at random during training.
    `units` is as for `Recognizer`, and the rest as the flags of `edgehar train`. After `fit` there are
    `classes_` and `run_`.
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        *,
        rate_hz: float,
        channels: tuple[str, ...] | list[str] | None = None,
        units: Units | None = None,
        kind: str = "phaser",
        preset: str = "default",
        width: float | None = None,
        epochs: int | None = None,
        seed: int = 0,
        device: str = "auto",
    ) -> None:
        self.rate_hz, self.channels, self.units = rate_hz, channels, units
        self.kind, self.preset, self.width = kind, preset, width
        self.epochs, self.seed, self.device = epochs, seed, device

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def fit(self, X: Any, y: Any, groups: Any = None) -> "ActivityClassifier":
        """`groups` gives each window's person, and some of them are held out to choose the checkpoint.

        Without it, the last fifth of each class is held out instead.
        """
        if self.kind not in KINDS:
            raise EdgeharError(f"The estimator has no kind {self.kind!r}. Its kinds are: {listed(KINDS)}.")
        named = _channels_in(X) if self.channels is None else tuple(self.channels)
        windows, y = _windows(X, named, self.rate_hz), column_or_1d(y, warn=True)
        check_classification_targets(y)
        people = [""] * len(windows) if groups is None else list(map(person_name, column_or_1d(groups)))
        if not len(windows) == len(y) == len(people):
            name, count = ("y", len(y)) if len(y) != len(windows) else ("groups", len(people))
            raise EdgeharError(f"X has {len(windows)} windows, but {name} has {count} entries.")
        length, count = windows.shape[1:]
        channels = named or tuple(f"channel_{n + 1}" for n in range(count))
        if count != len(channels) or not SHORTEST_WINDOW <= length <= LONGEST_WINDOW:
            raise EdgeharError(
                f"X is shaped {list(windows.shape)}, but must be [window, time, {len(channels)} channels], "
                f"with {SHORTEST_WINDOW} to {LONGEST_WINDOW} samples of time. If the channels come before "
                "time, give X.transpose(0, 2, 1)."
            )
        classes, labels = np.unique(y, return_inverse=True)
        names, factors = tuple(map(str, classes)), np.array(unit_factors(channels, self.units), np.float32)
        recordings = (
            Recording(samples * factors, channels, self.rate_hz, who, np.full(length, label, np.int16), names)
            for samples, label, who in zip(windows, labels, people, strict=True)
        )
        dataset = Dataset(tuple(recordings), "X")
        settings = {
            name: getattr(self, name) for name in ("kind", "preset", "width", "epochs", "seed", "device")
        }
        settings = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in settings.items()
        }
        options = TrainOptions(**settings, model_rate=dataset.rate_hz, window=length / dataset.rate_hz)
        prepared = prepare(dataset, options)
        training, validation = with_validation(prepared.stretches, length)
        # Testing is the caller's part, so no people are spared for it.
        run = train_prepared(prepared, options, parts=Parts(training, validation, validation))
        self.classes_, self.run_, self._factors = classes, run, factors
        self._sharpness = best_factor(run.model.logits(run.validation.samples), run.validation.labels)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """[window, class], in the order of `classes_`, and calibrated as a bundle's are."""
        check_is_fitted(self)
        windows = _windows(X, self.run_.channels, self.rate_hz)
        shape = self.run_.window, len(self.run_.channels)
        if windows.shape[1:] != shape:
            raise EdgeharError(
                f"X is shaped {list(windows.shape)}, but the model was fitted on "
                f"[window, {shape[0]}, {shape[1]}]."
            )
        scores = softmax(self.run_.model.logits(windows * self._factors) * self._sharpness).astype(np.float64)
        return scores / scores.sum(axis=1, keepdims=True)

    def predict(self, X: Any) -> NDArray[Any]:
        answers = self.predict_proba(X).argmax(axis=1)
        return self.classes_[answers]

    def export(self, out: Path | str, *, int8: bool = False) -> Exported:
        """Write a bundle. Its stated accuracy is on the validation windows, not on new wearers."""
        check_is_fitted(self)
        return export(self.run_, out, int8=int8)


def _channels_in(X: Any) -> tuple[str, ...]:
    """Those that the first window names, if it is a DataFrame or a `Recording`."""
    first = X[0] if isinstance(X, (list, tuple)) and X else None
    names = first.channels if isinstance(first, Recording) else column_names(first) or ()
    return tuple(str(name) for name in names if not is_clock(name))


def _windows(X: Any, channels: Sequence[str], rate_hz: float) -> NDArray[np.float32]:
    if isinstance(X, (str, Path, Recording, Dataset)):
        raise EdgeharError(
            f"X must be windows of one length, not a {type(X).__name__}. For whole recordings, use "
            "edgehar.pipeline.train_model and edgehar.pipeline.predict."
        )
    if _channels_in(X):
        if others := {one.rate_hz for one in X if isinstance(one, Recording)} - {rate_hz}:
            raise EdgeharError(f"X has recordings at {others.pop():g} Hz, but rate_hz is {rate_hz:g}.")
        X = [as_samples(window, channels, "The windows of X") for window in X]
    try:
        windows = np.ma.asarray(X, np.float32).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise EdgeharError(f"X must be numbers, in windows of one length: {error}") from None
    if windows.ndim != 3 or not windows.size:
        raise EdgeharError(f"X is shaped {list(windows.shape)}, but must be [window, time, channel].")
    if not (finite := np.isfinite(windows).all(axis=(1, 2))).all():
        raise EdgeharError(
            f"Window {np.argmin(finite)} of X has NaN or infinity. Fill it in, or leave it out."
        )
    return windows
