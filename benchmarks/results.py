"""One line of JSON for each trained model."""

import json
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Line = dict[str, Any]
DOCS = Path(__file__).parents[1] / "docs"
EVIDENCE = Path(__file__).with_name("README.md")


def read(path: Path, **case: object) -> list[Line]:
    """The lines that agree with `case`."""
    lines = map(json.loads, path.read_text("utf-8").splitlines() if path.exists() else [])
    return [line for line in lines if case.items() <= line.items()]


def measure_once(path: Path, case: Line, measure: Callable[[], Line]) -> None:
    """Measure a case unless its line is already there. `seconds` is processor time."""
    if not read(path, **case):
        start = time.process_time()
        line = json.dumps(case | measure() | {"seconds": round(time.process_time() - start)})
        print(line, flush=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")


def write_table(page: str | Path, marker: str, rows: list[list[str]]) -> None:
    """Replace the table after the comment `marker` in a page of docs/, or in EVIDENCE. Row 0 heads it."""
    table = "".join(f"| {' | '.join(row)} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])
    before, found, after = (DOCS / page).read_text("utf-8").partition(f"<!-- {marker} -->\n")
    (DOCS / page).write_text(before + found + table + re.sub(r"\A(\|.*\n)*", "", after), "utf-8")
