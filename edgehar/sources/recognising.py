"""Running a source through a recogniser, across the source's breaks."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.source import Source as BundleSource
from edgehar.runtime.decision.prediction import Prediction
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
    new_recognizer = partial(Recognizer, bundle, engine, hop=hop, smooth=smooth)
    recognizer, rate_hz, start = new_recognizer(), bundle.rate_hz, 0.0
    current = cut_off = None
    with closing(iter(source)) as blocks:
        for block in blocks:
            if block.fresh:
                if block.channels != bundle.channels:
                    raise EdgeharError(
                        "Open the source with the model's channels: open_source(name, channels)."
                    )
                if block.rate_hz != rate_hz:
                    recognizer = new_recognizer(rate_hz=block.rate_hz)
                recognizer.reset()
                rate_hz, start, cut_off = block.rate_hz, float(block.times[0]), current
            made = recognizer.push(block.samples, block.times if block.stamped else None)
            if start:
                made = [replace(prediction, time=prediction.time + start) for prediction in made]
            if made:
                made[0] = replace(made[0], ended=cut_off) if cut_off else made[0]
                current, cut_off = made[-1].activity, None
            yield block, made
