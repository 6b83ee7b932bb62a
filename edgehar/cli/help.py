"""The order of the panels in a command's `--help`."""

from typing import Any

from typer.core import TyperCommand

# After a command's own flags come these panels, the commonest first.
PANELS = (
    "Choosing data",
    "Training",
    "Budget",
    "Running the model",
    "Definitions",
    "Reading files",
    "Workers",
    "Research",
)


class PanelledCommand(TyperCommand):
    """Typer shows panels in the order of their first flags, so this sorts the flags."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.params.sort(key=lambda flag: (None, *PANELS).index(getattr(flag, "rich_help_panel", None)))
