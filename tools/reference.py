"""Write the reference of commands and of Python from the code: `python -m tools.reference`."""

import dataclasses
import inspect
from collections.abc import Iterable, Iterator
from typing import Any

from tools import surface

FOLDER = surface.ROOT / "docs" / "reference"
NOTICE = "<!-- `python -m tools.reference` writes this page from the code. -->"
# By the start of their parameters' names: the flags that are listed once, their title, and their guide.
SHARED_FLAGS = {"training": ("Training", "../training.md"), "reading": ("Reading files", "../data.md")}


def _summary(thing: Any) -> str:
    """A docstring's first paragraph. A dataclass without one is given its signature, which is left out."""
    text = " ".join(inspect.cleandoc(thing.__doc__ or "").split("\n\n")[0].split())
    return "" if text.startswith(f"{getattr(thing, '__name__', '')}(") else text


def _flag_table(options: Iterable[Any]) -> Iterator[str]:
    yield from ("| Flag | Meaning |", "|---|---|")
    for option in options:
        value = "" if option.is_flag else " " + (option.metavar or option.name.upper())
        spelling = ", ".join([*option.opts, *option.secondary_opts]) + value
        has_default = not option.is_flag and option.default is not None and not option.required
        default = getattr(option.default, "as_posix", lambda: option.default)()  # noqa: B023
        meaning = (
            (option.help or "") + " Required." * option.required + f" Default: `{default}`." * has_default
        )
        yield "| `{}` | {} |".format(*(cell.strip().replace("|", "\\|") for cell in (spelling, meaning)))
    yield ""


def commands_page() -> Iterator[str]:
    yield from (NOTICE, "# Commands", "")
    yield "With `--json`, standard output is one JSON object (for `stream`, one a line), and progress and"
    yield "warnings go to standard error. A mistake is one message and exit status 2. `edgehar --version`"
    yield "prints the version.\n"
    shared: dict[str, dict[str, Any]] = {group: {} for group in SHARED_FLAGS}
    for name, command in surface.commands().items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        usage = " ".join([name, *(p.name.upper() + "..." * (p.nargs < 0) for p in arguments)])
        own, groups = [], []
        for option in command.params:
            if (group := option.name.partition("_")[0]) in shared:
                shared[group].setdefault(option.name, option)
                title = SHARED_FLAGS[group][0]
                groups.append(f"[{title.lower()}](#{_anchor(title)})")
            elif option not in arguments and option.name != "as_json":
                own.append(option)
        more = f" It also takes flags for {' and '.join(dict.fromkeys(groups))}." * bool(groups)
        yield from (f"## `edgehar {usage}`", "", " ".join(command.help.split()) + more, "")
        yield from ("```sh", command.epilog.splitlines()[-1], "```", "")
        yield from _flag_table(own)
    for group, (title, guide) in SHARED_FLAGS.items():
        yield from (f"## {title}", "", f"[The manual]({guide}) explains these.", "")
        yield from _flag_table(shared[group].values())


def _anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def _signature(name: str, function: Any) -> str:
    by_position, by_keyword = surface.parameters(function)
    return f"{name}({', '.join([*by_position, *['*'] * bool(by_keyword), *by_keyword])})"


def _entry(name: str, thing: Any) -> Iterator[str]:
    if not callable(thing):
        yield f"- `{name}` is {thing!r}."
        return
    is_called = not inspect.isclass(thing) or name in surface.BUILT_BY_USERS
    yield f"- `{_signature(name, thing) if is_called else name}` {_summary(thing)}".rstrip()
    members = surface.members(thing) if inspect.isclass(thing) else {}
    if fields := [f"`{member}`" for member, method in members.items() if not method]:
        yield f"  - Has {', '.join(fields)}."
    for member, method in members.items():
        if method:
            yield f"  - `{_signature(member, method)}` {_summary(method)}".rstrip()


def python_page() -> Iterator[str]:
    yield from (NOTICE, "# Python", "")
    yield "Later releases keep all that is on this page, and nothing else. A class shown without arguments is"
    yield "a result, which you do not build yourself. `progress` is called with a stage's name, its steps"
    yield "done and its steps in all, and `notify` with a sentence on a choice that was made for you."
    yield "The `doubts` of a result are the warnings raised on the way to it, and its `summary()` is what its"
    yield "command prints with `--json`. `help()` has the types and the rest of each description."
    for module in surface.MODULES:
        yield from ("", f"## `{module}`", "")
        for name, thing in surface.public(module).items():
            yield from _entry(name, thing)
    yield from ("", "## Other results", "")
    for name, path in surface.RETURNED.items():
        fields = ", ".join(f"`{field.name}`" for field in dataclasses.fields(surface.imported(path)))
        yield f"- `{name}` has {fields}."


def pages() -> dict[str, str]:
    written = {"commands.md": commands_page(), "python.md": python_page()}
    return {name: "\n".join(lines).rstrip() + "\n" for name, lines in written.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8", newline="\n")
