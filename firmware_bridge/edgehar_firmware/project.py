"""The files of a project: templates filled in, and the model beside its runtime."""

import re
from dataclasses import dataclass
from importlib import resources

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.channels import unit_of
from edgehar_export.c_writer import c_sources

Files = dict[str, str]  # text, by its path in the project

_TEMPLATES = resources.files("edgehar_firmware") / "templates"


@dataclass(frozen=True, eq=False)
class Model:
    """A bundle, and its name in C: `edgehar_<name>`."""

    bundle: Bundle
    name: str = "model"

    def renamed(self, text: str) -> str:
        """Templates are written for the default name."""
        text = re.sub(r"\bedgehar_model(?!_t\b)", f"edgehar_{self.name}", text)
        return re.sub(r"\bEDGEHAR_MODEL(?=_)", f"EDGEHAR_{self.name.upper()}", text)

    def templates(self, folder: str, **values: object) -> Files:
        """Each file of a folder of templates, with `@key@` replaced by its value."""
        filled = {key: self.renamed(str(value)) for key, value in values.items()} | {"model": self._card()}
        return {
            self.renamed(file.name): re.sub(
                r"@(\w+)@", lambda found: filled[found[1]], self.renamed(file.read_text("ascii"))
            )
            for file in (_TEMPLATES / folder).iterdir()
        }

    def library(self, folder: str, step: str | None = None) -> Files:
        """The runtime, the model and the serial link, in `folder`."""
        bundle = self.bundle
        described = bundle.graph, bundle.classes, bundle.channels, bundle.rate_hz
        files = c_sources(*described, self.name, live=bundle.live, step=step)
        link = self.templates("link")
        if re.search(rf"\bedgehar_{self.name}\b", "".join(link.values())):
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


def _one_line(name: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)
