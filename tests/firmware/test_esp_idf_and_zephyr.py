"""The ESP-IDF component and the Zephyr module, built by their own CMake files against stand-ins."""

import os
from pathlib import Path

import numpy as np
import pytest

from edgehar_firmware import write_firmware
from edgehar_firmware.comparison import board_answers, compare
from edgehar_firmware.protocol import Line, parse_replies, script
from edgehar_firmware.update import pieces
from tests.firmware.support import STRICT, assert_same_decisions, awkward_bundle, call, need
from tests.graphs import signal

STAND_INS = Path(__file__).parent


def built(out):
    need("cmake", "make", "cc")
    flags = f"-DCMAKE_C_FLAGS={STRICT} -Wno-unused-parameter"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IDF_PATH", os.fspath(STAND_INS / "esp_idf"))
        patch.setenv("ZEPHYR_BASE", os.fspath(STAND_INS / "zephyr"))
        call("cmake", "-S", "example", "-B", "build", flags, cwd=out)
    call("cmake", "--build", "build", cwd=out)
    return out / "build/app"


def assert_passes_a_check(output, bundle):
    result = compare(bundle, [signal(200)], board_answers(parse_replies(output.encode())))
    assert (result.decisions, result.mismatches) == (3, 0)


def test_the_esp_idf_example_answers_a_check_and_takes_an_update(tmp_path):
    write_firmware(awkward_bundle(), "esp-idf", tmp_path / "wrist", name="wrist", updates=True)
    app, check, file = built(tmp_path / "wrist"), script([signal(200)]), awkward_bundle(1).model_file
    update = b"".join(line.encode() for line in (Line("U", len(file)), *pieces(file), Line("C", len(file))))
    assert_passes_a_check(call(app, given=check), awkward_bundle())
    assert_passes_a_check(call(app, given=update + check), awkward_bundle(1))


@pytest.fixture(scope="module")
def zephyr(tmp_path_factory):
    out = tmp_path_factory.mktemp("zephyr")
    write_firmware(awkward_bundle(), "zephyr", out, name="wrist")
    app = built(out)

    def run(samples, serial=b""):
        np.repeat(samples, 2, axis=0).astype(np.float32).tofile(out / "sensor")
        return call(app, cwd=out, given=serial)

    return run


def test_the_zephyr_example_gives_the_desktops_decisions_from_a_sensor_at_100_hz(zephyr):
    assert_same_decisions(zephyr(signal(400)), awkward_bundle(), signal(400), tolerance=0.03)


def test_the_zephyr_example_answers_a_check(zephyr):
    assert_passes_a_check(zephyr(signal(10), script([signal(200)])), awkward_bundle())


def test_the_zephyr_example_decides_nothing_on_a_sensor_that_has_stopped_and_says_so_once(zephyr):
    samples = signal(400)
    samples[50:] = np.nan
    assert zephyr(samples) == "# accel0 does not give the model's channels, so nothing is decided.\n"
