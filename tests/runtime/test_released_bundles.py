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


def check(bundle, engine, version, whole=False):
    then = json.loads((FIXTURES / f"bundle-v{version}{'-whole' * whole}.json").read_bytes())
    now = Recognizer(bundle, engine).push_many(then["samples"])
    assert (now.index.tolist(), now.known.tolist()) == (then["index"], then["known"])
    np.testing.assert_allclose(
        now.scores, then["scores"], atol=0.05 if engine == "onnx" and not whole else 1e-4
    )


@every_version
@pytest.mark.parametrize("engine", ENGINES)
def test_a_released_bundle_gives_the_decisions_that_it_always_gave(engine, version):
    check(FIXTURES / f"bundle-v{version}.zip", engine, version)


@every_version
def test_a_released_bundle_can_be_exported_again(tmp_path, version):
    check(export(FIXTURES / f"bundle-v{version}.zip", tmp_path).bundle, "native", version)


@every_version
def test_a_released_whole_window_bundle_gives_its_decisions_and_can_be_exported_again(tmp_path, version):
    released = FIXTURES / f"bundle-v{version}-whole.zip"
    for bundle in released, export(released, tmp_path).bundle:
        check(bundle, "auto", version, whole=True)
