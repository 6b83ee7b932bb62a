"""`edgehar.ini`: reading options kept beside the data, for all of it or for some files."""

import configparser
import os
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.data.files import File, files_at
from edgehar.data.ledger import Ledger
from edgehar.data.names import listed
from edgehar.data.reading.formats.text import DecodedText
from edgehar.data.reading.options import ReadOptions, flag

_NAMES = "edgehar.ini", "edgehar.ini.txt"  # Notepad and TextEdit add the second ending unseen
_FOLDERS_UP = 3  # so that DATA/edgehar.ini reaches DATA/person/activity/session/file.csv
_OF_THE_STUDY = "layout", "labels"  # which hold for all of a data set or for none of it
_OF_RAW_SIGNAL = "rate_hz", "time_unit", "acc_unit", "gyro_unit", "signs", "axes", "columns"


@dataclass(frozen=True)
class Rule:
    """One section of a settings file that lies in `folder`."""

    folder: PurePosixPath
    section: str
    values: dict[str, Any]
    shown: str  # the file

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
        source = Path(os.path.normpath(source.absolute()))  # `..` would lead through the wrong folders
        self._root = PurePosixPath((source if source.is_dir() else source.parent).as_posix())
        for folder in reversed(source.parents[: _FOLDERS_UP + 1]):
            for path in filter(Path.is_file, (folder / name for name in _NAMES)):
                self.rules += _rules(files_at(path)[0], PurePosixPath(folder.as_posix()))
        for file in sorted(filter(is_settings_file, files), key=lambda file: len(file.path.parts)):
            self._own += _rules(file, self._root / file.path.parent)
        self.rules += self._own

    def of(self, path: PurePosixPath, is_converted: bool = False) -> ReadOptions:
        """What `record` wrote `is_converted`, so settings for a whole folder's raw files pass it by."""
        values: dict[str, Any] = {}
        for rule in self._reaching(path):
            passed_by = _OF_RAW_SIGNAL if is_converted and rule.section == "*" else ()
            values |= {key: value for key, value in rule.values.items() if key not in passed_by}
            if "layout" in rule.values and self._root.is_relative_to(rule.folder):
                # The levels between the settings and the source are no longer among the folders.
                levels = rule.values["layout"].split("/")[len(self._root.relative_to(rule.folder).parts) :]
                values["layout"] = "/".join(levels) or None
        return ReadOptions(**values | self._flags)

    def _reaching(self, path: PurePosixPath) -> list[Rule]:
        return [rule for rule in self.rules if rule.reaches(self._root / path)]

    def remark_on(self, files: Sequence[File], converted: Sequence[File], ledger: Ledger) -> None:
        """Settings that have no effect, and those that come from outside the source."""
        for rule in self.rules:
            is_used = any(rule.reaches(self._root / file.path) for file in files)
            for_study = [key for key in _OF_THE_STUDY if key in rule.values]
            for_raw = [
                flag(key)[2:] for key in _OF_RAW_SIGNAL if key in rule.values and key not in self._flags
            ]
            recorded = [file.shown for file in converted if rule.reaches(self._root / file.path)]
            if rule not in self._own:
                if is_used and rule.values:
                    ledger.guess(
                        f"The settings of {rule.shown} were applied, as it lies in or above the folder."
                    )
            elif not is_used:
                ledger.guess(
                    f"The section [{rule.section}] of {_NAMES[0]} matches no file or folder, so it has "
                    "no effect.",
                    warn=True,
                )
            elif for_study and not rule.reaches(self._root):
                ledger.guess(
                    f"{rule.shown}: {listed(for_study)} has no effect there. It holds for a whole data "
                    "set, so put it in the top folder's settings, above any section.",
                    warn=True,
                )
            if for_raw and recorded and rule.section == "*":
                ledger.guess(
                    f"{rule.shown}: {listed(for_raw)} was not applied to {listed(recorded, 3)}, as `record` "
                    "saves signal that is converted already. To apply it, put it in a section that names the "
                    "files or their folder.",
                    warn=True,
                )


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
            rules.append(Rule(folder, glob, values, file.shown))
    except (configparser.Error, ValueError) as error:
        raise EdgeharError(f"{file.shown}: {str(error).rstrip('.')}.") from None
    return rules
