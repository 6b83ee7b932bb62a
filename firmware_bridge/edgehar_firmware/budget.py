"""What a model costs a microcontroller, and how much it may."""

import re
from dataclasses import dataclass
from decimal import Decimal

from edgehar.base.errors import EdgeharError

_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}
_SIZE = re.compile(r"(\d{1,12}(?:\.\d{1,6})?) ?(?:([kmg])i?)?(?:b|bytes?)?", re.ASCII)


@dataclass(frozen=True)
class Footprint:
    """The model and the runtime together, without the application around them."""

    flash_bytes: int
    state_bytes: int
    stack_bytes: int
    measured: bool = False  # whether it is from a real build, or else an estimate

    @property
    def ram_bytes(self) -> int:
        return self.state_bytes + self.stack_bytes


class Budget:
    """The most flash and RAM that a model may take: bytes, or text such as `64K`, `64KiB` or `1.5 MB`."""

    def __init__(self, flash: int | str | None = None, ram: int | str | None = None) -> None:
        self.flash_bytes = _parse_size(flash, "--max-flash")
        self.ram_bytes = _parse_size(ram, "--max-ram")

    def __bool__(self) -> bool:
        return self.flash_bytes is not None or self.ram_bytes is not None

    def excess(self, footprint: Footprint) -> str:
        """What does not fit, in words. Empty if all does."""
        parts = (
            ("flash", footprint.flash_bytes, self.flash_bytes),
            ("RAM", footprint.ram_bytes, self.ram_bytes),
        )
        return ", and ".join(
            f"{size_text(needed)} of {what}, which is {needed - most:,} over --max-{what.lower()} {most:,}"
            for what, needed, most in parts
            if most is not None and needed > most
        )


def size_text(size: int) -> str:
    return f"{size:,} bytes ({size / 1024:,.1f} KiB)"


def _parse_size(given: int | str | None, flag: str) -> int | None:
    """K, kB and KiB are all 1024 bytes, as in every chip's data sheet."""
    if given is None:
        return None
    text = str(given).strip().lower()
    if re.fullmatch(r"0x[0-9a-f]{1,10}", text):
        text = str(int(text, 16))
    text = re.sub(r"(?<=\d)[,_](?=\d{3}([,_]\d{3})* ?(b|bytes)?$)", "", text)
    found = _SIZE.fullmatch(text)
    size = int(Decimal(found[1]) * _UNITS[found[2] or ""]) if found and (found[2] or "." not in text) else 0
    if size <= 0:
        raise EdgeharError(f"{flag} takes a size such as 64K, 64KiB, 1.5M or 65536, not {given!r}.")
    return size
