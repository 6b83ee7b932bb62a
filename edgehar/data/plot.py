"""What edgehar's pictures share."""

from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

from edgehar.base.errors import EdgeharError, require
from edgehar.base.ownership import FileKind

_FORMATS = (".png", ".svg", ".pdf")
_CREATOR = "Drawn by edgehar"
_FILE = FileKind("a plot", _CREATOR.encode(), within=64 << 20)  # a PDF names its creator at the end


def check_plot(path: Path) -> None:
    """Refuse now what would fail after the work is done."""
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise EdgeharError(f"A plot's name ends in {', '.join(_FORMATS)}, and {path} is no such file.")
    _FILE.check(path)
    require("matplotlib", "plot", "Drawing a plot")


def new_figure(height: float) -> Any:
    """It is made without pyplot, which would keep it for ever and may want a screen."""
    figure = require("matplotlib.figure", "plot", "Drawing a plot").Figure((12, height), layout="constrained")
    figure._repr_png_ = partial(_png, figure)  # a notebook knows figures only once pyplot has been used
    return figure


def _png(figure: Any) -> bytes:
    picture = BytesIO()
    _write(figure, picture, "png")
    return picture.getvalue()


def _write(figure: Any, target: Path | BytesIO, kind: str) -> None:
    with catch_warnings():
        filterwarnings("ignore", "Glyph")
        figure.savefig(target, format=kind, dpi=110, metadata={"Creator": _CREATOR})


def plain(text: str, most: int = 40) -> str:
    """A user's text, kept from being read as mathematics."""
    short = text if len(text) <= most else "…" + text[1 - most :]
    return "".join(letter if letter.isprintable() else "?" for letter in short).replace("$", r"\$")


def class_colour(number: int) -> Any:
    colours = require("matplotlib", "plot", "Drawing a plot").colormaps["tab20"].colors
    order = [0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7, 9, 11, 13, 17, 19]  # greys are kept for no activity
    return colours[order[number % len(order)]]


def save(figure: Any, path: Path) -> None:
    with _FILE.writing(path) as unfinished:
        _write(figure, unfinished, path.suffix[1:].lower())


def time_unit(seconds: float) -> tuple[str, float]:
    return ("hours", 3600) if seconds > 3 * 3600 else ("minutes", 60) if seconds > 600 else ("seconds", 1)
