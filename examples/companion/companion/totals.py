"""The seconds of each activity, and its repetitions, steps or events, in one small file a day."""

import json
from datetime import date
from pathlib import Path

SAVE_SECONDS = 10  # of activity, which is the most that a kill loses


class Totals:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._day: date | None = None
        self._seconds: dict[str, float] = {}
        self._counts: dict[str, int] = {}
        self._unsaved = 0.0

    def of(self, day: date) -> dict[str, float]:
        """The longest first."""
        self._turn_to(day)
        return dict(sorted(self._seconds.items(), key=lambda entry: -entry[1]))

    def add(self, day: date, activity: str, seconds: float) -> None:
        self._turn_to(day)
        self._seconds[activity] = self._seconds.get(activity, 0.0) + seconds
        self._unsaved += seconds
        if self._unsaved >= SAVE_SECONDS:
            self.save()

    def counts(self, day: date) -> dict[str, int]:
        self._turn_to(day)
        return dict(self._counts)

    def add_count(self, day: date, activity: str, count: int) -> None:
        self._turn_to(day)
        self._counts[activity] = self._counts.get(activity, 0) + count
        self._unsaved = SAVE_SECONDS
        self.save()

    def save(self) -> None:
        if self._unsaved:
            text = json.dumps({"format_version": 1, "seconds": self._seconds, "counts": self._counts})
            replace_file(self._folder / f"{self._day}.json", text.encode())
            self._unsaved = 0.0

    def _turn_to(self, day: date) -> None:
        if day == self._day:
            return
        self.save()
        self._day, self._seconds, self._counts, path = day, {}, {}, self._folder / f"{day}.json"
        try:
            stored = json.loads(path.read_bytes())
            self._seconds = {activity: float(seconds) for activity, seconds in stored["seconds"].items()}
            self._counts = {activity: int(count) for activity, count in stored.get("counts", {}).items()}
        except FileNotFoundError:
            pass
        except (ValueError, KeyError, TypeError, AttributeError):
            path.replace(path.with_suffix(".damaged"))


def replace_file(path: Path, content: bytes) -> None:
    """A phone ends an app without warning, so a file is never left half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(content)
    partial.replace(path)
