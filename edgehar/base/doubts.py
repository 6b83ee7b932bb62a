"""Doubts about the input: each is a warning, and also part of the result of the work that raised it.

Python's warning filters belong to the whole process, and show a repeated warning only once. So doubts are
collected apart from them, for each thread and each asyncio task.
"""

import functools
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from edgehar.base.errors import InputWarning


@dataclass(frozen=True, eq=False)
class Doubted:
    """A result with the doubts that arose on the way to it, each once and in order."""

    doubts: tuple[str, ...] = field(default=(), kw_only=True, compare=False)

    def summary(self) -> dict[str, Any]:
        """What the command prints with `--json`. That leaves out the doubts, which it prints as warnings."""
        shown = {name: value for name, value in asdict(self).items() if name != "doubts"}
        return {name: str(value) if isinstance(value, Path) else value for name, value in shown.items()}


@dataclass(frozen=True)
class _Listeners:
    lists: tuple[list[str], ...] = ()
    warns: bool = True


_listeners: ContextVar[_Listeners] = ContextVar("listeners")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=Doubted)


def doubt(message: str, stacklevel: int = 1) -> None:
    """Raise an `InputWarning`, and add it to the result in the making. `stacklevel` is as for `warn`."""
    listeners = _listeners.get(_Listeners())
    for doubts in listeners.lists:
        if message not in doubts:
            doubts.append(message)
    if listeners.warns:
        warnings.warn(message, InputWarning, stacklevel=stacklevel + 1)


@contextmanager
def collected_doubts(*, held: bool = False) -> Iterator[list[str]]:
    """The list that the block's doubts are added to. Those that are `held` go nowhere else."""
    doubts: list[str] = []
    outer = _Listeners(warns=False) if held else _listeners.get(_Listeners())
    token = _listeners.set(replace(outer, lists=(*outer.lists, doubts)))
    try:
        yield doubts
    finally:
        _listeners.reset(token)


def with_doubts(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Fill in the `doubts` of a function's result."""

    @functools.wraps(function)
    def collecting(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with collected_doubts() as doubts:
            return replace(function(*arguments, **keywords), doubts=tuple(doubts))

    return collecting
