"""The flags of every command that trains, declared once."""

import inspect
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.cli.flags import Command, Flag, with_group
from edgehar.models.spec import (
    AUGMENTATIONS,
    BACKBONES,
    DISTANCES,
    DOMAINS,
    GROUPINGS,
    MODELS,
    MOUNTINGS,
    PHASER_PARTS,
    PRESET_WIDTHS,
    TRANSFERS,
)

# By field of `TrainOptions`.
_DATA = {
    "channels": Flag(str, "GLOB,...", "Use only these channels, such as 'acc_*,gyro_*'."),
    "classes": Flag(str, "NAME,...", "Use only these classes."),
    "count": Flag(
        str,
        "GLOB,...",
        "Count the repetitions of these classes, or their steps if they have English names such as walk or "
        "jog; '*' for all but rest.",
    ),
    "events": Flag(str, "NAME,...", "These classes are moments, such as a fall. Report each one once."),
    "holdout": Flag(str, "PERSON,...", "The test people. By default, the last quarter."),
    "target": Flag(str, "PLACEMENT", "Use only the sensors at this placement."),
}
_TRAINING = {
    "epochs": Flag(int, "N", "Passes over the training data. By default, enough for its size."),
    "preset": Flag(str, "NAME", f"The model's size: {', '.join(PRESET_WIDTHS)}. Or paper, as published."),
    "window": Flag(float, "SECONDS", "The signal behind each decision. By default 128 samples."),
    "false_alarms": Flag(float, "N", "The false events an hour to allow. By default 0.25."),
    "mounting": Flag(str, "HOW", f"How the sensor may be worn, the default first: {', '.join(MOUNTINGS)}."),
    "model_rate": Flag(float, "HZ", "The model's rate. By default the data's, up to 50 for motion sensors."),
    "width": Flag(float, "F", "The layers' width in place of a preset's. The default model has 1."),
    "seed": Flag(int, "N", "Seeds the weights, the batches and the augmentation. By default 0."),
    "device": Flag(str, "NAME", "auto (the default), cpu, mps, cuda or cuda:N."),
}
_RESEARCH = {
    "label_fraction": Flag(float, "F", "Train on this fraction of each class's labelled windows."),
    "augment": Flag(str, "NAME", f"Also train on generated windows: {', '.join(AUGMENTATIONS)}."),
    "without": Flag(str, "PART,...", f"Parts of PhASER to switch off: {', '.join(PHASER_PARTS)}."),
    "transfer": Flag(str, "METHOD", f"For ipd, the default first: {', '.join(TRANSFERS)}."),
    "backbone": Flag(str, "NAME", f"For ipd, the network: {', '.join(BACKBONES)}."),
    "distance": Flag(str, "NAME", f"For ipd, what orders pretraining: {', '.join(DISTANCES)}."),
    "domain": Flag(str, "NAME", f"For ci, what its networks read, the default first: {', '.join(DOMAINS)}."),
    "grouping": Flag(str, "NAME", f"For ci, what has a network of its own: {', '.join(GROUPINGS)}."),
}
_PANELS = {"Choosing data": _DATA, "Training": _TRAINING, "Research": _RESEARCH}


def with_training(command: Command) -> Command:
    """Give a command the training flags that it does not declare itself. It receives them as `training`.

    The command must set the kind itself, as `--model` means more than a kind to most commands.
    """
    own = inspect.signature(command).parameters
    panels = {
        panel: {name: flag for name, flag in flags.items() if name not in own}
        for panel, flags in _PANELS.items()
    }
    return with_group(command, "training", panels, _gather)


def _gather(given: dict[str, Any], arguments: dict[str, Any]) -> object:
    from edgehar.train.options import OWN_OPTIONS, TrainOptions

    kinds = [kind for kind in map(str.strip, str(arguments.get("model")).split(",")) if kind in MODELS]
    if given and kinds:  # some flags are valid with one kind only
        owners = [owner for name, (owner, _) in OWN_OPTIONS.items() if name in given and owner in kinds]
        if len(set(owners)) > 1:
            raise EdgeharError("Flags for ci and flags for ipd cannot go in one command. Give each its own.")
        owners += [kind for kind in kinds if "without" in given and kind in ("phaser", "ipd")]
        given["kind"] = (owners or kinds)[0]
    return TrainOptions(**given)
