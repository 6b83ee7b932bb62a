"""The lines of `Name: value` in which ActiGraph and GENEActiv state a device's settings."""

import math
import re

_ZONE = re.compile(r"(?:GMT|UTC)?\s*([+-]?)\s*(\d{1,2})(?:[:.](\d\d))?(?:[:.]\d\d)?")


class SettingsText:
    def __init__(self, text: bytes) -> None:
        lines = text.decode("utf-8-sig", errors="replace").replace("\0", "").splitlines()
        pairs = (line.partition(":") for line in reversed(lines))  # so that the first of a name counts
        self._values = {name.strip().lower(): value.strip() for name, _, value in pairs}

    def text(self, name: str) -> str:
        return self._values.get(name, "")

    def number(self, name: str) -> float:
        """NaN if there is none. The maker's program writes a decimal comma where the computer uses one."""
        found = re.match(r"-?\d{1,20}([.,]\d+)?", self.text(name))
        return float(found[0].replace(",", ".")) if found else math.nan

    def zone(self, name: str) -> int | None:
        """Seconds ahead of UTC."""
        found = _ZONE.fullmatch(self.text(name))
        if not found or int(found[2]) > 14:
            return None
        seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60
        return -seconds if found[1] == "-" else seconds
