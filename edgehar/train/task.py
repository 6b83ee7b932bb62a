"""What a training method is given."""

from dataclasses import dataclass
from pathlib import Path

from edgehar.base.progress import Progress
from edgehar.data.windows import Stretches
from edgehar.models.spec import Spec
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.loop import Fitting
from edgehar.train.options import TrainOptions


@dataclass(frozen=True, eq=False)
class Task:
    options: TrainOptions
    spec: Spec
    training: Stretches  # real, labelled, and of the training people alone
    fitting: Fitting  # how the model would be trained with no method of its own
    checkpoint: Checkpoint | None
    progress: Progress
    out: Path | None = None  # the run folder to be
