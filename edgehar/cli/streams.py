"""Standard output and standard error that no closed pipe, full disk or narrow encoding turns into a crash."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import typer

_READER_LEFT = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


class _Guarded:
    """Keeps the first failure and drops what follows, so that a command still finishes its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
        self.failure: OSError | None = None
        if isinstance(self._stream, io.TextIOWrapper):
            self._stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guard():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guard():
            self._stream.flush()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[None]:
    """For a whole command. Output that was lost is an error at the end, unless its reader chose to leave."""
    output = _Guarded(sys.stdout)
    streams: Any = output, _Guarded(sys.stderr)
    sys.stdout, sys.stderr = streams
    try:
        yield
    finally:
        output.flush()
        if output.failure and output.failure.errno not in _READER_LEFT:
            raise OSError(output.failure.errno, output.failure.strerror, "standard output")


def stop_if_unread() -> None:
    """Flush standard output, and end a command whose only work is to print if that goes nowhere."""
    sys.stdout.flush()
    if getattr(sys.stdout, "failure", None):
        raise typer.Exit
