"""The jobs that join the parts."""

from edgehar.pipeline.calibrating import calibrate
from edgehar.pipeline.exporting import Exported, export
from edgehar.pipeline.fitting import fit_to_budget
from edgehar.pipeline.timeline.activities import Timeline, predict
from edgehar.pipeline.timeline.totals import DailyTotals

__all__ = ["DailyTotals", "Exported", "Timeline", "calibrate", "export", "fit_to_budget", "predict"]
