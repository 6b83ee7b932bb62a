"""Training, and the runs that it leaves. Torch is imported only when a model is made."""

from edgehar.train.adopting import adopt
from edgehar.train.options import TrainOptions
from edgehar.train.run import Run, load_run, newest_run
from edgehar.train.training import train

__all__ = ["Run", "TrainOptions", "adopt", "load_run", "newest_run", "train"]
