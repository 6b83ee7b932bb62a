"""What a user can declare about their files."""

import codecs
from dataclasses import dataclass

from edgehar.base.errors import EdgeharError
from edgehar.base.zones import zone_named
from edgehar.data.reading import headings
from edgehar.runtime.input.units import axis_map

PERSON_AND_SESSION = "person-session"  # a level of a layout, for names such as `ann-2`


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides for the reader's guesses. None leaves a matter to the file. docs/data.md has the details."""

    rate_hz: float | None = None  # for files without a clock
    time_unit: str | None = None  # s, ms, us, ns, or ticks as in `32768Hz`
    acc_unit: str | None = None  # m/s^2, g, mg, or counts as in `1/4096 g`
    gyro_unit: str | None = None  # rad/s, deg/s, or counts as in `1/131 deg/s`
    signs: str | None = None  # android or ios
    axes: str | None = None  # where x, y and z are found, as in `y,-x,z`
    columns: str | None = None  # all in order, `time,-,acc_x,...`, or some: `acc_x=AX1,label=7`
    max_gap: float | None = None  # seconds; a longer gap splits the recording
    date_order: str | None = None  # dmy, mdy or ymd
    encoding: str | None = None
    layout: str | None = None  # what the folders stand for, as in `activity/person`
    labels: str | None = None  # a table of start, end and label
    labels_zone: str | None = None  # of a table's times that name none, as in `Europe/Berlin` or `+01:00`
    keep_nan: bool = False  # keep a row in which only some channels are NaN or empty, for a `ci` model

    def __post_init__(self) -> None:
        for name in "rate_hz", "max_gap":
            value = getattr(self, name)
            if value is not None and not 1e-3 <= value <= 1e6:
                raise EdgeharError(f"{flag(name)} takes a number from 0.001 to a million, not {value}.")
        for name in "signs", "date_order", "layout":
            object.__setattr__(self, name, getattr(self, name) and getattr(self, name).strip().lower())
        self._expect("signs", self.signs in ("android", "ios"), "android or ios")
        self._expect("date_order", self.date_order in ("dmy", "mdy", "ymd"), "dmy, mdy or ymd")
        self._expect(
            "time_unit",
            headings.tick_seconds(self.time_unit or ""),
            "s, ms, us, ns, or a tick rate such as 32768Hz",
        )
        self._expect(
            "acc_unit", headings.scaled_unit(self.acc_unit or "", "acc"), "m/s^2, g, mg or, say, '1/64 g'"
        )
        self._expect(
            "gyro_unit",
            headings.scaled_unit(self.gyro_unit or "", "gyro"),
            "rad/s, deg/s or, say, '1/131 deg/s'",
        )
        parts = set((self.layout or "").split("/"))
        self._expect(
            "layout",
            parts <= {"person", PERSON_AND_SESSION, "activity", "*"},
            f"person, {PERSON_AND_SESSION}, activity and *, joined by /",
        )
        axis_map(("acc_x", "acc_y", "acc_z"), self.axes)
        if self.labels_zone is not None:
            zone_named(self.labels_zone)
        if self.encoding is not None:
            try:
                b"0".decode(codecs.lookup(self.encoding).name, "replace")
            except (LookupError, ValueError):
                self._expect("encoding", False, "the name of an encoding, such as cp1251 or shift_jis")

    def _expect(self, name: str, holds: object, wanted: str) -> None:
        if getattr(self, name) is not None and not holds:
            raise EdgeharError(f"{flag(name)} takes {wanted}, not {getattr(self, name)!r}.")


def flag(field: str) -> str:
    return "--" + field.removesuffix("_hz").replace("_", "-")
