"""One line of JSON for each trained model."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Line = dict[str, Any]


def read(name: str) -> list[Line]:
    path = Path(__file__).with_name(f"{name}.jsonl")
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def measure_once(name: str, case: Line, measure: Callable[[], Line]) -> None:
    """Measure a case unless its line is already there."""
    if not any(case.items() <= line.items() for line in read(name)):
        start = time.process_time()
        line = json.dumps(case | measure() | {"seconds": round(time.process_time() - start)})
        print(line, flush=True)
        with Path(__file__).with_name(f"{name}.jsonl").open("a") as file:
            file.write(line + "\n")
