"""The kinds of model, and all that it takes to build one. `--help` reads this, so it imports no library."""

from dataclasses import dataclass, field

KINDS = "phaser", "fcn", "ci"  # these stream
INVARIANT = "invariant"  # the network of `everyday`, which only a recipe can ask for
STREAMING = (*KINDS, INVARIANT)
WHOLE_WINDOW = "lstm", "encoder", "resnet", "tapnet"  # the IPD paper's classifiers
BACKBONES = ("phaser", "fcn", *WHOLE_WINDOW)
MODELS = (*KINDS, "asam", "ipd")  # what --model takes; `ipd` is a way to train a backbone
AUGMENTATIONS = ("di2sdiff",)
MOUNTINGS = "auto", "fixed", "either-side", "any"

DOMAINS = "time", "frequency", "both"  # the default first
GROUPINGS = "channel", "sensor", "joint"
TRANSFERS = (  # its default comes first
    *("mirror-distil", "distil", "ipd-distil", "ipd", "random", "pooled"),
    *("direct", "unpaired", "freeze", "codats", "none"),
)
DISTANCES = "dtw", "euclidean", "boss"

PRESET_WIDTHS = {"tiny": 0.44, "default": 1.0, "large": 2.0}

PHASER_PARTS = (
    "hilbert",
    "phase",
    "phase-residual",
    "separate-encoders",
    "subspectral-norm",
    "depthwise",
    "temporal",
    "raw",
)

SHORTEST_WINDOW = 8  # samples
LONGEST_WINDOW = 4096


@dataclass(frozen=True)
class Spec:
    kind: str
    channels: tuple[str, ...]
    scales: tuple[float, ...]  # [channel]: a typical size, in the channel's unit
    classes: tuple[str, ...]
    window: int  # samples
    width: float = 1.0  # multiplies the channels of every layer
    without: tuple[str, ...] = ()  # of PHASER_PARTS
    paper: bool = False  # the published architecture
    domain: str = DOMAINS[0]  # this and the next are for the kind `ci`
    grouping: str = GROUPINGS[0]
    # Whether some classes are moments. Fingerprints from before there were any hold the repr, hence this.
    has_events: bool = field(default=False, repr=False)

    @property
    def streams(self) -> bool:
        return self.kind in STREAMING and not self.paper

    @property
    def step(self) -> int:
        """The power of two that cuts the window into 12 to 23 frames, so that reach follows the window."""
        return 1 << max(0, (self.window // 12).bit_length() - 1)

    @property
    def crop(self) -> int:
        """Samples in a training window of a model that pools. Part of a window is harder, and cheaper."""
        return self.window if self.has_events else max(round(0.65 * self.window), 8 * self.step)

    def widened(self, channels: int) -> int:
        """A layer's channels at this width, in eights."""
        return max(1, round(channels * self.width / 8)) * 8
