"""A bundle of each released format version, with the decisions that it gave then. Never write them anew."""

import json
from pathlib import Path

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.pipeline import export
from edgehar.runtime.bundle import FORMAT_VERSION
from edgehar.runtime.engines import ENGINES

FIXTURES = Path(__file__).parents[1] / "fixtures"

every_version = pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
every_kind = pytest.mark.parametrize("kind", ["", "-ensemble"])
pytestmark = pytest.mark.filterwarnings("ignore:A channel is dead")  # as one is, in the ensemble's samples


def check(bundle, engine, name):
    then = json.loads((FIXTURES / f"{name}.json").read_bytes())
    now = Recognizer(bundle, engine).push_many(then["samples"])
    assert (now.index.tolist(), now.known.tolist()) == (then["index"], then["known"])
    is_rounded = engine == "onnx"  # its int8 arithmetic is not TFLite's
    np.testing.assert_allclose(now.scores, then["scores"], atol=0.05 if is_rounded else 1e-4)


@every_version
@every_kind
@pytest.mark.parametrize("engine", ENGINES)
def test_a_released_bundle_gives_the_decisions_that_it_always_gave(engine, version, kind):
    name = f"bundle-v{version}{kind}"
    check(FIXTURES / f"{name}.zip", engine, name)


@every_version
@every_kind
def test_a_released_bundle_can_be_exported_again(tmp_path, version, kind):
    name = f"bundle-v{version}{kind}"
    check(export(FIXTURES / f"{name}.zip", tmp_path).bundle, "native", name)


@every_version
def test_a_released_whole_window_bundle_gives_its_decisions_and_can_be_exported_again(tmp_path, version):
    name = f"bundle-v{version}-whole"
    for bundle in FIXTURES / f"{name}.zip", export(FIXTURES / f"{name}.zip", tmp_path).bundle:
        check(bundle, "auto", name)


def check_moments(bundle, engine):
    check(bundle, engine, "bundle-v1-moments")
    then = json.loads((FIXTURES / "bundle-v1-moments.json").read_bytes())
    now = Recognizer(bundle, engine).push_many(then["samples"])
    assert (now.event.tolist(), now.count.tolist()) == (then["event"], then["count"])


@pytest.mark.parametrize("engine", ["native", "numpy"])
@pytest.mark.parametrize("stored", ["bundle-v1-moments.zip", "model-v1-moments.edgehar"])
def test_a_stored_model_gives_the_events_and_counts_that_it_always_gave(stored, engine):
    check_moments(FIXTURES / stored, engine)


def test_a_stored_bundle_keeps_its_events_and_counts_when_it_is_exported_again(tmp_path):
    check_moments(export(FIXTURES / "bundle-v1-moments.zip", tmp_path).bundle, "native")
