"""The code blocks and links of the manual."""

import re
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("benchmarks/*.md"))]
_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.S | re.M)


def name_of(page: Path) -> str:
    return page.relative_to(ROOT).as_posix()


def blocks(page: Path) -> list[tuple[str, str]]:
    """Each block's language and code."""
    return [(language, textwrap.dedent(code)) for language, code in _BLOCK.findall(page.read_text("utf-8"))]


def shell_lines(code: str) -> Iterator[str]:
    """The commands of a block, without comments."""
    for line in code.replace("\\\n", " ").splitlines():
        if command := re.sub(r"(^|\s)# .*", "", line).strip():
            yield command


def edgehar_arguments(line: str) -> list[str] | None:
    """None for a line that runs another program."""
    program, *arguments = shlex.split(line)
    return arguments if Path(program).name == "edgehar" else None


def prose(page: Path) -> str:
    return _BLOCK.sub("", page.read_text("utf-8"))


def links(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link that stays in the project."""
    found = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page: Path) -> set[str]:
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}
