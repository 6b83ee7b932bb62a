"""The parts that a page is made of, and how it writes figures."""

from collections.abc import Iterable, Sequence

from edgehar.base.tags import Content, Html, tag


def section(title: str, *content: Content) -> Html:
    return tag("section", tag("h2", title), content)


def panel(title: str, *content: Content) -> Html:
    return tag("div", tag("h3", title), content)


def columns(*panels: Content) -> Html:
    """Side by side where there is room."""
    return tag("div", panels, class_="columns")


def paragraph(*content: Content) -> Html:
    return tag("p", content)


def aside(*content: Content) -> Html:
    return tag("p", content, class_="aside")


def table(header: Sequence[str], rows: Iterable[Sequence[Content]]) -> Html:
    body = (tag("tr", tag("th", row[0], scope="row"), (tag("td", cell) for cell in row[1:])) for row in rows)
    head = tag("thead", tag("tr", (tag("th", title, scope="col") for title in header)))
    return tag("div", tag("table", head, tag("tbody", body)), class_="scroll")


def tiles(*figures: tuple[str, str, str]) -> Html:
    """Each is a name, a value and a remark."""
    made = (
        tag("div", tag("span", name), tag("b", value), tag("span", more)) for name, value, more in figures
    )
    return tag("div", made, class_="tiles")


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def points(share: float) -> str:
    """A difference between two accuracies."""
    return f"{100 * share:.1f} points"


def span(interval: Sequence[float] | None) -> str:
    return f"{interval[0]:.1%} to {interval[1]:.1%}" if interval else "no interval from one person"


def kibibytes(size: int | None) -> str:
    return "–" if size is None else f"{size / 1024:,.1f} KiB"


def person(name: str) -> str:
    """A name as it can stand in a sentence."""
    return "the unnamed wearer" if not name else name if name[0].isalpha() else f"person {name}"
