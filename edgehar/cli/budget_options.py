"""`--max-flash` and `--max-ram`, declared once."""

from typing import TYPE_CHECKING, Annotated

import typer

from edgehar.cli.output import note

if TYPE_CHECKING:
    from edgehar.data import Dataset
    from edgehar.train import TrainOptions
    from edgehar_firmware import Budget


def _size(flag: str, what: str) -> typer.models.OptionInfo:
    text = f"The most {what} that the model and its runtime may take on a Cortex-M4, as in 64K."
    return typer.Option(flag, metavar="SIZE", help=text, rich_help_panel="Budget", show_default=False)


MaxFlash = Annotated[str | None, _size("--max-flash", "flash")]
MaxRam = Annotated[str | None, _size("--max-ram", "RAM")]


def fitted(
    dataset: "Dataset", options: "TrainOptions", budget: "Budget", int8: bool = True
) -> "TrainOptions":
    """`options` with the width that the budget allows, if there is one."""
    if not budget:
        return options
    from edgehar.pipeline import fit_to_budget
    from edgehar_firmware.budget import size_text

    options, size = fit_to_budget(dataset, options, budget, int8=int8)
    if options.student_width:
        plan = f"the student that --int8 distils from this model gets a width of {options.student_width:g}"
    else:
        plan = f"this trains at --width {options.width:g}"
    note(
        f"To fit the budget, {plan}. In {'int8' if int8 else 'float'} "
        f"that is at most {size_text(size.flash_bytes)} of flash and {size_text(size.ram_bytes)} of RAM. "
        "Your own code comes on top."
    )
    return options
