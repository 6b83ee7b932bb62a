"""Measure accuracy on unseen people, and rebuild its tables in docs/accuracy.md and benchmarks/README.md."""

import argparse
import json
from pathlib import Path

from benchmarks.accuracy.cases import CASES, SETS
from benchmarks.accuracy.measure import measure
from benchmarks.accuracy.tables import RESULTS, read_results, write_tables
from edgehar.base.atomic import new_file


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument(
        "--data", type=Path, required=True, help="holds hapt, dsads, usc_had and emg_gestures"
    )
    parser.add_argument("--runs", type=Path, default=Path("runs/accuracy"), help="keeps the trained folds")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    models = list(dict.fromkeys(model for _, model in CASES))
    parser.add_argument("--models", nargs="+", choices=models, default=models)
    arguments = parser.parse_args()
    for name, model in CASES:
        if name in arguments.sets and model in arguments.models:
            line = measure(name, model, arguments.data, arguments.runs)
            print(f"{name} {model}: {line['accuracy']:.3f}", flush=True)
            results = read_results() | {(name, model): line}
            with new_file(RESULTS) as partial:
                partial.write_text("".join(json.dumps(results[case]) + "\n" for case in sorted(results)))
    write_tables()


if __name__ == "__main__":
    main()
