"""Naming and opening a serial port."""

import errno
import re
from typing import TYPE_CHECKING

from edgehar.base.errors import EdgeharError, require
from edgehar.data.names import listed

if TYPE_CHECKING:
    from serial import Serial

DEFAULT_BAUD = 115200
_ADVICE = {
    errno.EACCES: "You may not use it. On Linux, run `sudo adduser $USER dialout`, and log in again.",
    errno.EAGAIN: "Another program has it open. Close that, or the serial monitor.",
    errno.EBUSY: "Another program has it open. Close that, or the serial monitor.",
}


def parse_port(text: str) -> tuple[str, int]:
    """The name and the baud rate of `PORT` or `PORT@BAUD`."""
    found = re.fullmatch(r"([^@]+)(?:@([1-9][0-9]{1,7}))?", text)
    if not found:
        raise EdgeharError(f"{text!r} is no serial port. Give one as in /dev/ttyACM0, COM3 or COM3@9600.")
    return found[1], int(found[2] or DEFAULT_BAUD)


def open_port(name: str, baud: int, timeout: float) -> "Serial":
    """Two readers of one port would each get half of the bytes, so the port is locked."""
    serial = require("serial", "pi", "A serial port")
    try:
        return serial.Serial(name, baud, timeout=timeout, exclusive=True)
    except Exception as error:  # pyserial lets termios.error through, which is no OSError
        code = _code(error)
        if code == errno.ENOENT:
            ports = require("serial.tools.list_ports", "pi", "A serial port").comports()
            reason = f"There is no such port. Ports here: {listed(port.device for port in ports)}."
        else:
            reason = _ADVICE.get(code, f"{error}.")
        raise EdgeharError(f"Cannot open the serial port {name}. {reason}") from error


def _code(error: Exception) -> int:
    """On Windows pyserial sets no errno, and quotes the system's error. Access is denied to a port in use."""
    if "FileNotFoundError(" in str(error):
        return errno.ENOENT
    if "PermissionError(" in str(error):
        return errno.EBUSY
    return getattr(error, "errno", None) or 0
