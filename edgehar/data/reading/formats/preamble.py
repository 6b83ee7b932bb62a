"""What the lines above a table say of its rate, start and units."""

import re
from collections.abc import Sequence

from edgehar.data.reading import dates, headings
from edgehar.data.reading.formats.sheet import Metadata
from edgehar.runtime.input.units import FACTORS

LONGEST_LINE = 4000  # characters that are searched; some loggers put all they know into one line of JSON
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATES = (
    rf"(?:sampl\w*|output|update|measurement|data|frame|abtast)[ _-]?(?:rate|freq\w*)"
    rf"(?:\W{{0,3}}hz)?\W{{0,6}}{_NUMBER}\s?(k?)",
    rf"^\W*(?:fs|odr|rate|freq\w*|hz)(?:\W{{0,3}}hz)?\W{{1,6}}{_NUMBER}\s?(k?)",
    rf"\b(?:at|@) ?{_NUMBER} ?(k?)hz",
)
_INTERVAL = (  # some loggers call it a rate
    rf"sampl\w*[ _-]?(?:interval|period|time|rate)\W{{0,4}}"
    rf"(?:{_NUMBER} ?([muµ]?s)(?:ec\w*)?\b|([muµ]?s)\W{{1,6}}{_NUMBER})|interval_(ms)\W{{1,4}}{_NUMBER}"
)


def metadata_in(preamble: Sequence[str]) -> Metadata:
    lines = [" ".join(line[:LONGEST_LINE].split()) for line in preamble]
    text = "\n".join(lines).lower()
    order = re.search(r"date format\W*([dmy])\w*\W([dmy])\w*\W([dmy])", text)
    zone = re.search(r"time ?zone\W*(?:gmt|utc) ?([+-])(\d\d?)(?::?(\d\d))?", text)
    named = re.findall(r"\bunits?[:= ]+(\S+) *(\S*)", text)
    stated = [headings.unit_named(unit) for pair in named for unit in pair]
    units = {quantity: set(stated) & set(known) for quantity, known in FACTORS.items()}
    return Metadata(
        _rate(text),
        _start(lines),
        int(f"{zone[1]}{int(zone[2]) * 3600 + int(zone[3] or 0) * 60}") if zone else None,
        "".join(order.groups()) if order and "".join(order.groups()) in ("dmy", "mdy", "ymd") else None,
        {quantity: found.pop() for quantity, found in units.items() if len(found) == 1},
        {name.lower(): value for name, _, value in (line.partition(": ") for line in lines)},
        text,
    )


def _rate(text: str) -> float | None:
    rates, without_intervals = [], re.sub(_INTERVAL, "", text)
    for pattern in _RATES:
        if match := re.search(pattern, without_intervals, re.MULTILINE):
            rates.append(float(match[1].replace(",", ".")) * (1000 if match[2] else 1))
    if match := re.search(_INTERVAL, text):
        number, unit = sorted(filter(None, match.groups()))
        step = float(number.replace(",", ".")) * headings.SECONDS[headings.unit_named(unit)]
        if step and (step < 1 or "time" not in match[0]):  # a long `sampling time` is the recording's length
            rates.append(round(1 / step, 6))
    if match := re.search(r"epoch (?:period|length)\D{0,16}(\d\d):(\d\d):(\d\d)", text):
        seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])
        rates += [1 / seconds] if seconds else []
    return next((rate for rate in rates if 1e-3 <= rate <= 1e6), None)


def _start(lines: Sequence[str]) -> str:
    """A date and time, which may be on two lines, or seconds since 1970."""
    day = clock = ""
    for line in lines:
        match = re.match(
            r"\W*(?:recording )?(?:start(?:ed)?(?: at)?[ _]?(?:date|time)?|date|time)[\s:=,]+(.*)", line, re.I
        )
        value = match[1].strip() if match else ""
        if re.fullmatch(r"[1-3]\d{9}(\.\d*)?", value) or (
            dates.has_date(value) and dates.has_time_of_day(value)
        ):
            return value
        day = day or (value if dates.has_date(value) else "")
        clock = clock or (value if dates.has_time_of_day(value) else "")
    return f"{day} {clock}" if day and clock else ""
