import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score

from edgehar import EdgeharError, Recognizer
from edgehar.data import Recording
from edgehar.data.windows import labelled_stretches
from edgehar.estimator import ActivityClassifier
from tests.wearers import CHANNELS, swings

WINDOWS = labelled_stretches(swings()).windows(64).cut()
X, PEOPLE = WINDOWS.samples, WINDOWS.people
Y = np.array(["None", "Walk", "walk"])[WINDOWS.labels]  # a file's reader would drop one and merge two
G = np.float32([9.80665] * 3 + [1] * 3)


def quick(**changes):
    return ActivityClassifier(
        **{"rate_hz": 50, "channels": CHANNELS, "preset": "tiny", "epochs": 3} | changes
    )


@pytest.fixture(scope="module")
def fitted():
    return quick(units={"acc": "g"}).fit(X / G, Y, PEOPLE)


def test_it_works_in_cross_val_score_with_people_as_groups():
    assert cross_val_score(quick(), X, WINDOWS.labels * 10, groups=PEOPLE, cv=GroupKFold(2)).min() > 0.9


def test_routed_groups_reach_fit_in_a_search_over_numpy_values(tmp_path):
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(quick(epochs=1), {"seed": np.arange(1)}, cv=GroupKFold(2), scoring="accuracy")
        search.fit(X, Y, groups=PEOPLE)
    search.best_estimator_.run_.save(tmp_path / "run")
    assert search.best_estimator_.run_.split.validation == ("p4",)


def test_every_person_given_trains_or_validates(fitted):
    assert (fitted.run_.split.training, fitted.run_.split.validation) == (("p1", "p2", "p3"), ("p4",))


def test_labels_come_back_as_given_and_survive_pickling(fitted):
    again = pickle.loads(pickle.dumps(fitted))
    assert again.classes_.tolist() == ["None", "Walk", "walk"]
    assert np.mean(again.predict(X / G) == Y) > 0.95
    np.testing.assert_allclose(again.predict_proba(X / G).sum(axis=1), 1)


def test_the_bundle_gives_the_estimators_probabilities(fitted, tmp_path):
    assert not fitted.export(tmp_path / "bundle").new_wearers
    for row in 0, 20, 40:
        (decision,) = Recognizer(tmp_path / "bundle", smooth=False).push(X[row])
        assert decision.label == Y[row]
        assert decision.confidence == pytest.approx(fitted.predict_proba(X[[row]] / G).max(), abs=0.01)


def test_channels_need_no_names():
    assert quick(channels=None, epochs=1).fit(X[..., :2], Y).run_.channels == ("channel_1", "channel_2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X.transpose(0, 2, 1), Y), "transpose"),
        ((X[:, 0], Y), r"\[window, time, channel\]"),
        ((np.where(np.arange(len(X))[:, None, None] == 3, np.nan, X), Y), "Window 3 of X has NaN"),
        ((X, Y[1:]), "but y has"),
        ((X, Y, PEOPLE[1:]), "but groups has"),
        ((X, np.zeros(len(X), int)), "at least two classes"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(EdgeharError, match=message):
        quick().fit(*arguments)


def test_predicting_needs_a_fit_and_windows_of_its_shape(fitted):
    with pytest.raises(NotFittedError):
        quick().predict(X)
    with pytest.raises(EdgeharError, match=r"fitted on \[window, 64, 6\]"):
        fitted.predict(X[:, :50])


def test_frames_and_recordings_are_taken_by_their_channels_names(fitted):
    some = (X / G)[::40]
    frames = [pd.DataFrame(window, columns=CHANNELS).iloc[:, ::-1].assign(time=0.0) for window in some]
    recordings = [Recording(window[:, ::-1], CHANNELS[::-1], 50) for window in some]
    for held in frames, recordings:
        np.testing.assert_array_equal(fitted.predict_proba(held), fitted.predict_proba(some))
    for held, words in ("walk.csv", "whole recordings"), ([Recording(some[0], CHANNELS, 20)], "at 20 Hz"):
        with pytest.raises(EdgeharError, match=words):
            fitted.predict(held)


def test_frames_name_the_channels_where_nothing_else_does():
    frames = [pd.DataFrame(window, columns=CHANNELS) for window in X]
    assert quick(channels=None, epochs=1).fit(frames, Y, PEOPLE).run_.channels == tuple(CHANNELS)
