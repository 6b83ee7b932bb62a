"""The flags that say how files are read, declared once for every command that reads them."""

import functools
from collections.abc import Collection
from typing import Any

from edgehar.cli.flags import Command, Flag, with_group

_FLAGS = {  # by field of `ReadOptions`
    "rate_hz": Flag(float, "HZ", "Samples a second, for files without a clock.", "--rate"),
    "time_unit": Flag(str, "UNIT", "The clock's unit: s, ms, us, ns, or ticks as in 32768Hz."),
    "acc_unit": Flag(str, "UNIT", "m/s^2, g, mg, or a count's worth as in '1/4096 g'."),
    "gyro_unit": Flag(str, "UNIT", "rad/s, deg/s, or a count's worth as in '1/131 deg/s'."),
    "signs": Flag(str, "android|ios", "Lying face up, Android reads z = +9.8 m/s^2 and iOS reads -1 g."),
    "axes": Flag(str, "X,Y,Z", "Where x, y and z are found, for a sensor mounted differently: y,-x,z."),
    "columns": Flag(str, "NAMES", "Every column in order (time,-,acc_x,...), or some (acc_x=AX1,label=7)."),
    "max_gap": Flag(float, "SECONDS", "A longer gap splits the recording. The default is 0.5."),
    "date_order": Flag(str, "dmy|mdy|ymd", "How to read a date such as 03/04/2024."),
    "encoding": Flag(str, "NAME", "A legacy code page other than cp1252."),
    "layout": Flag(
        str, "LEVELS", "What the folders stand for: person/activity, activity/person, */person, ..."
    ),
    "labels": Flag(str, "FILE", "A table with the columns start, end and label."),
}
DATA_SET_ONLY = ("layout", "labels")


def with_reading(command: Command | None = None, *, without: Collection[str] = ()) -> Any:
    """Give a command the reading flags. It receives them as `reading`, a `ReadOptions`.

    `without` names the fields whose flags the command does not want, or declares itself.
    """
    if command is None:
        return functools.partial(with_reading, without=without)
    flags = {name: flag for name, flag in _FLAGS.items() if name not in without}
    return with_group(command, "reading", "Reading files", flags, _gather)


def _gather(given: dict[str, Any], _: dict[str, Any]) -> object:
    from edgehar.data import ReadOptions

    return ReadOptions(**given)
