"""How a result shows itself at a prompt and in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from edgehar.base.errors import require
from edgehar.base.tags import Html, tag

Columns = Mapping[str, Any]
"""By title: lists or arrays of one length."""

SHOWN_ROWS = 12
_SHOWN_COLUMNS = 16
_LONGEST_FACT = 80  # characters
_LONGEST_DOUBT = 400
_LEFT = "text-align:left"


class Displayed:
    """Gives a class its `repr`, HTML display and `to_frame`, from its `_facts` and `_columns`.

    A dataclass must say `repr=False`, or it replaces this `repr` with its own.
    """

    def _facts(self) -> Mapping[str, object]:
        """The few things to know at a glance. One that is None or empty is left out."""
        raise NotImplementedError

    def _columns(self) -> Columns:
        raise NotImplementedError

    def _preview(self) -> Columns:
        """The table of the HTML display. Override it where `_columns` is large."""
        return self._columns()

    def to_frame(self) -> Any:
        """As a pandas DataFrame."""
        return frame_of(self._columns())

    def _stated_facts(self) -> dict[str, str]:
        texts = {name: _text(value, _LONGEST_FACT) for name, value in self._facts().items()}
        return {name: text for name, text in texts.items() if text}

    def __repr__(self) -> str:
        facts = "; ".join(f"{name}: {text}" for name, text in self._stated_facts().items())
        return f"<{type(self).__name__} {facts}>"

    def _repr_html_(self) -> str:
        facts = (
            tag("tr", tag("th", name, style=_LEFT), tag("td", text, style=_LEFT))
            for name, text in self._stated_facts().items()
        )
        doubts = getattr(self, "doubts", ())[:SHOWN_ROWS]
        warnings = (tag("p", tag("b", "Warning: "), _text(doubt, _LONGEST_DOUBT)) for doubt in doubts)
        parts = tag("b", type(self).__name__), tag("table", facts), warnings, _table(self._preview())
        # Without these classes, a notebook would typeset a label between two dollar signs.
        return str(tag("div", parts, class_="tex2jax_ignore mathjax_ignore", style="overflow-x:auto"))


def frame_of(columns: Columns) -> Any:
    return require("pandas", "notebook", "to_frame()").DataFrame(columns)


def columns_of(rows: Iterable[Mapping[str, object]]) -> dict[str, list[Any]]:
    """A row that lacks a key has None there."""
    listed = list(rows)
    titles = dict.fromkeys(title for row in listed for title in row)
    return {title: [row.get(title) for row in listed] for title in titles}


def counted(names: Sequence[str], most: int = 6) -> str:
    """Such as `3 (sit, stand, walk)`. Empty where there is no name."""
    shown = [*names[:most], "…"] if len(names) > most else names
    return f"{len(names):,} ({', '.join(shown)})" if any(names) else ""


def duration(seconds: float) -> str:
    if seconds >= 2 * 3600:
        return f"{seconds / 3600:,.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.1f} s"


def _text(value: object, longest: int) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{round(float(value), 3):,}"
    whole = "" if value is None else str(value)
    short = whole if len(whole) <= longest else whole[: longest - 1] + "…"
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in short)


def _table(columns: Columns) -> list[Html]:
    titles = list(columns)[:_SHOWN_COLUMNS]
    count = len(columns[titles[0]]) if titles else 0
    if not count:
        return []
    rows = (
        tag("tr", (tag("td", _text(columns[title][row], _LONGEST_FACT)) for title in titles))
        for row in range(min(count, SHOWN_ROWS))
    )
    head = tag("thead", tag("tr", (tag("th", _text(title, _LONGEST_FACT)) for title in titles)))
    parts = [tag("table", head, tag("tbody", rows), style="white-space:nowrap")]
    if count > SHOWN_ROWS:
        parts.append(tag("p", f"The first {SHOWN_ROWS} of {count:,} rows."))
    if len(columns) > len(titles):
        parts.append(tag("p", f"The first {len(titles)} of {len(columns):,} columns."))
    return parts
