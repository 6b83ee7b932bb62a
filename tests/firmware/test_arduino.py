"""The Arduino library and its sketch, against stand-ins for the core and the sensor's library."""

import configparser
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edgehar import EdgeharError, InputWarning
from edgehar_firmware import write_firmware
from edgehar_firmware.comparison import board_answers, compare
from edgehar_firmware.protocol import Line, parse_replies, script
from tests.firmware.support import SANITISED, STRICT, assert_same_decisions, awkward_bundle, call, need
from tests.graphs import CHANNELS, signal

STAND_INS = Path(__file__).with_name("arduino")
NANO_33_BLE = "-mcpu=cortex-m4 -mthumb -mfloat-abi=softfp -mfpu=fpv4-sp-d16 -Os"
PLATFORM = """\
name=A stand-in
version=1.0.0
recipe.c.o.pattern=GCC -std=gnu11 -Wall -Wextra -Werror -c {includes} "{source_file}" -o "{object_file}"
recipe.cpp.o.pattern=GCC -std=gnu++14 -Wall -Wextra -Werror -c {includes} "{source_file}" -o "{object_file}"
recipe.preproc.macros=GCC -w -x c++ -E -CC {includes} "{source_file}" -o "{preprocessed_file_path}"
recipe.c.combine.pattern=GCC -r -nostdlib {object_files} -o "{build.path}/sketch.o"
"""
TO_SENSOR = np.array([-1, 1, 1, -1, 1, 1]) / np.repeat([9.80665, np.pi / 180], 3)


def simulator(bundle, out, *flags, example="Nano33BLE", edit=str):
    need("gcc", "g++")
    write_firmware(bundle, "arduino", out)
    [source] = out.glob(f"examples/**/{example}/{example}.ino")
    source.write_text(edit(source.read_text()))
    (out / "build").mkdir()
    flags = [*STRICT.split(), *SANITISED.split(), *flags, "-I", out / "src", "-I", STAND_INS]
    call("gcc", *flags, "-c", *out.glob("src/*.c"), cwd=out / "build")
    sketch = ["-include", "Arduino.h", "-x", "c++", source]
    call("g++", *flags, *out.glob("build/*.o"), STAND_INS / "board.cpp", *sketch, "-o", out / "build/run")

    def run(samples, serial=b"", stall=-1):
        np.repeat(samples * TO_SENSOR, 2, axis=0).astype(np.float32).tofile(out / "build/sensor")
        return call(out / "build/run", out / "build/sensor", stall, given=serial).split("\n")

    return run


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    return simulator(awkward_bundle(), tmp_path_factory.mktemp("arduino"), "-DPRINT_SAMPLES=1")


def decisions(lines):
    return [line for line in lines if line.startswith("# {")]


@pytest.mark.parametrize(
    ("example", "revision", "sensor", "updates"),
    [
        ("Nano33BLE", 1, "Arduino_LSM9DS1", False),
        ("Nano33BLE", 2, "Arduino_BMI270_BMM150", True),
        ("AnyBoard", 1, "Unused", False),
    ],
)
def test_arduinos_own_builder_finds_the_library_and_builds_it_for_the_boards_core(
    tmp_path, example, revision, sensor, updates
):
    need("arduino-builder", "arm-none-eabi-g++")
    write_firmware(awkward_bundle(), "arduino", tmp_path / "libraries/wrist", name="wrist", updates=updates)
    platform, driver = tmp_path / "hardware/stand_in/arm", tmp_path / "libraries" / sensor
    for folder in platform / "cores/bare", driver, tmp_path / "build":
        folder.mkdir(parents=True)
    shutil.copy(STAND_INS / "Arduino_LSM9DS1.h", driver / f"{sensor}.h")
    shutil.copy(STAND_INS / "Arduino.h", platform / "cores/bare")
    (platform / "boards.txt").write_text("nano.name=Nano\nnano.build.core=bare\nnano.build.board=NANO\n")
    (platform / "platform.txt").write_text(
        PLATFORM.replace(
            "GCC", f"{shutil.which('arm-none-eabi-gcc')} {NANO_33_BLE} -DBOARD_REVISION={revision}"
        )
    )
    call(
        "arduino-builder", "-compile", "-fqbn", "stand_in:arm:nano", "-tools", "/usr/bin",
        "-hardware", "/usr/share/arduino-builder", "-hardware", tmp_path / "hardware",
        "-libraries", tmp_path / "libraries", "-build-path", tmp_path / "build",
        *tmp_path.glob(f"libraries/wrist/examples/**/{example}/{example}.ino"),
    )  # fmt: skip
    assert "R edgehar_wrist" in call("arm-none-eabi-nm", tmp_path / "build/sketch.o")
    assert "edgehar" not in call("arm-none-eabi-nm", "--undefined-only", tmp_path / "build/sketch.o")


def test_a_sensor_in_g_at_100_hz_gives_the_desktops_decisions_and_forwards_si_samples(board):
    samples = signal(400)
    lines = board(samples)
    assert_same_decisions("\n".join(decisions(lines)), awkward_bundle(), samples, tolerance=0.03)
    forwarded = np.loadtxt(lines, delimiter=",", comments="#")
    np.testing.assert_allclose(forwarded, samples, atol=1e-4)


