"""Stopping long work from another thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

_events: ContextVar[tuple[Event, ...]] = ContextVar("events", default=())


class Cancelled(BaseException):
    """The work was cancelled. Like Ctrl-C it is no failure, so `except Exception` lets it through."""


@contextmanager
def cancelled_by(event: Event) -> Iterator[None]:
    """Once `event` is set, the block's work raises `Cancelled`, and leaves no half-written output.

    Enter the block in the thread that does the work. Any thread may set the event.
    """
    token = _events.set((*_events.get(), event))
    try:
        yield
    finally:
        _events.reset(token)


def stop_if_cancelled() -> None:
    """Every loop that can last a second calls this on each turn."""
    for event in _events.get():
        if event.is_set():
            raise Cancelled
