"""How a model is trained. The options are resolved here, once, and training reads only the result."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from edgehar.data import Dataset
from edgehar.models.spec import DISTANCES, DOMAINS, GROUPINGS, PRESET_WIDTHS, STREAMING, Spec
from edgehar.train import generator_settings
from edgehar.train.options import TrainOptions, asks_for_paper

DEFAULT_EPOCHS = 16
DEFAULT_STEPS = 2000, 30_000  # the fewest and the most, where no epochs are asked for
SHORTEST_EPOCH = 20  # steps


@dataclass(frozen=True)
class Architecture:
    """The fields of a `Spec` that do not come from the data."""

    kind: str = "phaser"
    width: float = 1.0
    without: tuple[str, ...] = ()
    paper: bool = False
    domain: str = DOMAINS[0]
    grouping: str = GROUPINGS[0]
    has_events: bool = False

    @property
    def streams(self) -> bool:
        return self.kind in STREAMING and not self.paper

    def spec(self, dataset: Dataset, scales: tuple[float, ...], window: int) -> Spec:
        return Spec(
            channels=dataset.channels, scales=scales, classes=dataset.classes, window=window, **vars(self)
        )


@dataclass(frozen=True, eq=False)
class StartingWeights:
    """Each replaces the network's seeded tensor of the same name, if their shapes agree."""

    arrays: Mapping[str, NDArray[Any]]

    def __repr__(self) -> str:
        """By content, as the fingerprint is made of it."""
        summary = hashlib.sha256()
        for name, array in sorted(self.arrays.items()):
            summary.update(repr((name, array.shape)).encode() + array.tobytes())
        return f"StartingWeights({summary.hexdigest()})"


@dataclass(frozen=True)
class Augmentation:
    degrees: float = 35.0  # the sensor turns by up to this
    warp: float = 0.2  # the speed changes by up to e to this power
    vigour: float = 0.2  # standard deviation of the log of the gain on movement about the window's mean
    channel_vigour: float = 0.1  # the same, for each channel on its own
    silence: float = 0.3  # the chance that a sensor reads zero, where there are many; with two, none does
    hilbert: float = 0.05  # the share of windows that are shifted in phase


NO_AUGMENTATION = Augmentation(0, 0, 0, 0, 0, 0)


@dataclass(frozen=True)
class OptimiserSettings:
    muon: bool = True  # for the weight matrices; Adam takes the rest
    scheduled: bool = True  # the rate warms up, then falls in a line to zero
    rate: float = 6e-3  # this and the next two are Adam's
    second_momentum: float = 0.99
    penalty: float = 0.0  # L2


def adam(rate: float, penalty: float = 0.0) -> OptimiserSettings:
    """Adam as papers use it: for every parameter, and at a steady rate."""
    return OptimiserSettings(muon=False, scheduled=False, rate=rate, second_momentum=0.999, penalty=penalty)


@dataclass(frozen=True)
class AsamSettings:
    normalised: bool = True  # see `Penalties`
    disjoint: bool = False  # the second phase has only the people that the first had not, or else everyone
    second_phase: bool = True  # without it, the first has all the people and all the steps


@dataclass(frozen=True)
class TransferSettings:
    distance: str = DISTANCES[0]
    source_rate: float = 1.0  # as a share of the rate at the target
    one_against_rest: bool = False  # whether cross-validation follows the IPD paper's protocol


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that shapes a model's weights, besides the data. The defaults are those of `edgehar train`."""

    network: Architecture = Architecture()
    start: StartingWeights | None = None
    method: str = "plain"  # a key of `METHODS`
    optimiser: OptimiserSettings = OptimiserSettings()
    augmentation: Augmentation = Augmentation()
    mounting: str = "auto"  # of MOUNTINGS; a `Task` has the one that `auto` chose
    class_shares: tuple[float, ...] = ()  # [class]: how often each is drawn; by default, equally
    generator: generator_settings.Settings | None = None  # of more training windows
    batch: int = 64  # windows
    epochs: int | None = None
    shares_steps: bool = True  # among a method's stages; otherwise each stage takes the epochs in full
    label_smoothing: float = 0.1
    margin: float = 0.05  # see `latest_near_best`
    label_fraction: float = 1.0
    seed: int = 0
    asam: AsamSettings = AsamSettings()
    transfer: TransferSettings = TransferSettings()

    def steps(self, windows: int) -> int:
        epoch = max(math.ceil(windows / self.batch), SHORTEST_EPOCH)
        if self.epochs:
            return self.epochs * epoch
        return min(max(DEFAULT_EPOCHS * epoch, DEFAULT_STEPS[0]), DEFAULT_STEPS[1])


_BEST_OF_ADAM: dict[str, Any] = {"optimiser": adam(1e-3), "label_smoothing": 0.0, "margin": 0.0}

# What each kind's paper does otherwise than edgehar.
_PUBLISHED: dict[str, dict[str, Any]] = {
    # Appendix D, which gives no batch.
    "phaser": {**_BEST_OF_ADAM, "method": "paper-phaser", "epochs": 150, "batch": 32},
    # Table 5. The paper stops early, and gives no number of epochs.
    "asam": {
        **_BEST_OF_ADAM,
        "epochs": 100,
        "batch": 512,
        "shares_steps": False,
        "asam": AsamSettings(normalised=False, disjoint=True),
    },
    # Appendix B.2.
    "ci": {"method": "paper-ci", "epochs": 50, "optimiser": adam(1e-3, penalty=1e-5), "label_smoothing": 0.0},
    "ipd": {
        "epochs": 100,
        "optimiser": OptimiserSettings(muon=False, scheduled=False, rate=1e-3),
        "label_smoothing": 0.0,
        "shares_steps": False,
    },
}


def recipe_of(options: TrainOptions) -> Recipe:
    network = Architecture(
        options.network,
        options.width or PRESET_WIDTHS.get(options.preset, 1.0),
        options.without,
        domain=options.domain or DOMAINS[0],
        grouping=options.grouping or GROUPINGS[0],
        has_events=bool(options.events),
    )
    has_hilbert = network.kind == "phaser" and "hilbert" not in network.without
    recipe = Recipe(
        network=network,
        method={"ci": "ci", "asam": "asam", "ipd": options.method}.get(options.kind, "plain"),
        augmentation=Augmentation() if has_hilbert else Augmentation(hilbert=0),
        mounting=options.mounting,
        generator=generator_settings.DEFAULT if options.augment else None,
        epochs=options.epochs,
        label_fraction=options.label_fraction,
        seed=options.seed,
        transfer=TransferSettings(options.distance or DISTANCES[0]),
    )
    if options.events:
        return replace(recipe, method="events", augmentation=Augmentation(hilbert=0))
    return _as_published(recipe, options.kind) if asks_for_paper(options) else recipe


def _as_published(usual: Recipe, kind: str) -> Recipe:
    recipe = replace(usual, **_PUBLISHED.get(kind, {}))
    recipe = replace(
        recipe,
        augmentation=NO_AUGMENTATION,
        mounting="fixed" if usual.mounting == "auto" else usual.mounting,
        generator=generator_settings.PAPER if usual.generator else None,
        epochs=usual.epochs or recipe.epochs,
    )
    if kind != "ipd":
        return replace(recipe, network=replace(recipe.network, paper=True))
    # The IPD paper is about training, so the backbone stays. Its baseline is its own last stage alone.
    return replace(
        recipe,
        method="fine-tune" if recipe.method == "none" else recipe.method,
        transfer=replace(recipe.transfer, source_rate=0.5, one_against_rest=True),
    )
