import sys

import pytest

if sys.platform != "linux":
    collect_ignore_glob = ["*"]  # the faults are made with Linux's signals, limits and devices


@pytest.fixture(scope="session")
def scene(tmp_path_factory):
    from tests.faults.processes import without_a_compiler
    from tests.faults.scene import Scene

    return Scene(tmp_path_factory.mktemp("scene"), without_a_compiler)
