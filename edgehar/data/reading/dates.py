"""Dates and times of day as text.

Cells that differ only in their digits share a form. One regular expression finds the fields of a form, and
array arithmetic reads them from all its cells, so a clock in text costs little more than one in numbers.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

DAY = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_FORM = re.compile(
    rf"""[\s'"]*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s)?
    (?:(?P<a>\d{{4}}|\d\d?|{_MONTH})(?P<mark>[-/.]|(?<=[a-z])\s|\s(?=[a-z]))
       (?P<b>\d\d?|{_MONTH})(?:(?P=mark)|,\s)(?P<c>\d{{4}}|\d\d?)(?!\d))?
    (?:(?(a)(?:,?\s+|[T_-]))(?P<hour>\d\d?)(?(a)[-:._]|:)(?P<minute>\d\d?)
       (?:(?(a)[-:._]|:)(?P<second>\d\d?))?(?:(?P<point>[.,:_])(?P<fraction>\d{{1,9}}))?
       \s*(?P<half>[ap]m)?
       \s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?
       (?:(?<=\s)[a-z]{{3,4}})?)?[\s'"]*""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(  # 20240304_235955.120; the empty groups are those of `_FORM` that it never has
    r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)[T _-](?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)"
    r"(?:(?P<point>[.,:_])(?P<fraction>\d{1,9}))?(?P<utc>Z)?(?P<half>)(?P<sign>)(?P<zone_hour>)(?P<zone_minute>)"
)
# Full-width digits and marks, as East Asian keyboards type them, and spaces that do not break.
TO_ASCII = {0xFEE0 + ord(mark): mark for mark in "0123456789+-.,:/"} | {0x202F: " ", 0xA0: " ", 0x3000: " "}
_ZEROED = str.maketrans("123456789", "000000000")
_LONGEST = 64


@lru_cache(maxsize=512)
def _form(zeroed: str) -> re.Match[str] | None:
    match = _FORM.fullmatch(zeroed) or _COMPACT.fullmatch(zeroed)
    return match if match and (match["a"] or match["hour"]) else None


def form_of(cell: str) -> re.Match[str] | None:
    return _form(cell.translate(TO_ASCII).translate(_ZEROED)) if len(cell) <= _LONGEST else None


def is_time(cell: str) -> bool:
    return form_of(cell) is not None


def has_date(cell: str) -> bool:
    return bool((form := form_of(cell)) and form["a"])


def has_time_of_day(cell: str) -> bool:
    return bool((form := form_of(cell)) and form["hour"])


def needs_order(cell: str) -> bool:
    """Whether the date is in a form that countries read differently, such as 03/04/2024."""
    form = form_of(cell)
    return bool(form and form["a"] and form["a"].isdigit() and form["b"].isdigit() and len(form["a"]) < 4)


@dataclass(frozen=True)
class Times:
    seconds: NDArray[np.float64]  # since 1970, or since midnight where there is no date; NaN where unreadable
    zone: int | None  # the first cell's offset from UTC in seconds, where it gives one


def parse(cells: NDArray[np.bytes_], order: str, whole_ms: bool = False) -> Times:
    """`order` is `dmy`, `mdy` or `ymd`, for the dates that need it. With `whole_ms`, `0.50` is 50 ms."""
    if len(cells) and cells.view(np.uint8).max() > 127:
        cells = np.array([cell.decode(errors="replace").translate(TO_ASCII).encode() for cell in cells])
    letters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)
    digits = letters - np.uint8(48)
    forms = letters - digits * (digits < 10)
    seconds, zone = np.full(len(cells), np.nan), None
    if not len(cells):
        return Times(seconds, None)
    groups: list[slice | NDArray[np.intp]] = [slice(None)]
    if not np.array_equal(forms[1:], forms[:-1]):
        which = np.unique(forms.view(cells.dtype).ravel(), return_inverse=True)[1]
        groups = list(np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1]))
        groups.sort(key=lambda rows: -int(np.asarray(rows)[0]))  # the first cell's form last, for its zone
    for rows in groups:
        part = digits[rows]
        if form := form_of(bytes(part[0] + np.uint8(48)).rstrip(b"\0").decode("latin-1")):
            seconds[rows], zone = _read(form, part, order, whole_ms)
    return Times(seconds, zone)


def _read(
    form: re.Match[str], digits: NDArray[np.uint8], order: str, whole_ms: bool
) -> tuple[NDArray[np.float64], int | None]:
    def field(name: str) -> NDArray[np.int32]:
        value = np.zeros(len(digits), np.int32)
        if form[name] and form[name].isalpha():
            return value + _MONTHS.index(form[name][:3].lower()) + 1
        for position in range(*form.span(name)):
            value *= 10
            value += digits[:, position]
        return value

    hour, minute, second = field("hour"), field("minute"), field("second")
    if form["fraction"] and not form["second"]:  # Excel's mm:ss.0
        hour, minute, second = second, hour, minute
    if form["half"]:
        hour = hour % 12 + 12 * (form["half"].lower() == "pm")
    seconds = (hour * 3600 + minute * 60 + second).astype(np.float64)
    seconds[(minute > 59) | (second > 60)] = np.nan
    if form["a"]:
        if len(form["a"]) == 4:
            order = "ymd"
        elif not (form["a"] + form["b"]).isdigit():
            order = "mdy" if form["a"].isalpha() else "dmy"
        year, month, day = (field("abc"[order.index(part)]) for part in "ymd")
        seconds += _midnights(np.where(year < 100, year + 2000, year), month, day)
    zone = None
    if form["sign"] or form["utc"]:
        offsets = (field("zone_hour") * 3600 + field("zone_minute") * 60) * (-1 if form["sign"] == "-" else 1)
        seconds -= offsets
        zone = int(offsets[0])
    if form["fraction"]:
        places = len(form["fraction"])
        seconds += field("fraction") / 10 ** (max(places, 3) if whole_ms or form["point"] in ":_" else places)
    return seconds, zone


def _midnights(
    year: NDArray[np.int32], month: NDArray[np.int32], day: NDArray[np.int32]
) -> NDArray[np.float64]:
    if all((part == part[0]).all() for part in (year, month, day)):
        year, month, day = year[:1], month[:1], day[:1]
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days.astype(np.int64) * float(DAY), np.nan)


def parse_one(cell: str, order: str) -> Times:
    return parse(np.array([cell.encode()]), order)


def moment(seconds: float, zone: int | None) -> datetime | None:
    """Without a zone, the result is the wall clock's reading and has none either."""
    if not 0 <= seconds < 1e10 or abs(zone or 0) >= DAY:
        return None
    utc = datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=round(seconds, 6))
    return utc.replace(tzinfo=None) if zone is None else utc.astimezone(timezone(timedelta(seconds=zone)))


def seconds_of(when: datetime) -> float:
    """The inverse of `moment`."""
    return (when if when.tzinfo else when.replace(tzinfo=timezone.utc)).timestamp()
