"""The host project, under sanitisers: its memory is exactly the printed size, so any overrun shows."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import Recognizer
from edgehar_export.known import replay
from edgehar_firmware import write_firmware
from edgehar_firmware.comparison import board_answers, compare
from edgehar_firmware.protocol import Line, commands, floats, parse_replies, script
from tests.firmware.support import (
    SANITISED,
    STRICT,
    as_lines,
    assert_same_decisions,
    awkward_bundle,
    call,
    need,
)
from tests.graphs import CHANNELS, signal
from tests.live import counting_bundle, session, trained_bundle

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    need("make", "cc")
    out = tmp_path_factory.mktemp("host")
    write_firmware(awkward_bundle(), "host", out)
    call("make", f"CFLAGS={STRICT} {SANITISED}", cwd=out)
    return out


def recognise(project, text, *flags):
    return subprocess.run([project / "build/recognise", *flags], input=text, capture_output=True, timeout=60)


def test_raw_samples_give_the_desktops_labels_with_their_names_intact(project):
    output = recognise(project, (project / "samples.csv").read_bytes()).stdout.decode()
    assert_same_decisions(output, awkward_bundle(), replay(awkward_bundle()))
    assert output.replace("\n", "").isprintable()


def test_cmake_builds_it_too(project):
    need("cmake")
    call("cmake", "-B", "build/cmake", cwd=project)
    call("cmake", "--build", "build/cmake", cwd=project)
    output = call(project / "build/cmake/recognise", given=as_lines(signal(300)))
    assert_same_decisions(output, awkward_bundle(), signal(300))


def test_run_compiles_and_compares(tmp_path):
    need("cc")
    made = write_firmware(awkward_bundle(), "host", tmp_path, run=True)
    assert (made.decisions, made.mismatches, made.instructions_per_second) == (21, 0, None)


def test_a_model_without_events_or_counts_answers_word_for_word_in_protocol_1(project):
    hello, *_, decision = parse_replies(recognise(project, script([signal(128)]), "--link").stdout)
    made = Recognizer(awkward_bundle()).push_many(signal(128))
    assert hello.words[0] == 1 and len(decision.words) == 6 + len(awkward_bundle().classes)
    assert floats(decision.words[4:6]) == pytest.approx([made.confidence[0], made.novelty[0]], abs=1e-4)


def test_a_board_that_does_not_count_fails_the_check_of_a_bundle_that_does(tmp_path):
    need("make", "cc")
    write_firmware(trained_bundle(), "host", tmp_path)
    call("make", cwd=tmp_path)
    samples = session(("row", 12))
    board = board_answers(parse_replies(recognise(tmp_path, script([samples]), "--link").stdout))
    assert compare(trained_bundle(), [samples], board).mismatches == 0
    assert "`count` is 0 on the board" in compare(counting_bundle(), [samples], board).first_mismatch


def test_the_same_recording_in_g_mg_and_si_gives_the_same_labels_in_c(project):
    sources = [Path(__file__).with_name("units.c"), *project.glob("edgehar/*.c")]
    program, samples = project / "build/units", signal(1500)
    call("cc", "-std=c99", *SANITISED.split(), "-I", project / "edgehar", *sources, "-lm", "-o", program)
    for acc, gyro in (1, 1), (9.80665, np.pi / 180), (9.80665e-3, np.pi / 180e3):
        factors = np.repeat([acc, gyro], 3)
        output = call(program, *factors, given=(samples / factors).astype(np.float32).tobytes())
        assert_same_decisions(output, awkward_bundle(), samples, tolerance=0.03)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: b"\xef\xbb\xbf" + ",".join(CHANNELS).encode() + b"\r\n" + text.replace(b"\n", b"\r\n"),
        lambda text: b"# a note\n\n" + text.replace(b",", b"\t").rstrip(),
        lambda text: text.replace(b",", b" , "),
        lambda text: text.replace(b",", b" "),
    ],
)
def test_lines_as_people_save_them_give_the_same_decisions(project, change):
    output = recognise(project, change(as_lines(signal(256)))).stdout.decode()
    assert_same_decisions(output, awkward_bundle(), signal(256))


@pytest.mark.parametrize(
    "line",
    [
        b"0.02,1,2,3,4,5,6",
        b"1,2,3,4,5",
        b"1,,2,3,4,5,6",
        b"1\t\t2\t3\t4\t5\t6",
        b"1,2,3,4,5.1.2",
        b"1,5;2,5;3,5",
        ",".join(reversed(CHANNELS)).encode(),
        b"1" * 100_000,
    ],
    ids=range(8),
)
def test_a_line_that_could_be_misread_is_refused_by_its_number(project, line):
    done = recognise(project, b"1,2,3,4,5,6\n" + line + b"\n")
    assert (done.returncode, done.stderr[:23]) == (2, b"Line 2 is not 6 numbers")


@given(st.lists(st.integers(0, 2**32 - 1), min_size=1, max_size=40), st.integers(0, 99))
def test_any_bits_as_samples_give_the_desktops_decisions_and_no_undefined_behaviour(project, bits, seed):
    samples, rng = signal(200, seed), np.random.default_rng(seed)
    extremes = np.array([np.nan, np.inf, -np.inf, 3.4e38, -3.4e38, 1e-45], np.float32).view(np.uint32)
    samples.view(np.uint32).flat[rng.integers(samples.size, size=400)] = rng.choice([*bits, *extremes], 400)
    done = recognise(project, script([samples]), "--link")
    assert (done.returncode, done.stderr) == (0, b"")
    result = compare(awkward_bundle(), [samples], board_answers(parse_replies(done.stdout)))
    assert (result.decisions, result.mismatches) == (3, 0)


@given(st.data())
def test_noise_torn_lines_and_repeats_on_the_link_change_no_decision(project, data):
    lines = [command.encode() for command in commands([signal(160)])]
    for at in data.draw(st.lists(st.integers(1, len(lines) - 1), max_size=8)):
        line, cut = lines[at], data.draw(st.integers(0, 60))
        faults = [
            line[:cut],
            line[:cut] + b"7" + line[cut + 1 :],
            line,
            data.draw(st.binary(max_size=80)),
            Line("S", at, (0,) * data.draw(st.sampled_from([0, 5, 7, 300]))).encode(),
            Line("S", at + 2, (0,) * 6).encode(),
        ]
        lines[at] = data.draw(st.sampled_from(faults)) + line
    done = recognise(project, b"".join(lines), "--link")
    assert (done.returncode, done.stderr) == (0, b"")
    assert compare(awkward_bundle(), [signal(160)], board_answers(parse_replies(done.stdout))).mismatches == 0
