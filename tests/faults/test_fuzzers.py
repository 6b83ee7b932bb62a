from random import Random

import pytest

from tests.faults.fuzzers import FUZZERS
from tests.firmware.support import need

CASES = {"damaged_bundle": 200, "resealed_bundle": 150, "damaged_run": 80, "http_requests": 15}


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("name", FUZZERS)
def test_damaged_input_is_used_or_refused_with_a_message(scratch, name):
    if name.startswith("link"):
        need("make", "cc")
    used = [FUZZERS[name](Random(seed), scratch) for seed in range(CASES.get(name, 40))]
    assert any(used), "no case got past the first check"
