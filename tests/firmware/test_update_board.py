"""`edgehar update-board` against each emulated board, over a pseudo-terminal."""

import json
from dataclasses import replace

import pytest

from edgehar import EdgeharError
from edgehar_firmware import check_board, conversation, update_board, write_firmware
from edgehar_firmware.boards import board_class
from edgehar_firmware.conversation import talking_to
from edgehar_firmware.update import send_file
from tests.firmware.ports import cable, emulated, short
from tests.firmware.support import awkward_bundle, call, edgehar, need, small_bundle

OLD, NEW = short(small_bundle(), 32), short(small_bundle(5), 32)


@pytest.fixture(scope="module", params=["riscv32", "cortex-m4"])
def port(request, tmp_path_factory):
    kind, out = board_class(request.param), tmp_path_factory.mktemp("board")
    need("make", *kind.chip.tools)
    made = write_firmware(OLD, request.param, out, updates=True)
    with emulated(out) as name:
        sizes = call(f"{kind.chip.cross}size", out / "build/firmware.elf").splitlines()[1]
        text, data, zeroed = map(int, sizes.split()[:3])
        assert text + data <= made.flash_bytes + kind.extra_flash_bytes
        assert data + zeroed <= made.state_bytes
        yield name


def test_a_new_model_takes_over_and_a_damaged_cut_off_or_oversized_one_does_not(port, tmp_path, monkeypatch):
    assert check_board(OLD, port).mismatches == 0
    (tmp_path / "model.edgehar").write_bytes(NEW.model_file)
    done = edgehar("update-board", tmp_path / "model.edgehar", "--port", port, "--json")
    assert json.loads(done.stdout)["file_bytes"] == len(NEW.model_file)
    assert check_board(NEW, port).mismatches == 0

    with talking_to(port) as board, pytest.raises(EdgeharError, match="damaged"):
        send_file(board, OLD.model_file[:200] + b"oops" + OLD.model_file[204:])
    with pytest.raises(EdgeharError, match="there is room for"):
        update_board(awkward_bundle(), port)
    with monkeypatch.context() as patch, cable(port, lambda count, line: line * (count < 20)) as pulled:
        patch.setattr(conversation, "TRIES", 3)
        with pytest.raises(EdgeharError, match="stopped answering"):
            update_board(OLD, pulled)
    assert check_board(NEW, port).mismatches == 0


@pytest.mark.parametrize("port", ["riscv32"], indirect=True)
def test_lost_lines_are_sent_again_even_the_boards_last_word(port, monkeypatch):
    monkeypatch.setattr(conversation, "WAIT_SECONDS", 0.1)
    renamed, lost = replace(OLD, classes=("a", "b", "c")), set()

    def spoil(count, line):
        is_first_of_its_kind = line[:2] not in lost
        lost.add(line[:2])
        return b"" if is_first_of_its_kind else line

    with cable(port, spoil) as noisy:
        update_board(renamed, noisy)
    assert {b">D", b"#D", b">C", b"#C"} <= lost
    assert check_board(renamed, port).mismatches == 0
