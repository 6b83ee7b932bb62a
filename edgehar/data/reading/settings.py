"""`edgehar.ini`: reading options kept beside the data, for all of it or for some files."""

import configparser
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File, files_at
from edgehar.data.names import listed
from edgehar.data.reading.formats.text import DecodedText
from edgehar.data.reading.options import ReadOptions, flag

_NAMES = "edgehar.ini", "edgehar.ini.txt"  # Notepad and TextEdit add the second ending unseen
_FOLDERS_UP = 3  # so that DATA/edgehar.ini reaches DATA/person/activity/session/file.csv


@dataclass(frozen=True)
class Rule:
    """One section of a settings file that lies in `folder`."""

    folder: PurePosixPath
    section: str
    values: dict[str, Any]

    def reaches(self, path: PurePosixPath) -> bool:
        """The section is a glob of the path below the folder, of a folder on it, or of one name in it."""
        if not path.is_relative_to(self.folder):
            return False
        below, glob = path.relative_to(self.folder), _plain(self.section.replace("\\", "/").strip("/"))
        names = (name for part in (below, *below.parents) for name in (str(part), part.name, part.stem))
        return any(name == glob or fnmatchcase(name, glob) for name in map(_plain, names))


def _plain(name: str) -> str:
    """macOS stores an accent apart from its letter, and an editor joins them."""
    return unicodedata.normalize("NFC", name).strip().lower()


def is_settings_file(file: File) -> bool:
    return file.path.name.lower() in _NAMES


class Settings:
    """The options for each file: flags first, then the nearest `edgehar.ini`, then those above it."""

    def __init__(self, source: Path | None, files: Iterable[File], flags: ReadOptions | None) -> None:
        self._flags = {key: value for key, value in vars(flags or ReadOptions()).items() if value is not None}
        self._root = PurePosixPath()
        self._own: list[Rule] = []
        self.rules: list[Rule] = []
        if source is None:
            return
        self._root = PurePosixPath((source if source.is_dir() else source.parent).absolute().as_posix())
        for folder in reversed(source.absolute().parents[: _FOLDERS_UP + 1]):
            for path in filter(Path.is_file, (folder / name for name in _NAMES)):
                self.rules += _rules(files_at(path)[0], PurePosixPath(folder.as_posix()))
        for file in sorted(filter(is_settings_file, files), key=lambda file: len(file.path.parts)):
            self._own += _rules(file, self._root / file.path.parent)
        self.rules += self._own

    def of(self, path: PurePosixPath) -> ReadOptions:
        rules = (rule for rule in self.rules if rule.reaches(self._root / path))
        return ReadOptions(
            **{key: value for rule in rules for key, value in rule.values.items()} | self._flags
        )

    def unused(self, files: Sequence[File]) -> list[str]:
        """Warnings of sections that reach no file. Those above the source may be meant for others."""
        return [
            f"The section [{rule.section}] of {_NAMES[0]} matches no file or folder, so it has no effect."
            for rule in self._own
            if not any(rule.reaches(self._root / file.path) for file in files)
        ]


def _rules(file: File, folder: PurePosixPath) -> list[Rule]:
    names = {flag(field.name)[2:]: field.name for field in fields(ReadOptions)} | {"rate-hz": "rate_hz"}
    del names["keep-nan"]  # a matter of the model, not of the files
    parser = configparser.ConfigParser(interpolation=None, strict=False, inline_comment_prefixes=("#",))
    rules = []
    try:
        lines = b"".join(DecodedText(file, None).blocks()).decode().split("\n")
        parser.read_string("\n".join(["[*]", *map(str.strip, lines)]), _NAMES[0])
        for glob in parser.sections():
            values: dict[str, Any] = {}
            for key, value in parser[glob].items():
                if not (name := names.get(key.lstrip("-").replace("_", "-"))):
                    raise ValueError(f"there is no setting {key!r}. The settings are: {listed(names)}")
                value = value.strip("\"'")
                if name in ("rate_hz", "max_gap"):
                    values[name] = float(value.lower().rstrip("hzs ").replace(",", "."))
                else:
                    values[name] = str(folder / value) if name == "labels" else value
            ReadOptions(**values)  # which checks them
            rules.append(Rule(folder, glob, values))
    except (configparser.Error, ValueError) as error:
        raise EdgeharError(f"{file.shown}: {str(error).rstrip('.')}.") from None
    return rules
