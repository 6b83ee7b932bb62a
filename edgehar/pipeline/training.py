"""From recordings to a saved run."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from edgehar.base.display import Columns, Displayed
from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.progress import Notify, Progress, silent, unheard
from edgehar.data import ReadOptions
from edgehar.evaluate.events import event_figures, score_events
from edgehar.pipeline.fitting import within_budget
from edgehar.pipeline.inputs import Data, dataset_of
from edgehar.train import Run, TrainOptions, train
from edgehar.train.run import next_run, require_training
from edgehar_export.readying import readied
from edgehar_firmware.budget import Budget


@dataclass(frozen=True, eq=False, repr=False)
class Trained(Displayed, Doubted):
    """A run, the folder that it was saved in, and how its float model does."""

    run: Run
    folder: Path
    validation_accuracy: float
    test_accuracy: float
    events: dict[str, Any] | None = None  # as `evaluate` gives them, on the test people

    def summary(self) -> dict[str, Any]:
        """What `edgehar train --json` prints."""
        names = "data", "classes", "channels", "rate_hz", "window", "mounting"
        return {
            "run": str(self.folder),
            "model": self.run.kind,
            **{name: getattr(self.run, name) for name in names},
            "split": asdict(self.run.split),
            "new_wearers": self.run.new_wearers,
            "untested_classes": self.run.untested_classes,
            "validation_accuracy": self.validation_accuracy,
            "test_accuracy": self.test_accuracy,
            "events": self.events,
        }

    def plot(self) -> Any:
        """A matplotlib figure of the run's `validation_scores`."""
        return self.run.plot()

    def _facts(self) -> dict[str, object]:
        accuracies = {"validation accuracy": self.validation_accuracy, "test accuracy": self.test_accuracy}
        return {"folder": self.folder, **accuracies, **self.run._facts()}

    def _columns(self) -> Columns:
        return self.run._columns()


@with_doubts
def train_model(
    data: Data,
    options: TrainOptions | None = None,
    *,
    out: Path | str | None = None,
    reading: ReadOptions | None = None,
    budget: Budget | None = None,
    int8: bool = True,
    progress: Progress = silent,
    notify: Notify = unheard,
) -> Trained:
    """Do what `edgehar train` does. `int8` says whether it is the int8 model that must fit `budget`."""
    run, folder = saved_run(data, options, out, reading, budget, int8, progress, notify)
    events = None
    if run.options.events:
        events = event_figures([score_events(readied(run, int8=False), run.test_episodes)], run.classes)
    return Trained(run, folder, run.accuracy(run.validation), run.accuracy(run.test), events)


def saved_run(
    data: Data,
    options: TrainOptions | None,
    out: Path | str | None,
    reading: ReadOptions | None,
    budget: Budget | None,
    int8: bool,
    progress: Progress,
    notify: Notify,
) -> tuple[Run, Path]:
    """The run and its folder, with nothing scored yet."""
    options = options or TrainOptions()
    require_training()
    with nullcontext(Path(out)) if out else next_run(options.kind) as folder:
        dataset = dataset_of(data, reading, options.channels, progress)
        run = train(dataset, within_budget(dataset, options, budget, int8, notify), folder, progress=progress)
    is_usual = run.mounting == ("either-side" if options.events and len(run.classes) == 2 else "fixed")
    if options.mounting == "auto" and not is_usual:
        notify(
            f"The training people wore the sensor in different ways, so this is --mounting {run.mounting}. "
            "If that was a mistake in the recordings, mend them, or give --mounting fixed."
        )
    return run, folder
