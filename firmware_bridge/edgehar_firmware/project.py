"""The files of a project: templates filled in, and the model beside its runtime."""

import re
from dataclasses import asdict, dataclass
from importlib import resources

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import unit_of
from edgehar_export.c_writer import c_sources
from edgehar_firmware.room import Room

Files = dict[str, str]  # text, by its path in the project

_TEMPLATES = resources.files("edgehar_firmware") / "templates"


@dataclass(frozen=True, eq=False)
class Model:
    """A bundle, and its name in C: `edgehar_<name>`."""

    bundle: Bundle
    name: str = "model"
    room: Room | None = None  # in firmware that takes updates

    def renamed(self, text: str) -> str:
        """Templates are written for the default name."""
        text = re.sub(r"\bedgehar_model(?!_t\b)", f"edgehar_{self.name}", text)
        return re.sub(r"\bEDGEHAR_MODEL(?=_)", f"EDGEHAR_{self.name.upper()}", text)

    def templates(self, folder: str, **values: object) -> Files:
        """Each file of a folder of templates, with `@key@` replaced by its value.

        A line that starts with `@updates@` is only for firmware that takes updates.
        """
        filled = {key: self.renamed(str(value)) for key, value in values.items()} | {"model": self._card()}
        files = {}
        for file in (_TEMPLATES / folder).iterdir():
            text = self.renamed(file.read_text("ascii"))
            text = re.sub(r"(?m)^@updates@(.*\n)", r"\1" if self.room else "", text)
            files[self.renamed(file.name)] = re.sub(r"@(\w+)@", lambda found: filled[found[1]], text)
        return files

    def library(self, folder: str, step: str | None = None) -> Files:
        """The runtime, the model and the serial link, in `folder`."""
        bundle = self.bundle
        described = bundle.graph, bundle.classes, bundle.channels, bundle.rate_hz
        files = c_sources(*described, self.name, live=bundle.live, step=step)
        link = self.templates("link")
        if self.room:
            link |= self.templates("update", **asdict(self.room)) | _runtime_for_any_model()
        code = re.sub(r"/\*.*?\*/", "", "\n".join([*link, *link.values()]), flags=re.DOTALL)
        if re.search(rf"\bedgehar_{self.name}\b", code):
            raise EdgeharError(f"The serial link uses the name edgehar_{self.name} itself. Choose another.")
        return {f"{folder}/{file}": text for file, text in (files | link).items()}

    def _card(self) -> str:
        """Names stand in an indented block, where Markdown takes everything as text."""
        bundle = self.bundle
        channels = [f"{_one_line(name)} ({unit_of(name) or 'as recorded'})" for name in bundle.channels]
        lines = [
            f"The model takes {bundle.rate_hz:g} samples a second, and first decides after "
            f"{bundle.graph.window}. Each sample holds, in order:",
            "",
            *(f"    {channel}" for channel in channels),
            "",
            "Acceleration includes gravity, and reads +9.8 on the axis that points up. The labels are:",
            "",
            *(f"    {number}  {_one_line(name)}" for number, name in enumerate(bundle.classes)),
        ]
        return "\n".join(lines)


def placed(files: Files, places: dict[str, str]) -> Files:
    """The files, with those that `places` names moved to their paths."""
    return {places.get(name, name): text for name, text in files.items()}


def _runtime_for_any_model() -> Files:
    """With the loader. An update may bring events or counts, or be of the other precision."""
    core = resources.files("edgehar.runtime") / "c"
    files = {file.name: file.read_text("ascii") for file in core.iterdir() if file.is_file()}
    files |= {f"loader/{file.name}": file.read_text("ascii") for file in (core / "loader").iterdir()}
    parts = "loader/edgehar_parts.h"
    files[parts] = files[parts].replace("_REASONS 1", "_REASONS 0")
    return {name: text for name, text in files.items() if name.endswith((".c", ".h"))}


def _one_line(name: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)
