"""How `train`, `export` and `evaluate` print the scores of events."""

from collections.abc import Mapping
from typing import Any

from edgehar.cli.output import print_table, say

_SHOWN_CAUSES = 5


def print_events(events: Mapping[str, Any], whom: str) -> None:
    """`whom` ends the sentence that says what was streamed."""
    rows = [
        [
            name,
            f"{figures['caught']} of {figures['caught'] + figures['missed']}",
            str(figures["repeated"]),
            _rate(figures),
            "-" if figures["delay_seconds"] is None else f"{figures['delay_seconds']:.1f} s",
            _thresholds(figures["thresholds"]),
        ]
        for name, figures in events.items()
    ]
    print_table(["Event", "Caught", "Twice", "False alarms an hour", "Delay", "Threshold"], rows)
    hours = next(iter(events.values()))["hours"]
    say(f"Streamed {whom}. False alarms are counted in {hours:.3g} hours, with a 95% interval.")
    for name, figures in events.items():
        if figures["mistaken"]:
            say(f"Besides, {name} was reported during another event: {figures['mistaken']} times.")
        if causes := list(figures.get("set_off_by", {}).items())[:_SHOWN_CAUSES]:
            say(f"What set off {name}: {', '.join(f'{cause} ({count})' for cause, count in causes)}.")


def _rate(figures: Mapping[str, Any]) -> str:
    if not figures["hours"]:
        return "-"
    low, high = figures["false_alarms_interval"]
    return f"{figures['false_alarms_per_hour']:.2f} ({low:.2f} to {high:.2f})"


def _thresholds(of_folds: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{threshold:.8g}" for threshold in (min(of_folds), max(of_folds))))
