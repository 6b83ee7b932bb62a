"""Building HTML. Every string is escaped unless it was made here, so a label can never become markup."""

import html
from collections.abc import Iterable


class Html(str):
    """Text that is markup already."""


Content = str | Iterable["Content"] | None


def _text(value: object) -> str:
    """Control characters are spelt out, among them those that would reverse the words that follow."""
    letters = (c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))
    return html.escape("".join(letters))


def joined(content: Content) -> Html:
    if isinstance(content, str):
        return content if isinstance(content, Html) else Html(_text(content))
    return Html("".join(map(joined, content or ())))


def _attribute(key: str, value: object) -> str:
    text = _text(f"{value:.2f}" if isinstance(value, float) else value)
    return f' {key.rstrip("_").replace("_", "-")}="{text}"'


def tag(name: str, /, *content: Content, **attributes: object) -> Html:
    """`class_` gives the attribute `class`, and `aria_label` gives `aria-label`."""
    written = "".join(_attribute(key, value) for key, value in attributes.items() if value is not None)
    return Html(f"<{name}{written}>{joined(content)}</{name}>")
