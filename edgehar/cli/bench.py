"""`edgehar bench`."""

from typing import Annotated

import typer

from edgehar.cli.options import BundlePath, Hop
from edgehar.cli.output import AsJson, note, print_json, print_table, progress_bars, say


def bench(
    bundle: BundlePath,
    hop: Hop = None,
    seconds: Annotated[float, typer.Option(min=0, max=3600, help="About how long to measure.")] = 3.0,
    as_json: AsJson = False,
) -> None:
    """Time a decision on each engine, and on the whole-window files, on this machine."""
    from edgehar.pipeline.bench import bench as measure
    from edgehar.runtime.bundle import Bundle

    loaded = Bundle.load(bundle)
    with progress_bars() as progress:
        result = measure(loaded, hop, seconds, progress)
    if as_json:
        print_json(result.summary())
        return
    hop, costs = result.hop, result.costs
    timed = {cost.name: cost.microseconds for cost in costs if cost.microseconds}
    say(f"A decision every {hop} samples, from Python, on one thread:")
    print_table(
        ["Engine or file", "µs a decision", "Times the best", "Share of a core, live"],
        [
            [
                name,
                f"{spent:.1f}",
                f"{spent / min(timed.values()):.1f}",
                f"{spent / 1e6 * loaded.rate_hz / hop:.4%}",
            ]
            for name, spent in timed.items()
        ],
    )
    for cost in costs:
        if cost.reason:
            note(f"{cost.name} was left out. {cost.reason}")
