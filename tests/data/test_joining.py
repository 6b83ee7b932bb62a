"""Several data sets as one."""

import warnings

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.base.progress import silent
from edgehar.data import from_arrays
from edgehar.data.dataset import with_channels
from edgehar.data.names import class_name, set_of
from edgehar.data.sources import Sources
from edgehar.data.splits import folds_of, split
from edgehar.data.windows import labelled_stretches
from tests.data.samples import IMU, G, clean


def noisy(name, labels=("sit", "walk"), people=4, rate=50, channels=IMU, size=1.0, ends=np.inf, gravity=G):
    """Noise of the same strength at each frequency, whatever the rate."""
    random = np.random.default_rng(list(name.encode()))
    pairs = [(label, f"p{number}") for number in range(1, people + 1) for label in labels]
    down = np.eye(len(channels))[2] * gravity
    shape = len(pairs), 40 * rate, len(channels)
    takes = np.clip(random.normal(0, size * np.sqrt(rate / 50), shape) + down, -ends, ends)
    dataset = from_arrays(takes, *zip(*pairs, strict=True), rate_hz=rate, channels=channels)
    return type(dataset)(dataset.recordings, name)


def samples_of(dataset, name):
    return np.concatenate([r.samples for r in dataset.recordings if set_of(r.person) == name])


def test_people_stay_distinct_and_plain_names_serve_where_they_are_clear():
    both = noisy("gym", people=2).joined(noisy("home", ["lie", "sit"], people=3))
    assert both.people == ("gym/p1", "gym/p2", "home/p1", "home/p2", "home/p3")
    assert both.classes == ("lie", "sit", "walk")
    assert both.select(people=["p3", "gym/p1"]).people == ("gym/p1", "home/p3")
    parts = split(labelled_stretches(both), 50, ["p3"]).split
    assert parts.test == ("home/p3",) and parts.new_wearers
    with pytest.raises(EdgeharError, match="Say which: gym/p1, home/p1"):
        both.select(people=["p1"])


def test_joining_in_two_steps_names_people_as_joining_at_once_does():
    a, b, c = map(noisy, "abc")
    assert a.joined(b).joined(c).people == a.joined(b, c).people


def test_every_fold_and_the_test_people_come_from_every_set():
    both = noisy("gym", people=8).joined(noisy("home", people=16).as_background())
    for people in (*folds_of(both.people, 4), split(labelled_stretches(both), 50).split.test):
        assert [set_of(person) for person in people] == ["gym"] * 2 + ["home"] * 4


@pytest.mark.parametrize("people", range(1, 9))
def test_everyday_movement_always_helps_to_validate_however_few_people_gave_it(people):
    both = noisy("falls", ["fall", "background"], 8).joined(noisy("life", people=people).as_background())
    whole = labelled_stretches(both)
    parts = split(whole, 50)
    for part in parts.training, parts.validation:
        assert set(map(set_of, part.people)) == {"falls", "life"}
    assert parts.split.new_wearers
    assert sum(part.lengths.sum() for part in vars(parts).values()) == whole.lengths.sum()
    assert parts.training.without(parts.validation).lengths.sum() == parts.training.lengths.sum()


def test_people_are_kept_apart_where_the_last_of_them_have_only_background():
    labels = ["wave", "background"] * 4 + ["background"] * 12
    people = [f"p{number}" for number in (1, 1, 2, 2, 3, 3, 4, 4, *range(5, 17))]
    dataset = from_arrays(np.zeros((20, 400, 6)), labels, people, rate_hz=50, channels=IMU)
    parts = split(labelled_stretches(dataset), 50)
    assert len({*parts.split.training, *parts.split.validation, *parts.split.test}) == 16
    assert sum(map(len, vars(parts.split).values())) == 16
    assert all(set(part.labels) == {0, 1} for part in vars(parts).values())


@pytest.mark.parametrize("rates", [(50, 20), (25, 100), (52, 50)])
def test_no_band_of_the_spectrum_tells_the_rate_that_a_set_had(rates):
    both = noisy("a", rate=rates[0]).joined(noisy("b", rate=rates[1]))
    assert both.rate_hz == min(rates)
    powers = []
    for name in "ab":
        frames = samples_of(both, name)[:, [0, 1, 3, 4, 5]].T.reshape(-1, 40) * np.hanning(40)
        powers.append(np.mean(abs(np.fft.rfft(frames)) ** 2, axis=0))
    # At the very top, a resampled set also holds what folds down from just above it.
    assert np.abs(10 * np.log10(powers[0] / powers[1]))[:-1].max() < 1


