"""One bandwidth for all recordings, where the rate that they were sampled at would give their class away."""

from dataclasses import replace

import numpy as np

from edgehar.base.doubts import doubt
from edgehar.data import Dataset, Recording
from edgehar.data.joining import as_if_resampled
from edgehar.data.spool import spooled
from edgehar.data.windows import labelled_stretches

_ALIKE = 1.15  # rates within this ratio count as one
_TELLING = 1 / 3  # the gap between two classes in their shares of slow signal


def at_common_bandwidth(dataset: Dataset, rate_hz: float, is_asked: bool) -> Dataset:
    """At `rate_hz`; or, where some classes were sampled slower than others, with no more band than those.

    The slower rate then becomes the model's, so that a device filters its input likewise, unless `rate_hz`
    was asked for.
    """
    found = _telling_rate(dataset, rate_hz)
    if found is None:
        return dataset.at_rate(rate_hz)
    slow_hz, how = found
    cure = f"So all are filtered as if sampled at {slow_hz:g} Hz"
    if not is_asked:
        rate_hz, cure = min(rate_hz, slow_hz), f"{cure}, which is the model's rate"
    elif rate_hz > slow_hz * _ALIKE:
        cure += f". A device will not be: for that, give --model-rate {slow_hz:g}"
    doubt(f"The rate would give the class away: {how}. {cure}.")
    recordings = (_filtered(recording, slow_hz).at_rate(rate_hz) for recording in dataset.recordings)
    return replace(dataset, recordings=spooled(recordings))


def _telling_rate(dataset: Dataset, rate_hz: float) -> tuple[float, str] | None:
    """The lowest rate that is much more usual in one class than in another, and words for that."""
    rates = np.array([recording.sampled_hz for recording in dataset.recordings])
    if rates.max() <= rates.min() * _ALIKE:
        return None
    stretches = labelled_stretches(dataset)
    rates, (present, labels) = rates[stretches.recordings], np.unique(stretches.labels, return_inverse=True)
    for rate in np.unique(rates[rates <= rate_hz * _ALIKE]):
        is_slow = rates <= rate * _ALIKE
        shares = np.bincount(labels, stretches.lengths * is_slow) / np.bincount(labels, stretches.lengths)
        if np.ptp(shares) > _TELLING:
            slow_hz = min(float(f"{np.median(rates[is_slow & (rates >= rate)]):.3g}"), dataset.rate_hz)
            most, least = (dataset.classes[present[row]] for row in (shares.argmax(), shares.argmin()))
            return slow_hz, (
                f"{shares.max():.0%} of {most} was sampled at {slow_hz:g} Hz or less, and "
                f"{shares.min():.0%} of {least}"
            )
    return None


def _filtered(recording: Recording, slow_hz: float) -> Recording:
    """At `slow_hz`, having passed the resampler's filter for that rate once."""
    if recording.rate_hz > slow_hz:
        return recording.at_rate(slow_hz)
    return recording if recording.sampled_hz > slow_hz * _ALIKE else as_if_resampled(recording)
