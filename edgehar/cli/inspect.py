"""`edgehar inspect`."""

import os
from collections import defaultdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgehar.cli.options import PlotFile, with_reading
from edgehar.cli.output import AsJson, console, duration, note, print_table, progress_bars, say, show

if TYPE_CHECKING:
    from edgehar.data import ReadOptions

_ACCOUNTS = {"files": "Files", "rows": "Rows of labels", "people": "People", "seconds": "Time"}


@with_reading
def inspect(
    path: Annotated[str, typer.Argument(help="A file, a folder or zip of recordings, or demo.")],
    reading: "ReadOptions",
    plot: PlotFile = None,
    channels: Annotated[str | None, typer.Option(metavar="GLOB,...", help="Look at these channels.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what was understood of a recording or a data set, and what is wrong with it."""
    from edgehar.data import describe

    with progress_bars() as progress:
        report = describe(
            path, reading, channels=channels.split(",") if channels else None, plot=plot, progress=progress
        )
    show(report, as_json, _show)
    for warning in report["warnings"]:
        note(f"Warning: {warning}")
    if plot:
        note(f"Drew {plot}")


def _show(report: dict[str, Any]) -> None:
    from edgehar.data.names import listed

    def line(title: str, text: object) -> None:
        say(f"  {title:<10} {text}")

    say(report["name"])
    length = (
        f"{duration(report['seconds'])} at {report['rate_hz']:g} Hz" if report["rate_hz"] else "rate unknown"
    )
    if report["kind"] == "dataset":
        line("Holds", f"{report['recordings']} recordings, {length}")
        line("People", listed(filter(None, report["people"]), 40))
        line("Classes", f"{listed(report['classes'], 40)} (from {report['labels_from']})")
        if report["layout"]:
            line("Layout", report["layout"])
    else:
        line(
            "Holds",
            f"{report['samples']} rows, {length}" + f", from {report['start']}" * bool(report["start"]),
        )
    line("Channels", listed(report["channels"], 48))
    if report.get("other_channels"):
        line("Not used", f"{listed(report['other_channels'], 12)} (choose with --channels)")
    for sensor in report["sensors"][:24]:
        files = f"{sensor['files']} files like " if sensor.get("files", 1) > 1 else ""
        below = sensor["file"].partition(report["name"] + os.sep)[2] or sensor["file"]
        where = f" in {files}{below}" if sensor["file"] != report["name"] else ""
        is_added = sensor["name"].endswith("gravity") and f"{sensor['name']}_x" not in report["channels"]
        added = ", added to the acceleration" * (is_added and len(sensor["columns"]) > 1)
        line(sensor["name"], f"columns {listed(sensor['columns'])}{where}{added}")
        if sensor["unit"]:
            signs = {"ios": "; iOS's signs, turned to Android's", "android": "; signs kept, as Android's"}
            line("", f"in {sensor['unit']} ({sensor['unit_from']}){signs.get(sensor['signs'], '')}")
        if sensor["rate_hz"]:
            line("", f"at {sensor['rate_hz']:g} Hz ({sensor['rate_from']})")
    if report["gravity"] is not None:
        line("Gravity", "included" if report["gravity"] else "absent")
    gaps = [f"{duration(gap['seconds'])} at {duration(gap['time'])}" for gap in report.get("gaps", ())]
    line("Gaps", f"{report['gap_count'] or 'none'}" + f": {listed(gaps, 5)}" * bool(gaps))
    mended = {
        "interpolated": "samples interpolated",
        "repeated_stamps": "repeated stamps",
        "clock_wraps": "wraps",
    }
    if counts := [f"{report[key]} {what}" for key, what in mended.items() if report.get(key)]:
        line("Mended", listed(counts))
    line("Bad lines", report["bad_line_count"] or "none")
    line("Clipped", listed(f"{name} ({share:.2%})" for name, share in report["clipped"].items()))
    line("Dead", listed(report["dead"]))
    if "duplicates" in report:
        line("Duplicates", len(report["duplicates"]) or "none")
    if report["minutes"]:
        _show_minutes(report["minutes"])
    ledger = report["ledger"]
    if report["kind"] == "dataset" or ledger["files"]["found"] > 1 or ledger["seconds"]["left_out"]:
        _show_ledger(ledger)


def _show_ledger(ledger: dict[str, Any]) -> None:
    """The totals, what was set aside, and the guesses. The reasons for what was left out are warnings."""
    from edgehar.data.names import listed

    def amount(account: str, value: float) -> str:
        return "-" if not value else duration(value) if account == "seconds" else f"{value:.0f}"

    rows = [
        [title, *(amount(account, total) for total in ledger[account].values())]
        for account, title in _ACCOUNTS.items()
        if ledger[account]["found"]
    ]
    say("")
    print_table(["Ledger", "Found", "Used", "Set aside", "Left out"], rows)
    aside = defaultdict(list)
    for entry in ledger["entries"]:
        if entry["fate"] == "aside":
            aside[entry["account"], entry["reason"]].append(entry)
    for (account, reason), entries in aside.items():
        if account == "files":
            what = listed((entry["subject"] for entry in entries), 3)
        else:
            what = amount(account, sum(entry["amount"] for entry in entries)) + " rows" * (account == "rows")
        say(f"  {'Set aside':<10} {what} ({reason})")
    for remark in ledger["remarks"]:
        if not remark["is_warning"]:
            say(f"  {'Guessed' if remark['kind'] == 'guess' else 'Noticed':<10} {remark['text']}")


def _show_minutes(minutes: dict[str, dict[str, float]]) -> None:
    """Classes down and people across, in as many tables as the terminal's width calls for."""
    from edgehar.data.names import naturally

    classes = naturally(name for row in minutes.values() for name in row)
    columns = {person or "minutes": row for person, row in minutes.items()}
    if len(columns) > 1:
        columns["(all)"] = {name: sum(row.get(name, 0) for row in minutes.values()) for name in classes}
    room = console().width - max(map(len, (*classes, "Minutes"))) - 3
    across = max(1, room // (max(5, *map(len, columns)) + 3))
    for first in range(0, len(columns), across):
        people = list(columns)[first : first + across]
        say("")
        print_table(
            ["Minutes" if any(minutes) else "Class", *people],
            [
                [
                    name,
                    *(
                        f"{columns[p][name]:.{1 + (columns[p][name] < 1)}f}" if name in columns[p] else "-"
                        for p in people
                    ),
                ]
                for name in classes
            ],
        )
