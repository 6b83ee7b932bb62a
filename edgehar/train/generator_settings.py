"""The sizes and rates of each part of DI2SDiff's generator: the default's, and the paper's."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class StyleSettings:
    """Appendix A. What it leaves to TS-TCC is as TS-TCC has it for activities."""

    widths: tuple[int, int, int] = 32, 64, 128
    taps: int = 9
    length: int = 100  # H
    layers: int = 4
    heads: int = 8
    dropout: float = 0.35
    ahead: int = 6  # frames that a context predicts
    weak: tuple[float, float] = 2.0, 1.1  # the mean and deviation of the weak view's gain
    strong: float = 0.8  # the deviation of the strong view's jitter
    batch: int = 128
    epochs: int = 40
    steps: int | None = None  # in place of the epochs
    rate: float | None = 3e-4  # Adam's; None takes edgehar's own optimiser


@dataclass(frozen=True, kw_only=True)
class DenoiserSettings:
    """Appendix C.1."""

    widths: tuple[int, ...] = 64, 128, 256, 512
    blocks: int = 2  # at each level, on the way down and again on the way up
    attention: bool = True  # at each level; the middle always has it
    first_taps: int = 7
    time_width: int = 256
    knows_class: bool = False  # as well as the style
    predicts_signal: bool = False  # and works the noise out from it
    dropped: float = 0.5  # the chance that a style is left out
    batch: int = 64
    steps: int = 60_000
    rate: float | None = 2e-4


@dataclass(frozen=True, kw_only=True)
class SamplingSettings:
    """Appendix C.2."""

    ratio: float = 1.0  # κ
    most_styles: int = 5  # o
    guidance: float = 6.0  # ω
    shared: bool = False  # the styles of a combination share ω, where equation 8 gives it to each
    rescaling: float = 0.7
    steps: int = 100


@dataclass(frozen=True, kw_only=True)
class Settings:
    style: StyleSettings = StyleSettings()
    denoiser: DenoiserSettings = DenoiserSettings()
    sampling: SamplingSettings = SamplingSettings()
    framed: bool = False  # see `Coding`
    mends_gravity: bool = False
    most_windows: int = 1 << 16  # real ones that the generator learns from
    generated_share: float = 0.5  # of each of the classifier's batches
    origin_weight: float | None = None  # of equations 10 and 11, beside 12; None gives each its own update


PAPER = Settings()
DEFAULT = Settings(
    style=StyleSettings(
        widths=(32, 48, 48),
        taps=3,
        length=32,
        layers=1,
        heads=4,
        dropout=0.0,
        ahead=1,
        weak=(1.0, 0.2),
        strong=0.3,
        batch=64,
        steps=150,
        rate=None,
    ),
    denoiser=DenoiserSettings(
        widths=(64, 64),
        blocks=1,
        attention=False,
        first_taps=1,
        time_width=64,
        knows_class=True,
        predicts_signal=True,
        dropped=0.2,
        batch=32,
        steps=2700,
        rate=None,
    ),
    sampling=SamplingSettings(ratio=1.0, most_styles=3, guidance=1.0, shared=True, rescaling=0.0, steps=8),
    framed=True,
    mends_gravity=True,
    most_windows=2048,
    origin_weight=0.1,
)
