import warnings
from dataclasses import replace

import numpy as np
import pytest

from edgehar.base.errors import InputWarning
from edgehar.data import Recording, cache, load_dataset
from edgehar.jobs.results import data_digest
from edgehar.train import TrainOptions
from edgehar.train.prepare import prepare
from tests.studies import write_recording

ACC = "acc_x", "acc_y", "acc_z"


def noise_study(folder, rates):
    """Noise of one density in every file. `rates` has each person's rate, by class."""
    random = np.random.default_rng(0)
    for activity, own in rates.items():
        for person, rate_hz in enumerate(own):
            samples = random.normal((0, 0, 9.8), 0.1 * rate_hz**0.5, (int(60 * rate_hz), 3))
            write_recording(Recording(samples, ACC, rate_hz), folder / f"p{person}" / activity / "a.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # that some were sampled far slower
        return load_dataset(folder)


def band_power(stretches, name, low_hz, high_hz):
    own = stretches[stretches.labels == stretches.dataset.classes.index(name)]
    windows = own.windows(200).cut().samples
    spectra = np.abs(np.fft.rfft((windows - (0, 0, 9.8)) * np.hanning(200)[:, None], axis=1)) ** 2
    hertz = np.fft.rfftfreq(200, 1 / stretches.dataset.rate_hz)
    return spectra[:, (low_hz <= hertz) & (hertz <= high_hz)].mean()


@pytest.mark.parametrize("model_rate", [None, 50])
@pytest.mark.parametrize("slow_people", [2, 5])  # which decides the rate that the folder is read at
def test_classes_that_were_sampled_at_different_rates_end_with_one_spectrum(
    tmp_path, slow_people, model_rate
):
    dataset = noise_study(tmp_path, {"fall": [50] * 3, "rest": [20] * slow_people})
    with pytest.warns(InputWarning, match="100% of rest was sampled at 20 Hz or less, and 0% of fall"):
        stretches = prepare(dataset, TrainOptions(model_rate=model_rate)).stretches
    assert stretches.dataset.rate_hz == (model_rate or 20)
    for band in (1, 4), (4, 7), (7, 9):
        assert band_power(stretches, "fall", *band) == pytest.approx(
            band_power(stretches, "rest", *band), 0.2
        )
    assert 0.5 < band_power(stretches, "fall", 9, 25) / band_power(stretches, "rest", 9, 25) < 2


def test_a_slow_phone_that_recorded_every_class_costs_the_others_nothing(tmp_path):
    dataset = noise_study(tmp_path, {"fall": [50, 50, 20], "rest": [50, 50, 20]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert prepare(dataset, TrainOptions()).stretches.dataset.rate_hz == 50


def test_the_rates_outlast_the_cache_and_are_part_of_a_jobs_key(tmp_path):
    dataset = noise_study(tmp_path / "data", {"fall": [50, 50], "rest": [20]})
    cache.store(tmp_path / "entry", dataset, [])
    kept = cache.fetch(tmp_path / "entry", "data")[0]
    assert sorted(recording.sampled_hz for recording in kept.recordings) == [20, 50, 50]
    alike = [replace(recording, origin=dataset.recordings[0].origin) for recording in dataset.recordings]
    assert data_digest(kept) == data_digest(dataset) != data_digest(replace(dataset, recordings=alike))
