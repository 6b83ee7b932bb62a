"""`edgehar check-board` against the emulated board, over a pseudo-terminal."""

import json
from dataclasses import replace

import pytest

from edgehar import EdgeharError
from edgehar_firmware import check_board, conversation, update_board, write_firmware
from edgehar_firmware.chips import CORTEX_M4
from tests.firmware.ports import cable, emulated, short
from tests.firmware.support import awkward_bundle, edgehar, need


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    need("make", *CORTEX_M4.tools)
    out = tmp_path_factory.mktemp("board")
    write_firmware(awkward_bundle(), "cortex-m4", out)
    with emulated(out) as name:
        yield name


def test_the_command_passes_the_right_bundle_and_fails_another(port, tmp_path):
    for seed, status, mismatches in (0, 0, 0), (1, 1, 2):
        short(awkward_bundle(seed)).write(tmp_path / str(seed))
        done = edgehar("check-board", tmp_path / str(seed), "--port", port, "--json")
        report = json.loads(done.stdout)
        assert (done.returncode, report["decisions"], report["mismatches"]) == (status, 2, mismatches)


def test_lost_torn_and_altered_lines_in_both_directions_are_sent_again(port, monkeypatch):
    monkeypatch.setattr(conversation, "WAIT_SECONDS", 0.1)
    spoilt = []

    def spoil(count, line):
        is_first_decision = b'"' in line and not any(b'"' in earlier for earlier in spoilt)
        if count % 53 and not is_first_decision:
            return b"\xff\x00# boot\r" * (count % 7 == 0) + line
        spoilt.append(line)
        return [b"", line[:9], line[:5] + b"f" + line[6:]][len(spoilt) % 3]

    with cable(port, spoil) as noisy:
        result = check_board(short(awkward_bundle()), f"serial:{noisy}")
    assert (result.decisions, result.mismatches) == (2, 0)
    assert {line[:1] for line in spoilt} == {b">", b"#"}


def test_the_same_weights_under_other_class_names_are_caught(port):
    bundle = short(awkward_bundle())
    result = check_board(replace(bundle, classes=bundle.classes[1:] + bundle.classes[:1]), port)
    assert result.mismatches == 2
    assert "`label` is" in result.first_mismatch


def test_a_model_of_another_shape_is_named_at_once(port):
    with pytest.raises(EdgeharError, match=r"holds another model: it has 6 channels at 50 Hz.* at 25 Hz"):
        check_board(replace(short(awkward_bundle()), rate_hz=25.0), port)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda count, line: b"", "is silent"),
        (lambda count, line: b"0.1,0.2,9.8\n" if line[:1] == b"#" else line, "prints, but does not answer"),
        (lambda count, line: line * (count < 20), "stopped answering"),
    ],
)
def test_a_board_that_does_not_answer_gets_a_message_that_says_how(port, monkeypatch, spoil, message):
    monkeypatch.setattr(conversation, "TRIES", 3)
    with cable(port, spoil) as broken, pytest.raises(EdgeharError, match=message):
        check_board(short(awkward_bundle()), broken)


def test_a_board_without_room_for_updates_is_told_from_a_silent_one(port, monkeypatch):
    monkeypatch.setattr(conversation, "TRIES", 3)
    with pytest.raises(EdgeharError, match="firmware --updates"):
        update_board(awkward_bundle(1), port)
