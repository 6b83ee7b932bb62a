"""What serial monitors and sketches wrap around their numbers. Rewriting keeps each line on its number."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

_VALUE = rb"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rb"(?<!\w)([A-Za-z][\w.]{0,30}) ?[:=][ \t]{0,8}" + _VALUE + rb"(?![\d.:/-])")
_TRIPLE = re.compile(  # `Rotation X: 0.1, Y: 0.2, Z: 0.3 rad/s`
    rb"([A-Za-z][A-Za-z ()/^\d]{0,40}?)[:\s]{1,8}"
    + rb"[,;|\s]{1,8}".join(b"[%b] ?[:=][ \t]{0,8}(%b)" % (axis, _VALUE) for axis in (b"xX", b"yY", b"zZ"))
    + rb"(?: ?(m/s\S{0,3}|m?g|m?dps|\S{1,7}/s(?:ec)?|uT)(?![^\s,;|]))?"
)
_MONITOR_STAMP = re.compile(rb"^\[?(\d\d:\d\d:\d\d[.:]\d+)(?: -> | > |\] ?)", re.MULTILINE)
_QUOTED = re.compile(rb'^"((?:[^"\n]|"")*)"[;,]*$', re.MULTILINE)
_BRACKETS = re.compile(rb"^[(\[]|[)\]],?$", re.MULTILINE)


@dataclass(frozen=True)
class Wrapping:
    stamp_separator: bytes = b""  # `12:00:01.250 -> 0.1,0.2`: what takes the arrow's place
    keys: tuple[bytes, ...] = ()  # `ax:0.1 ay:0.2`
    sensors: tuple[tuple[bytes, bytes], ...] = ()  # names and units of `_TRIPLE`s, on one line or several
    brackets: bool = False  # `(0.1, 0.2)`
    semicolon: bool = False  # `0.1,0.2;`
    quotes: bool = False  # `"0.1,0.2"`, from a spreadsheet that took the whole line for one cell

    def remove(self, block: bytes) -> bytes:
        if self.quotes:
            block = _QUOTED.sub(lambda line: line[1].replace(b'""', b'"'), block)
        if self.semicolon:
            block = re.sub(rb",?;[ \t]*$", b"", block, flags=re.MULTILINE)
        if self.brackets:
            block = _BRACKETS.sub(b"", block)
        if self.stamp_separator:
            block = _MONITOR_STAMP.sub(rb"\1" + self.stamp_separator, block)
        if self.keys:
            block = b"\n".join(map(self._values, block.split(b"\n")))
        if self.sensors:
            block = b"\n".join(map(self._triples, block.split(b"\n")))
        return block

    def _triples(self, line: bytes) -> bytes:
        found = {(name, unit): b",".join(values) for name, *values, unit in _TRIPLE.findall(line)}
        if not found.keys() & set(self.sensors):
            is_aside = _PAIR.search(line) and not re.search(rb"(?i)\b[xyz] ?[:=]", line)  # a temperature, say
            return b"# " + line if is_aside else line.replace(b",", b" ")
        stamp = [line.partition(b",")[0]] if self.stamp_separator else []
        return b",".join(stamp + [found.get(sensor, b",,") for sensor in self.sensors])

    def _values(self, line: bytes) -> bytes:
        pairs = list(_PAIR.finditer(line))
        if tuple(pair[1] for pair in pairs) != self.keys:
            return line.replace(b",", b" ")
        stamp = [line.partition(b",")[0]] if self.stamp_separator else []
        return b",".join(stamp + [re.split(rb"[:=]", pair[0])[1] for pair in pairs])

    @property
    def titles(self) -> list[str]:
        names = [key.decode() for key in self.keys]
        for name, unit in self.sensors:
            names += [f"{name.decode()} {axis}" + f" ({unit.decode()})" * bool(unit) for axis in "XYZ"]
        return ["time"] * bool(self.stamp_separator) + names if names else []


def wrapping_of(lines: Sequence[bytes]) -> Wrapping:
    """Judged from a sample of a file's lines."""

    def most(count: int) -> bool:
        return count > len(lines) / 2

    stamped = most(sum(bool(_MONITOR_STAMP.match(line)) for line in lines))
    named = Counter((name, unit) for line in lines for name, *_, unit in _TRIPLE.findall(line[:1000]))
    sensors = tuple(sensor for sensor, count in named.items() if count > len(lines) / 8)
    if len(sensors) > 1:
        return Wrapping(b"," * stamped, sensors=sensors)
    keys, count = Counter(tuple(_PAIR.findall(line)) for line in lines).most_common(1)[0]
    if len(keys) >= 2 and most(count):
        return Wrapping(b"," * stamped, keys)
    separator = next(
        (mark for mark in (b"\t", b";", b",") if most(sum(mark in line for line in lines))), b" "
    )
    return Wrapping(
        separator * stamped,
        brackets=not stamped
        and most(sum(len(_BRACKETS.findall(line)) == 2 and line.count(b"(") < 2 for line in lines)),
        quotes=most(sum(bool(_QUOTED.match(line)) and len(re.findall(_VALUE, line)) > 2 for line in lines)),
        semicolon=most(sum(line.rstrip().endswith(b";") and line.count(b";") == 1 for line in lines)),
    )
