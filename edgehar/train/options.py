"""What the user may choose about training."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.data.names import listed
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

MOST_EPOCHS = 100_000
WIDEST = 8
EVENT_KINDS = "phaser", "fcn"
BY_DISTANCE = "ipd", "ipd-distil", "random", "unpaired", "freeze"  # the transfers that measure distances

# The options that one kind alone takes: that kind, and the values.
OWN_OPTIONS = {
    "transfer": ("ipd", TRANSFERS),
    "backbone": ("ipd", BACKBONES),
    "distance": ("ipd", DISTANCES),
    "domain": ("ci", DOMAINS),
    "grouping": ("ci", GROUPINGS),
}


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """The flags of `edgehar train`. None, or an empty tuple, leaves the choice to edgehar."""

    kind: str = "phaser"
    preset: str = "default"
    width: float | None = None  # in place of the preset's; 1 is the default model
    epochs: int | None = None
    seed: int = 0
    device: str = "auto"
    channels: tuple[str, ...] = ()  # globs
    classes: tuple[str, ...] = ()
    count: tuple[str, ...] = ()  # globs: the classes whose repetitions or steps are counted
    holdout: tuple[str, ...] = ()  # the test people
    target: str | None = None  # a placement
    events: tuple[str, ...] = ()  # the classes that are moments, not states
    false_alarms: float | None = None  # false events an hour to allow
    label_fraction: float = 1.0
    model_rate: float | None = None  # Hz
    window: float | None = None  # seconds
    mounting: str = "auto"  # how the sensor may be worn
    without: tuple[str, ...] = ()  # parts of PhASER to switch off
    transfer: str | None = None  # this and the next two are for the kind `ipd`
    backbone: str | None = None
    distance: str | None = None
    domain: str | None = None  # this and the next are for the kind `ci`
    grouping: str | None = None
    augment: str | None = None  # a generator of more training windows
    student_width: float | None = None  # of the student that --int8 distils from a model that cannot stream

    def __post_init__(self) -> None:
        for field in "channels", "classes", "count", "events", "holdout", "without":
            given = getattr(self, field) or ()
            names = (str(name).strip() for name in (given.split(",") if isinstance(given, str) else given))
            object.__setattr__(self, field, tuple(dict.fromkeys(filter(None, names))))
        for mistaken, message in self._rules():
            if mistaken:
                raise EdgeharError(message)

    @property
    def network(self) -> str:
        """The architecture."""
        return (self.backbone or "phaser") if self.kind == "ipd" else self.kind

    @property
    def method(self) -> str:
        """How the kind `ipd` transfers."""
        return self.transfer or ("ipd" if asks_for_paper(self) else TRANSFERS[0])

    def _choice_rules(self) -> list[tuple[object, str]]:
        rules: list[tuple[object, str]] = []
        for name, (kind, choices) in (OWN_OPTIONS | {"augment": (self.kind, AUGMENTATIONS)}).items():
            if (value := getattr(self, name)) is not None:
                rules += [
                    (value not in choices, f"There is no --{name} {value!r}. Choose: {', '.join(choices)}."),
                    (self.kind != kind, f"--{name} can only go with --model {kind}."),
                ]
        return rules

    def _paper_rules(self) -> list[tuple[object, str]]:
        return [
            (
                self.kind == "ipd" and "distil" in self.method,
                f"The paper has no --transfer {self.method}, so that does not go with --preset paper.",
            ),
            (self.without, "--preset paper builds the whole published model, so it takes no --without."),
        ]

    def _event_rules(self) -> list[tuple[object, str]]:
        is_plain = self.kind in EVENT_KINDS and not (asks_for_paper(self) or self.augment)
        return [
            (
                self.events and not (is_plain and self.label_fraction == 1),
                f"--events has its own way of training. It goes with --model {' or '.join(EVENT_KINDS)}, and "
                "not with --preset paper, --augment or --label-fraction.",
            ),
            (
                _outside(self.false_alarms),
                "--false-alarms must be a number above 0, as no recording can show that there will be none. "
                "One a week is 0.006.",
            ),
        ]

    def _rules(self) -> list[tuple[object, str]]:
        strange = [part for part in self.without if part not in PHASER_PARTS]
        return [
            (self.kind not in MODELS, f"There is no model {self.kind!r}. The kinds are: {listed(MODELS)}."),
            *self._choice_rules(),
            *self._event_rules(),
            *(self._paper_rules() if asks_for_paper(self) else ()),
            (
                self.preset not in (*PRESET_WIDTHS, "paper"),
                f"There is no preset {self.preset!r}. The presets are: {listed(PRESET_WIDTHS)}, paper.",
            ),
            (
                self.mounting not in MOUNTINGS,
                f"There is no --mounting {self.mounting!r}. Choose: {', '.join(MOUNTINGS)}.",
            ),
            (
                self.distance and self.method not in BY_DISTANCE,
                f"--transfer {self.method} takes no --distance. These do: {listed(BY_DISTANCE)}.",
            ),
            (strange, f"PhASER has no part {listed(strange)}. --without takes: {listed(PHASER_PARTS)}."),
            (
                self.without and self.network != "phaser",
                f"--without switches off parts of PhASER, so it does not go with --model {self.network}.",
            ),
            (
                not re.fullmatch(r"auto|cpu|mps|cuda(:[0-9]{1,2})?", self.device),
                f"There is no device {self.device!r}. Choose auto, cpu, mps, cuda or cuda:N.",
            ),
            (_outside(self.epochs, MOST_EPOCHS), f"--epochs must be from 1 to {MOST_EPOCHS}."),
            (not 0 <= self.seed < 1 << 32, f"--seed must be from 0 to {(1 << 32) - 1}."),
            (_outside(self.width, WIDEST), f"--width must be above 0 and at most {WIDEST}."),
            (_outside(self.student_width, WIDEST), f"student_width must be above 0 and at most {WIDEST}."),
            (_outside(self.label_fraction, 1), "--label-fraction must be above 0 and at most 1."),
            (_outside(self.model_rate), "--model-rate must be a number of Hz above 0."),
            (_outside(self.window), "--window must be a number of seconds above 0."),
        ]


def asks_for_paper(options: TrainOptions) -> bool:
    """`recipe_of` says what that means for each kind."""
    return options.preset == "paper"


def for_kind(options: TrainOptions, kind: str) -> TrainOptions:
    """The same options for another kind, less those that it does not take."""
    foreign: dict[str, Any] = {name: None for name, (owner, _) in OWN_OPTIONS.items() if owner != kind}
    return replace(options, kind=kind, **foreign)


def _outside(value: float | None, most: float = 1e9) -> bool:
    return value is not None and not (0 < value <= most and math.isfinite(value))