def test_a_stalled_loop_is_a_gap_and_the_clock_goes_on(board):
    times = [json.loads(line[2:])["time"] for line in decisions(board(signal(320), stall=300))]
    assert times == pytest.approx([2.56, 4 + 2.56, 4 + 3.2], abs=0.03)


@pytest.mark.parametrize(
    ("farewell", "count"), [(Line("Q", 0).encode(), 9), (b"", 1)], ids=["ended", "cut off"]
)
def test_it_answers_a_check_and_then_goes_back_to_its_sensor(board, farewell, count):
    lines = board(signal(400), script([signal(200, 1)]) + farewell)
    answers = board_answers(parse_replies("\n".join(lines).encode()))
    assert compare(awkward_bundle(), [signal(200, 1)], answers).mismatches == 0
    assert len(decisions(lines)) == count


def test_channels_that_the_board_lacks_are_named_and_never_guessed(tmp_path):
    bundle = replace(awkward_bundle(), channels=(*CHANNELS[:5], "emg_1"))
    with pytest.warns(InputWarning, match="no sensor for emg_1"):
        lines = simulator(bundle, tmp_path)(signal(400))
    assert not decisions(lines)
    assert any("has no sensor" in line for line in lines)


def test_one_placement_is_read_from_the_board_in_the_models_order(tmp_path):
    channels = tuple(f"left wrist.{name}" for name in CHANNELS[3:] + CHANNELS[:3])
    write_firmware(replace(awkward_bundle(), channels=channels), "arduino", tmp_path)
    sketch = (tmp_path / "examples/Nano33BLE/Nano33BLE.ino").read_text()
    assert "= {GYRO_X, GYRO_Y, GYRO_Z, ACC_X, ACC_Y, ACC_Z};" in sketch


def test_the_library_has_the_fields_and_the_layout_that_the_tools_require(tmp_path):
    write_firmware(awkward_bundle(), "arduino", tmp_path)
    fields = dict(line.split("=") for line in (tmp_path / "library.properties").read_text().splitlines())
    assert set(fields) >= {"name", "version", "author", "maintainer", "sentence", "paragraph", "url"}
    assert (tmp_path / "src" / fields["includes"]).exists()
    project = configparser.ConfigParser()
    project.read(tmp_path / "examples/Nano33BLE/platformio.ini")
    library = project["env:rev2"]["lib_deps"].split()[0].removeprefix("symlink://")
    assert (tmp_path / "examples/Nano33BLE" / library).resolve() == tmp_path.resolve()


def test_run_says_what_to_do_instead(tmp_path):
    with pytest.raises(EdgeharError, match="check-board"):
        write_firmware(awkward_bundle(), "arduino", tmp_path / "out", run=True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("stopped", [slice(0, 3), slice(3, 6), slice(0, 6)])
def test_a_sensor_that_stops_is_told_of_and_started_again_and_nothing_is_decided_meanwhile(board, stopped):
    samples = signal(800)
    samples[200:450, stopped] = np.nan
    lines = board(samples)
    times = np.array([json.loads(line[2:])["time"] for line in decisions(lines)])
    assert any("has stopped" in line for line in lines)
    assert times[times > 4.2][0] == pytest.approx(
        10.2 + 2.56, abs=0.1
    )  # it is tried at 4.2 s, 6.2 s and so on


def test_without_mirroring_the_model_gets_what_a_forwarder_sketch_would_print(tmp_path):
    lines = simulator(awkward_bundle(), tmp_path, "-DPRINT_SAMPLES=1", "-DMIRROR_X=0")(signal(50))
    forwarded = np.loadtxt(lines, delimiter=",", comments="#")
    np.testing.assert_allclose(forwarded, signal(50) * np.sign(TO_SENSOR), atol=1e-4)


def with_a_sensor(sketch):
    """The two functions, filled in as a user would."""
    read = """
      float *s = sample;
      if (!IMU.accelerationAvailable()) return false;
      IMU.readAcceleration(s[0], s[1], s[2]);
      IMU.readGyroscope(s[3], s[4], s[5]);
      return true;"""
    sketch = sketch.replace("(void)sample;\n  return false;", read)
    return "#include <Arduino_LSM9DS1.h>\n" + sketch.replace("return false;", "return IMU.begin();", 1)


def test_the_example_for_any_board_needs_only_its_two_functions_filled_in(tmp_path):
    run = simulator(awkward_bundle(), tmp_path, example="AnyBoard", edit=with_a_sensor)
    samples = signal(400)
    in_si = samples / TO_SENSOR
    assert_same_decisions("\n".join(run(in_si)), awkward_bundle(), samples)
    stalled = [json.loads(line[2:])["time"] for line in decisions(run(in_si[:320], stall=300))]
    assert stalled == pytest.approx([2.56, 4 + 2.56, 4 + 3.2], abs=0.03)

    lines = run(in_si * np.nan, script([signal(200)]))
    answers = board_answers(parse_replies("\n".join(lines).encode()))
    assert compare(awkward_bundle(), [signal(200)], answers).mismatches == 0
    assert not decisions(lines)
    assert any("gives nothing" in line for line in lines)
