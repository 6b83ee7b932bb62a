"""The work of `edgehar summarise`."""

import tempfile
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any

from edgehar import __version__
from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.display import Columns, Displayed, columns_of, counted
from edgehar.base.doubts import Doubted, with_doubts
from edgehar.base.errors import EdgeharError, require
from edgehar.base.progress import Progress, silent
from edgehar.base.zones import zone_named
from edgehar.data import ReadOptions
from edgehar.data.names import naturally
from edgehar.evaluate.report.page import check_report_path
from edgehar.jobs import Workers
from edgehar.pipeline.summary.cohort import members_of
from edgehar.pipeline.summary.columns import Sums
from edgehar.pipeline.summary.definitions import Definitions
from edgehar.pipeline.summary.resuming import Measurements, model_digest
from edgehar.pipeline.summary.study import Study
from edgehar.pipeline.summary.tables import KINDS
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import EVERYDAY


@dataclass(frozen=True, repr=False)
class Summary(Displayed, Doubted):
    """A study's tables. Each row is a dict by column, with None for an empty cell."""

    days: tuple[dict[str, Any], ...]  # a row for each person and day, and for each file that was left out
    people: tuple[dict[str, Any], ...]  # means over the valid days
    files: tuple[dict[str, Any], ...]  # each recording's calibration and doubts
    settings: dict[str, Any]
    written: dict[str, Path]  # by table, and `quality` for the page
    resumed: int  # recordings that an earlier call had measured

    def summary(self) -> dict[str, Any]:
        """What `edgehar summarise --json` prints."""
        tables = {"days": list(self.days), "people": list(self.people), "files": list(self.files)}
        written = {name: str(path) for name, path in self.written.items()}
        return {**tables, "settings": self.settings, "written": written, "resumed": self.resumed}

    def to_frame(self, table: str = "days") -> Any:
        """`days`, `people` or `files`, as a pandas DataFrame."""
        if table not in ("days", "people", "files"):
            raise EdgeharError(f"A summary has the tables days, people and files, and not {table!r}.")
        return require("pandas", "notebook", "to_frame()").DataFrame(columns_of(getattr(self, table)))

    def _facts(self) -> dict[str, object]:
        days = [day for day in self.days if day["date"]]
        return {
            "people": counted([person["person"] for person in self.people]),
            "days": f"{len(days):,}, of which {sum(day['valid'] for day in days):,} are valid",
            "files left out": len(self.days) - len(days) or None,
        }

    def _columns(self) -> Columns:
        return columns_of(self.days)


@with_doubts
def summarise(
    data: Path | str,
    out: Path | str | None = None,
    *,
    model: Path | str = EVERYDAY,
    definitions: Definitions | None = None,
    zone: tzinfo | str | None = None,
    epochs: bool = False,
    reading: ReadOptions | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Summary:
    """Do what `edgehar summarise` does. Without `workers`, the work stays in this process.

    Beside `out` go the other tables, the quality page, and a hidden folder from which a later call resumes.
    Without `out`, nothing is written. A file that cannot be read gets a row with the reason.
    """
    source, definitions = Path(data).expanduser(), definitions or Definitions()
    zone = zone_named(zone) if isinstance(zone, str) else zone
    paths = _checked_paths(Path(out).expanduser(), epochs) if out else {}
    if epochs and not out:
        raise EdgeharError("The epochs go to a file beside the table of days, so give `out` too.")
    bundle = Bundle.load(model)
    settings = {
        "edgehar": __version__,
        "model": str(model),
        "model_sha256": model_digest(bundle),
        "timezone": str(zone or "each file's own clock"),
        **asdict(definitions),
        "cut_points_mg": ",".join(f"{cut:g}" for cut in definitions.cut_points_mg),
        "reading": ", ".join(
            f"{key}={value}" for key, value in vars(reading or ReadOptions()).items() if value
        ),
    }
    members = members_of(source, reading, progress)
    with ExitStack() as stack:
        if out:
            folder = paths["days"].with_name(f".{paths['days'].stem}-measured")
        else:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kept = Measurements(folder, bundle, definitions)
        resumed = kept.complete(source, members, reading, workers or Workers(), progress)
        study = Study(Sums(bundle, definitions), definitions, zone, members)
        add_epochs = stack.enter_context(study.tables.writing("epochs", paths["epochs"])) if epochs else None
        for person in naturally(study.members):
            stop_if_cancelled()
            for day in study.add(person, kept):
                if add_epochs:
                    add_epochs(study.tables.epochs(person, day))
        study.tell()
        if out:
            study.write(paths, f"edgehar summarise {source.name}", settings)
            kept.keep_only(members)
    return Summary(tuple(study.days), tuple(study.people), tuple(study.files), settings, paths, resumed)


def _checked_paths(out: Path, with_epochs: bool) -> dict[str, Path]:
    if out.suffix.lower() != ".csv":
        raise EdgeharError(f"The table of days is a CSV file, so {out} will not do. Try --out days.csv.")
    others = ["people", "files", *["epochs"] * with_epochs, "dictionary"]
    paths = {"days": out} | {table: out.with_name(f"{out.stem}-{table}.csv") for table in others}
    for table, path in paths.items():
        KINDS[table].check(path)
    paths["quality"] = out.with_name(f"{out.stem}-quality.html")
    check_report_path(paths["quality"])
    return paths
