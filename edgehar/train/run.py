"""A trained model with what export needs, and its folder of JSON and safetensors."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edgehar import __version__
from edgehar.base import atomic
from edgehar.base.display import Columns, Displayed, counted
from edgehar.base.errors import EdgeharError, require
from edgehar.base.ownership import FolderKind
from edgehar.base.workspace import reserved
from edgehar.data.episodes import Episode, episode_arrays, stored_episodes
from edgehar.data.plot import new_figure
from edgehar.data.provenance import Provenance
from edgehar.data.splits import Split, absent_classes
from edgehar.data.windows import Stretches, Windows
from edgehar.models.spec import INVARIANT, LONGEST_WINDOW, SHORTEST_WINDOW, Spec
from edgehar.runtime.counting.settings import Counting
from edgehar.train.kept_signal import signal_arrays, stored_signal
from edgehar.train.options import TrainOptions

if TYPE_CHECKING:
    from torch import nn

    from edgehar.models.network import Network

FORMAT_VERSION = 1
RUNS = Path("runs")
ABOUT, WEIGHTS, WINDOWS = "run.json", "model.safetensors", "windows.safetensors"
OWN_KIND = "module"  # of a user's own torch module
_DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError
_PARTS = "calibration", "validation", "test"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Run(Displayed):
    """A trained model. `validation_scores` has its balanced accuracy after each round of training."""

    model: "Network"
    options: TrainOptions
    rate_hz: float
    data: str  # the data set's name
    split: Split
    calibration: Windows  # of the training people, as many of each class
    validation: Windows
    test: Windows
    validation_scores: tuple[float, ...]
    fingerprint: str  # of the data, the recipe and the release
    mounting: str = "fixed"  # what it was trained for; never `auto`
    signal: Stretches | None = None  # of the training people, where the model cannot stream
    seen_before: tuple[str, ...] | None = ()  # who shaped the weights that it began with; None if not known
    counting: Counting | None = None  # for the classes of `options.count`
    validation_episodes: tuple[
        Episode, ...
    ] = ()  # with `options.events`: what their thresholds are chosen on
    test_episodes: tuple[Episode, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)
    repeated: tuple[str, ...] = ()  # test people whose signal it saw under another name

    @property
    def kind(self) -> str:
        network = self.model.spec.kind
        return network if network in (OWN_KIND, INVARIANT) else self.options.kind

    @property
    def seen(self) -> tuple[str, ...] | None:
        """The people who shaped the model, or None where that is not known."""
        return None if self.seen_before is None else tuple(dict.fromkeys(self.split.seen + self.seen_before))

    @property
    def new_wearers(self) -> bool:
        """Whether the test people are known to be new to the model."""
        return self.seen is not None and not set(self.split.test) & {*self.seen, *self.repeated}

    @property
    def untested_classes(self) -> tuple[str, ...]:
        """The classes that have no test window, and so no part in the test accuracy."""
        return absent_classes(self.classes, self.test.labels)

    @property
    def classes(self) -> tuple[str, ...]:
        return self.model.spec.classes

    @property
    def channels(self) -> tuple[str, ...]:
        return self.model.spec.channels

    @property
    def window(self) -> int:
        """In samples."""
        return self.model.spec.window

    @property
    def module(self) -> "nn.Module":
        """The torch model. For an adopted one, that is the copy of your module."""
        return self.model.get_submodule("module") if self.kind == OWN_KIND else self.model

    @property
    def parameters(self) -> int:
        """Of the torch model, before any normalisation is folded in."""
        return sum(parameter.numel() for parameter in self.module.parameters())

    def accuracy(self, windows: Windows) -> float:
        """Of the float model."""
        return float(np.mean(self.model.logits(windows.samples).argmax(axis=1) == windows.labels))

    def plot(self) -> Any:
        """A matplotlib figure of `validation_scores`."""
        figure = new_figure(3.5)
        axes = figure.subplots()
        axes.plot(*self._columns().values(), marker=".")
        axes.set(xlabel="Round of training", ylabel="Balanced accuracy in validation")
        axes.locator_params(axis="x", integer=True)
        return figure

    def _facts(self) -> dict[str, object]:
        return {
            "model": f"{self.kind}, {self.parameters:,} parameters",
            "data": self.data,
            "window": f"{self.window / self.rate_hz:.3g} s at {self.rate_hz:g} Hz",
            "classes": counted(self.classes),
            "channels": counted(self.channels),
            "test people": counted(self.split.test),
            "seed": self.options.seed,
        }

    def _columns(self) -> Columns:
        scores = self.validation_scores
        return {"round": np.arange(1, len(scores) + 1), "validation_score": np.array(scores, float)}

    def save(self, path: Path | str) -> None:
        """Write the folder. It replaces an earlier run, and nothing else."""
        from safetensors.numpy import save

        if self.kind == OWN_KIND:
            raise EdgeharError(
                "A run of your own module cannot be saved, as edgehar stores no code. Export it, or keep "
                "run.module.state_dict() with torch and adopt the module again."
            )
        people = sorted({*self.split.seen, *self.split.test})
        arrays: dict[str, Any] = {} if self.signal is None else signal_arrays(self.signal)
        arrays |= episode_arrays("validation", self.validation_episodes)
        arrays |= episode_arrays("test", self.test_episodes)
        for part in _PARTS:
            windows: Windows = getattr(self, part)
            arrays[f"{part}.samples"] = windows.samples
            arrays[f"{part}.labels"] = windows.labels
            arrays[f"{part}.people"] = np.searchsorted(people, windows.people).astype(np.int64)
        weights = {name: t.contiguous().numpy(force=True) for name, t in self.model.state_dict().items()}
        # safetensors copies an array's memory and ignores its strides, which would scramble one in columns.
        arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
        files = {WEIGHTS: save(weights), WINDOWS: save(arrays)}
        about = {
            "format_version": FORMAT_VERSION,
            "edgehar": __version__,
            "finished": datetime.now(timezone.utc).isoformat(timespec="microseconds"),
            "model": asdict(self.model.spec),
            "options": asdict(self.options),
            "rate_hz": self.rate_hz,
            "data": self.data,
            "split": asdict(self.split),
            "mounting": self.mounting,
            "counting": self.counting and self.counting.stored(),
            "validation_scores": self.validation_scores,
            "fingerprint": self.fingerprint,
            "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
            "repeated": self.repeated,
            "provenance": self.provenance.stored(),
        }
        files[ABOUT] = json.dumps(about, indent=1).encode() + b"\n"
        with _FOLDER.writing(Path(path)) as folder:
            for name, content in files.items():
                (folder / name).write_bytes(content)


def require_training() -> None:
    for module in "torch", "safetensors":
        require(module, "train", "Training, and reading a run,")


def is_run(path: Path) -> bool:
    return (path / ABOUT).is_file()


def _written(folder: Path) -> dict[str, None]:
    names = ABOUT, WEIGHTS, WINDOWS
    return dict.fromkeys(names) if all((folder / name).is_file() for name in names) else {}


_FOLDER = FolderKind("a run", _written)


def check_run_folder(path: Path) -> None:
    """Refuse, before any training, a folder that the run could not be saved to."""
    _FOLDER.check(path)


def load_run(path: Path | str) -> Run:
    """Open a folder that `train` or `Run.save` wrote."""
    return atomic.read_folder(Path(path), lambda: _load(Path(path)))


def _load(path: Path) -> Run:
    if not is_run(path):
        raise EdgeharError(f"{path} is not a run: it has no {ABOUT}. `edgehar train` makes one.")
    require_training()
    from safetensors import SafetensorError

    try:
        return _read(path)
    except (SafetensorError, *_DAMAGE, FileNotFoundError) as error:
        reason = str(error) if isinstance(error, EdgeharError) else f"It is damaged ({error!r:.200})."
        raise EdgeharError(f"The run {path} cannot be read. {reason}") from error


def _about(path: Path) -> Any:
    return json.loads((path / ABOUT).read_bytes())


def _tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in dict(fields).items()}


def _read(path: Path) -> Run:
    import torch
    from safetensors.numpy import load

    from edgehar.models.building import build_seeded

    about = _about(path)
    if about["format_version"] != FORMAT_VERSION:
        raise EdgeharError(
            f"It has format {about['format_version']}, and this edgehar reads {FORMAT_VERSION}. Upgrade."
        )
    files = {name: (path / name).read_bytes() for name in (WEIGHTS, WINDOWS)}
    for name, content in files.items():
        if hashlib.sha256(content).hexdigest() != about["sha256"][name]:
            raise EdgeharError(f"{name} was cut short or altered. Copy the run again, or train again.")
    spec, split = Spec(**_tuples(about["model"])), Split(**_tuples(about["split"]))
    options, rate_hz = TrainOptions(**about["options"]), about["rate_hz"]
    mounting = about.get("mounting", "fixed")
    # This refuses what is out of range.
    replace(options, width=spec.width, without=spec.without, model_rate=rate_hz, mounting=mounting)
    if spec.kind != options.network:
        raise EdgeharError(f"The model in {ABOUT} is not the one that its options name.")
    arrays, people = load(files[WINDOWS]), np.array(sorted({*split.seen, *split.test}))
    windows = {
        part: Windows(arrays[f"{part}.samples"], arrays[f"{part}.labels"], people[arrays[f"{part}.people"]])
        for part in _PARTS
    }
    shapes = {part.samples.shape[1:] for part in windows.values()} | {(spec.window, len(spec.scales))}
    if shapes != {(spec.window, len(spec.channels))} or not SHORTEST_WINDOW <= spec.window <= LONGEST_WINDOW:
        raise EdgeharError(f"The window and channels in {ABOUT} are not those of {WINDOWS}.")
    if not all(isinstance(name, str) for name in (*spec.classes, *spec.channels)):
        raise EdgeharError(f"The classes and channels in {ABOUT} are not all names.")
    if not all(1e-30 < scale < 1e30 for scale in spec.scales):
        raise EdgeharError(f"The scales in {ABOUT} are out of range.")
    if not all(_is_labelled(part, len(spec.classes)) for part in windows.values()):
        raise EdgeharError(f"The windows in {WINDOWS} do not each have a class and a person.")
    model = build_seeded(spec, 0)
    counting = about.get("counting") or None
    model.load_state_dict({name: torch.tensor(array) for name, array in load(files[WEIGHTS]).items()})
    return Run(
        model=model.eval(),
        options=options,
        rate_hz=float(rate_hz),
        data=str(about["data"]),
        split=split,
        mounting=mounting,
        validation_scores=tuple(about["validation_scores"]),
        fingerprint=about["fingerprint"],
        signal=stored_signal(arrays, spec, rate_hz) if "signal.samples" in arrays else None,
        seen_before=(),
        counting=counting and Counting.from_stored(counting, len(spec.classes), len(spec.channels)),
        provenance=Provenance.within(about),
        repeated=tuple(map(str, about.get("repeated", ()))),
        validation_episodes=stored_episodes("validation", arrays, len(spec.channels)),
        test_episodes=stored_episodes("test", arrays, len(spec.channels)),
        **windows,
    )


def _is_labelled(windows: Windows, classes: int) -> bool:
    labels = windows.labels
    fits = labels.shape == windows.people.shape == windows.samples.shape[:1] and labels.dtype.kind == "i"
    return fits and 0 <= labels.min() <= labels.max() < classes


def finished_run(path: Path) -> Run | None:
    """The run in `path`, if it is whole."""
    try:
        return load_run(path)
    except EdgeharError:
        return None


def data_of_run(path: Path) -> str:
    """The name of the data set, without loading the model."""
    return str(_about(path).get("data"))


def newest_run(kind: str, folder: Path | str = RUNS) -> Path | None:
    """The run of that kind, directly under `folder`, that finished last."""
    found = []
    for file in Path(folder).glob(f"[!.]*/{ABOUT}"):
        try:
            about = _about(file.parent)
            if about["options"]["kind"] == kind:
                found.append((str(about["finished"]), file.parent))
        except (*_DAMAGE, OSError):
            continue  # another tool's run.json
    return max(found)[1] if found else None


@contextmanager
def next_run(kind: str, folder: Path = RUNS) -> Iterator[Path]:
    """The first `runs/KIND-N` that is free, and that no other command is training towards.

    Interrupted training leaves it free, so the same command resumes.
    """
    for path in (folder / f"{kind}-{number}" for number in itertools.count(1)):
        if not path.exists():
            with reserved(path) as is_ours:
                if is_ours and not path.exists():
                    yield path
                    return