def test_a_wide_range_is_clipped_to_the_narrow_one():
    with pytest.warns(InputWarning, match="range of acc ends at 19.6 m/s.2 in phone, so band was clipped"):
        both = noisy("band", size=12, channels=IMU[:3]).joined(
            noisy("phone", size=6, ends=2 * G, channels=IMU[:3])
        )
    assert abs(samples_of(both, "band")).max() == np.float32(2 * G)


def test_sets_that_are_alike_are_not_changed():
    a, b = noisy("a"), noisy("b", size=3)
    with warnings.catch_warnings(action="error"):
        both = a.joined(b)
    np.testing.assert_array_equal(both.recordings[-1].samples, b.recordings[-1].samples)


def test_a_set_without_a_gyroscope_leaves_acceleration_alone_and_says_so():
    with pytest.warns(InputWarning, match="because band cannot give gyro_x"):
        both = noisy("watch").joined(noisy("band", channels=[f"wrist.{name}" for name in IMU[:3]]))
    assert both.channels == IMU[:3]


def test_sets_that_one_model_cannot_read_are_refused():
    with pytest.raises(EdgeharError, match="gravity in a but not in b"):
        noisy("a").joined(noisy("b", gravity=0))
    with pytest.raises(EdgeharError, match="no channel in common"):
        noisy("a").joined(noisy("b", channels=["emg_1", "emg_2", "emg_3"]))


def test_the_same_signal_in_two_sets_is_told():
    with pytest.warns(InputWarning, match=r"same signal under different people \(a/p1 and a-2/p1"):
        noisy("a").joined(noisy("a"))


def test_the_first_rule_that_fits_renames_a_class():
    dataset = noisy("a", ["fall back", "fall_side", "sit", "walk"], people=1)
    merged = dataset.renamed("Fall *=Fall, walk=walk, *=background")
    assert merged.classes == ("background", "fall", "walk")
    assert [merged.classes[r.labels[0]] for r in merged.recordings] == ["fall", "fall", "background", "walk"]
    swapped = dataset.renamed({"sit": "walk", "walk": "sit"})
    assert [swapped.classes[r.labels[0]] for r in swapped.recordings[2:]] == ["walk", "sit"]


@pytest.mark.parametrize(
    ("rules", "why"),
    [("wlak=walk,*=background", "no class matches 'wlak'"), ("walk", "OLD=NEW"), ("a=", "OLD=NEW")],
)
def test_a_slip_in_a_rule_is_refused(rules, why):
    with pytest.raises(EdgeharError, match=why):
        noisy("a").renamed(rules)


@pytest.mark.parametrize("spelling", ["Walk.", "walk ;", "\uff57\uff41\uff4c\uff4b", "walk\u3002", "WALK!"])
def test_trailing_punctuation_and_wide_letters_make_no_new_class(spelling):
    assert class_name(spelling) == "walk"


def test_a_lone_sensor_serves_a_model_of_one_placement():
    wanted = tuple(f"wrist.{name}" for name in IMU[:3])
    assert with_channels(noisy("a").select(wanted), wanted).channels == wanted
    with pytest.raises(EdgeharError, match="The model takes wrist"):
        with_channels(noisy("a", channels=[f"hip.{name}" for name in IMU]), wanted)


def test_a_rule_need_fit_only_one_set_and_never_touches_the_background(tmp_path):
    for number, path in enumerate(["a/ann/fall", "b/ann/walk", "life/cy/fall"]):
        clean(tmp_path / path / "take.csv", hz=0.3 + number / 10)
    a, b, life = (str(tmp_path / name) for name in ("a", "b", "life"))
    dataset = Sources((a, b), (life,), "fall=drop").load(None, (), silent)
    assert {r.person: r.classes[r.labels[0]] for r in dataset.recordings} == {
        "a/ann": "drop",
        "b/ann": "walk",
        "life/cy": "background",
    }
    assert [r.labels_as_read[0][1] for r in dataset.recordings] == ["fall", "walk", "fall"]
    with pytest.raises(EdgeharError, match=r"a: No channel matches 'mag_x'"):
        Sources((a, b)).load(None, ["mag_x"], silent)
    with pytest.raises(EdgeharError, match="would count twice"):
        Sources((a,), (f"{a}/ann",))
