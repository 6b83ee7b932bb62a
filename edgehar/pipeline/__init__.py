"""The work of the commands: each is one function with a typed result."""

from edgehar.pipeline.apps import App, write_app
from edgehar.pipeline.calibrating import calibrate
from edgehar.pipeline.comparing import compare_models, rank_sensors
from edgehar.pipeline.evaluating import evaluate_model
from edgehar.pipeline.exporting import Exported, export, export_model
from edgehar.pipeline.fitting import fit_to_budget
from edgehar.pipeline.predicting import Predicted, predict_files
from edgehar.pipeline.summary.definitions import Definitions
from edgehar.pipeline.summary.summarising import Summary, summarise
from edgehar.pipeline.timeline.activities import Timeline, predict
from edgehar.pipeline.timeline.totals import DailyTotals
from edgehar.pipeline.training import Trained, train_model

__all__ = [
    "App",
    "DailyTotals",
    "Definitions",
    "Exported",
    "Predicted",
    "Summary",
    "Timeline",
    "Trained",
    "calibrate",
    "compare_models",
    "evaluate_model",
    "export",
    "export_model",
    "fit_to_budget",
    "predict",
    "predict_files",
    "rank_sensors",
    "summarise",
    "train_model",
    "write_app",
]
