"""Running a source through a recogniser, across the source's breaks."""

from collections.abc import Generator
from contextlib import closing

from edgehar.base.errors import EdgeharError
from edgehar.data.provenance import Provenance
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source as BundleSource
from edgehar.runtime.decision.prediction import Prediction
from edgehar.runtime.input.interpolation import grid_rate, is_exact
from edgehar.runtime.recognizer import Recognizer
from edgehar.sources.base import Block, Source


def recognise(
    bundle: BundleSource | Bundle,
    source: Source,
    engine: str = "auto",
    *,
    hop: int | None = None,
    smooth: bool = True,
) -> Generator[tuple[Block, list[Prediction]], None, None]:
    """Each block with the decisions that it completed. Their times count from the source's first sample.

    An activity that a break cut off is `ended` by the first decision after the break.
    """
    bundle = bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)
    if (provenance := Provenance.within(bundle.about)).settings:
        provenance.check_reading([(source.name, source.origin)])

    recognizer, reached = Recognizer(bundle, engine, hop=hop, smooth=smooth), 0.0
    if bundle.outlives_channels:
        source.keep_nan()
    with closing(iter(source)) as blocks:
        for block in blocks:
            if block.fresh:
                if block.channels != recognizer.channels:
                    raise EdgeharError(
                        "Open the source with the model's channels: open_source(name, channels)."
                    )
                exact = not block.stamped or is_exact(block.rate_hz, block.times)
                rate_hz = grid_rate(block.rate_hz, recognizer.rate_hz, exact)
                recognizer.gap(max(0.0, block.times[0] - reached), rate_hz=rate_hz)
            reached = float(block.times[-1]) + 1 / block.rate_hz
            yield block, recognizer.push(block.samples, block.times if block.stamped else None)
