"""Choosing how decisions are shown."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edgehar.cli.live.lines import Lines
from edgehar.cli.output import console
from edgehar.runtime.decision.prediction import Prediction

FRAMES_A_SECOND = 8


class Display(Protocol):
    def update(
        self,
        samples: NDArray[np.float32],
        rate_hz: float,
        predictions: Sequence[Prediction],
        truth: str | None = None,
    ) -> None:
        """Show new samples [time, channel] and the decisions that they gave, with the true label if known."""


def has_screen() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


@contextmanager
def open_display(
    title: str, classes: Sequence[str], channels: Sequence[str], *, as_json: bool = False, plain: bool = False
) -> Iterator[Display]:
    """While the live view is up, what is printed to standard error appears above it."""
    if as_json or plain or not has_screen():
        yield Lines(classes, as_json)
        return
    from rich.live import Live

    from edgehar.cli.live.view import View

    view = View(title, classes, channels)
    with Live(
        view, console=console(), refresh_per_second=FRAMES_A_SECOND, redirect_stderr=sys.stderr.isatty()
    ):
        yield view
        view.finish()
