"""Time zones, as users name them."""

from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from edgehar.base.errors import EdgeharError


def zone_named(name: str) -> tzinfo:
    """`Europe/Berlin`, or an offset such as `+02:00`."""
    try:
        if name[:1] in ("+", "-"):
            return datetime.strptime(name, "%z").tzinfo or timezone.utc
        return timezone.utc if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise EdgeharError(
            f"Unknown time zone {name!r}. Give a name such as Europe/Berlin, or +02:00."
        ) from None


def local(start: datetime, seconds: float, zone: tzinfo | None) -> datetime:
    """The moment `seconds` after `start`. A start without a zone is a wall clock's reading, and stays one."""
    try:
        moment = start + timedelta(seconds=seconds)
        return moment.astimezone(zone) if zone and start.tzinfo else moment
    except OverflowError:
        raise EdgeharError(
            "The recording's clock runs past the year 9999. Check it with `edgehar inspect`."
        ) from None
