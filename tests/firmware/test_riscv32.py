"""The RISC-V project, built with the real cross-compiler and run in QEMU."""

import numpy as np
import pytest

from edgehar_firmware.boards.riscv32 import Riscv32
from edgehar_firmware.comparison import compare
from edgehar_firmware.project import Model
from tests.firmware.support import need
from tests.graphs import bundle_of, ensemble_graph
from tests.live import eventful_bundle, session


def checked_answers(bundle):
    need(*Riscv32.chip.tools)
    samples = session(("walk", 8), ("run", 3), ("row", 12), ("run", 3), ("sit", 4))
    samples[[3, 20, 21, 22, 30], [0, 1, 2, 3, 4]] = np.nan, np.inf, -np.inf, 3e38, -1e30
    board, stretches = Riscv32(Model(bundle)), [samples, samples[:200]]
    trial, estimated = board.run(stretches), board.footprint()
    with pytest.warns(UserWarning, match="NaN"):
        assert compare(bundle, stretches, trial.answers).mismatches == 0
    assert trial.footprint.flash_bytes <= estimated.flash_bytes < trial.footprint.flash_bytes + 2000
    assert trial.footprint.state_bytes <= estimated.state_bytes
    assert trial.footprint.stack_bytes <= estimated.stack_bytes
    return [answer.fields for answer in trial.answers.values()]


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_labels_events_and_counts_are_the_desktops_and_the_estimate_holds():
    answers = checked_answers(eventful_bundle(counts=True))
    assert max(fields["event"] for fields in answers) >= 0
    assert max(fields["count"] for fields in answers) > 5


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
def test_so_are_those_of_a_float_ensemble_without_an_fpu():
    assert checked_answers(bundle_of(ensemble_graph(int8=False)))
