"""pyserial's errors, as each of its back ends raises them."""

import errno
import os

import pytest
import serial

from edgehar import EdgeharError
from edgehar.sources.serial_port import open_port


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        (FileNotFoundError(2, "Das System kann die angegebene Datei nicht finden."), "There is no such port"),
        (PermissionError(13, "Access is denied."), "Another program has it open"),
    ],
)
def test_on_windows_an_absent_or_taken_port_gets_its_advice_too(monkeypatch, cause, advice):
    def refuse(name, *_, **__):
        raise serial.SerialException(f"could not open port {name!r}: {cause!r}")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(EdgeharError, match=advice):
        open_port("COM3", 9600, 0.1)


@pytest.mark.parametrize("step", ["tcsetattr", "tcflush"])
def test_a_board_that_is_unplugged_while_its_port_opens_gets_a_message(monkeypatch, step):
    termios = pytest.importorskip("termios")

    def vanish(*_):
        raise termios.error(errno.EIO, "Input/output error")

    monkeypatch.setattr(termios, step, vanish)
    board, port = os.openpty()
    try:
        with pytest.raises(EdgeharError, match="Input/output error"):
            open_port(os.ttyname(port), 9600, 0.1)
    finally:
        os.close(board)
        os.close(port)
