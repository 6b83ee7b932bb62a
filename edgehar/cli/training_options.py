"""The flags of every command that trains, declared once."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from edgehar.models.spec import (
    AUGMENTATIONS,
    BACKBONES,
    DISTANCES,
    DOMAINS,
    GROUPINGS,
    MODELS,
    PHASER_PARTS,
    PRESET_WIDTHS,
    TRANSFERS,
)


def _flag(name: str, kind: Any, metavar: str, text: str) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Training", show_default=False)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_FLAGS = (
    _flag("channels", str, "GLOB,...", "Use only these channels, such as 'acc_*,gyro_*'."),
    _flag("classes", str, "NAME,...", "Use only these classes."),
    _flag("holdout", str, "PERSON,...", "The test people. By default, the last quarter."),
    _flag("target", str, "PLACEMENT", "Use only the sensors at this placement."),
    _flag("label_fraction", float, "F", "Train on this fraction of each class's labelled windows."),
    _flag("epochs", int, "N", "Passes over the training data. By default, enough for its size."),
    _flag("seed", int, "N", "Seeds the weights, the batches and the augmentation. By default 0."),
    _flag("preset", str, "NAME", f"The model's size: {', '.join(PRESET_WIDTHS)}. Or paper, as published."),
    _flag("width", float, "F", "The layers' width in place of a preset's. The default model has 1."),
    _flag("device", str, "NAME", "auto (the default), cpu, mps, cuda or cuda:N."),
    _flag("model_rate", float, "HZ", "The model's rate. By default the data's, up to 50 for motion sensors."),
    _flag("window", float, "SECONDS", "The signal behind each decision. By default 128 samples."),
    _flag("without", str, "PART,...", f"Parts of PhASER to switch off: {', '.join(PHASER_PARTS)}."),
    _flag("transfer", str, "METHOD", f"For ipd, the default first: {', '.join(TRANSFERS)}."),
    _flag("backbone", str, "NAME", f"For ipd, the network: {', '.join(BACKBONES)}."),
    _flag("distance", str, "NAME", f"For ipd, what orders pretraining: {', '.join(DISTANCES)}."),
    _flag("domain", str, "NAME", f"For ci, what its networks read, the default first: {', '.join(DOMAINS)}."),
    _flag("grouping", str, "NAME", f"For ci, what has a network of its own: {', '.join(GROUPINGS)}."),
    _flag("augment", str, "NAME", f"Also train on generated windows: {', '.join(AUGMENTATIONS)}."),
)


def with_training(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the training flags, in place of its parameter `training: TrainOptions`.

    The command must set the kind itself, as `--model` means more than a kind to most commands.
    """
    signature = inspect.signature(command)
    flags = [flag for flag in _FLAGS if flag.name not in signature.parameters]  # the command's own come first

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from edgehar.train.options import OWN_OPTIONS, TrainOptions

        given = {flag.name: value for flag in flags if (value := arguments.pop(flag.name)) is not None}
        kinds = [kind for kind in map(str.strip, str(arguments.get("model")).split(",")) if kind in MODELS]
        if given and kinds:  # some flags are valid with one kind only
            owners = [owner for name, (owner, _) in OWN_OPTIONS.items() if name in given and owner in kinds]
            given["kind"] = (owners or kinds)[0]
        command(training=TrainOptions(**given), **arguments)

    own = [p.replace(kind=p.KEYWORD_ONLY) for p in signature.parameters.values() if p.name != "training"]
    run.__signature__ = signature.replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *flags)}
    return run
