"""A board's side of an update, built for this computer under ASan and UBSan."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edgehar import EdgeharError
from edgehar.runtime.bundle.sections import join_sections, split_sections
from edgehar_firmware import Budget, write_firmware
from edgehar_firmware.comparison import board_answers, compare
from edgehar_firmware.folder import fill
from edgehar_firmware.project import Model
from edgehar_firmware.protocol import Line, parse_replies, script
from edgehar_firmware.room import Room
from edgehar_firmware.update import pieces, send_file
from tests.firmware.support import SANITISED, STRICT, awkward_bundle, call, need, small_bundle
from tests.graphs import CHANNELS, bundle_of, ensemble_graph, signal
from tests.live import counting_bundle, eventful_bundle, restless_bundle, session

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")

OLD, NEW = small_bundle(), small_bundle(5)
ROOM = Room(file_bytes=100_000, memory_bytes=8000, names=20)


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    need("gcc")
    out = tmp_path_factory.mktemp("updates")
    fill(out, Model(OLD, room=ROOM).library("edgehar"))
    sources = [Path(__file__).with_name("updates.c"), *out.rglob("*.c")]
    call("gcc", *STRICT.split(), *SANITISED.split(), "-Iedgehar", *sources, "-lm", "-o", "run", cwd=out)
    return lambda given, *arguments: call(out / "run", *arguments, given=given)


def transfer(file):
    return [Line("U", len(file)), *pieces(file), Line("C", len(file))]


def as_bytes(lines):
    return b"".join(line.encode() for line in lines)


def assert_runs(bundle, board, before, *arguments, samples=None):
    stretches = [signal(2 * bundle.graph.window) if samples is None else samples]
    output = board(before + script(stretches), *arguments)
    result = compare(bundle, stretches, board_answers(parse_replies(output.encode())))
    assert result.decisions > 0
    assert result.mismatches == 0, result.first_mismatch
    return output


def with_section(tag, content):
    return join_sections(split_sections(NEW.model_file) | {tag: content})


class Replay:
    """In place of a conversation: the replies that the board gave to these commands."""

    def __init__(self, output):
        self.replies = {(reply.letter, reply.number): reply for reply in parse_replies(output.encode())}

    def ask(self, command):
        return self.replies[command.letter, command.number]


def test_models_of_every_kind_take_over_one_from_another(board):
    samples = session(("walk", 8), ("run", 3), ("row", 8))
    kinds = eventful_bundle(counts=True), restless_bundle(1, int8=False), bundle_of(ensemble_graph()), NEW
    sent = b""
    for bundle in kinds:
        sent += as_bytes(transfer(bundle.model_file)) + b"\t" * 200
        output = assert_runs(bundle, board, sent, samples=samples)
    assert re.findall(r"swapped (\d+)", output) == [str(len(bundle.model_file)) for bundle in kinds]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: NEW.model_file[:200] + b"oops" + NEW.model_file[204:], "damaged"),
        (lambda: NEW.model_file[:-64], "did not arrive whole"),
        (lambda: b"", "did not arrive whole"),
        (lambda: bytes(64), "no model file"),
        (lambda: NEW.model_file[:8] + struct.pack("<I", 2) + NEW.model_file[12:], "newer firmware"),
        (lambda: with_section(b"GAIN", b""), "not safe to run"),
        (lambda: with_section(b"pads", bytes(100_000)), "there is room for 100,000"),
        (lambda: counting_bundle(int8=False).model_file, "more memory than the 8,000 bytes"),
        (lambda: small_bundle(15).model_file, "more than 20 classes and channels"),
        (lambda: replace(NEW, rate_hz=25.0).model_file, "rate or its channels"),
        (lambda: replace(NEW, channels=CHANNELS[::-1]).model_file, "rate or its channels"),
        (lambda: with_section(b"sign", b"FAKE"), "does not trust it"),
    ],
)
def test_a_refused_file_gets_its_reason_and_the_model_before_it_goes_on(board, make, reason):
    file, running = make(), small_bundle(4)
    sent = as_bytes([Line("Q", 0), *transfer(running.model_file), *transfer(file)])
    with pytest.raises(EdgeharError, match=f"keeps its old one.*{reason}"):
        send_file(Replay(assert_runs(running, board, sent)), file)


def test_the_old_model_misses_no_decision_while_a_bad_file_arrives(board):
    lines = transfer(NEW.model_file[:-4] + b"oops")
    busy = board(b"".join(line.encode() + b"\t" * 5 for line in lines))
    decisions = [line for line in busy.splitlines() if line.startswith("# {")]
    assert decisions == board(b"\t" * 5 * len(lines)).splitlines() != []


def test_a_line_that_comes_twice_is_answered_twice_and_swaps_once(board):
    twice = [line for line in transfer(NEW.model_file) for _ in range(2)]
    output = assert_runs(NEW, board, as_bytes(twice))
    assert output.count("swapped") == 1
    assert [r.words[0] for r in parse_replies(output.encode()) if r.letter in "UDC"] == [0] * len(twice)


@pytest.mark.parametrize("seed", range(4))
def test_transfers_that_are_cut_off_or_muddled_change_nothing_and_the_next_one_works(board, seed):
    random, whole, muddle = np.random.default_rng(seed), transfer(NEW.model_file), []
    for _ in range(20):
        lost = random.integers(1, len(whole) - 1)
        stray = Line("D", int(random.choice([len(NEW.model_file), 99_996, 2**32 - 4])), (7,) * 16)
        muddle += [*whole[:lost], stray, *whole[lost + 1 : random.integers(len(whole))], whole[-1]]
    assert_runs(OLD, board, as_bytes(muddle))
    assert_runs(NEW, board, as_bytes(muddle + whole))


def test_a_file_that_was_kept_in_flash_runs_after_a_restart_and_can_be_replaced(board, tmp_path):
    (tmp_path / "flash").write_bytes(with_section(b"sign", b"GOOD"))
    assert_runs(NEW, board, b"", tmp_path / "flash")
    assert_runs(OLD, board, as_bytes(transfer(OLD.model_file)), tmp_path / "flash")


def test_firmware_that_does_not_ask_for_updates_has_none_of_their_code(tmp_path):
    write_firmware(OLD, "cortex-m4", tmp_path)
    assert not [path for path in tmp_path.rglob("*") if re.search("update|load", path.name)]
    assert "update" not in (tmp_path / "main.c").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"board": "host"}, "takes no updates"),
        ({"board": "arduino", "budget": Budget(ram="16K")}, "--updates keeps room"),
        ({"board": "arduino", "name": "load"}, "Choose another"),
    ],
)
def test_updates_are_refused_where_they_cannot_work(tmp_path, arguments, message):
    with pytest.raises(EdgeharError, match=message):
        write_firmware(awkward_bundle(), out=tmp_path / "out", updates=True, **arguments)
