import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Barrier

import pytest

from edgehar import InputWarning
from edgehar.base.doubts import Doubted, collected_doubts, doubt, with_doubts


@dataclass(frozen=True)
class Answer(Doubted):
    value: int


@with_doubts
def doubting(*messages, between=lambda: None):
    for message in messages:
        doubt(message)
        between()
    return Answer(len(messages))


def test_a_doubt_is_a_warning_from_its_own_line_and_is_in_the_result_once():
    with pytest.warns(InputWarning) as caught:
        answer = doubting("slow", "clipped", "slow")
    assert (answer.value, answer.doubts) == (3, ("slow", "clipped"))
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.filterwarnings("ignore")
def test_a_result_has_its_doubts_though_warnings_are_off_and_passes_them_to_the_work_around_it():
    with collected_doubts() as outer:
        doubt("before")
        assert doubting("inner").doubts == ("inner",)
    assert outer == ["before", "inner"]


def test_held_doubts_go_nowhere_else():
    with warnings.catch_warnings(), collected_doubts() as outer, collected_doubts(held=True) as held:
        warnings.simplefilter("error")
        assert doubting("inner").doubts == ("inner",)
    assert (outer, held) == ([], ["inner"])


@pytest.mark.filterwarnings("ignore")
def test_threads_that_take_turns_keep_their_own_doubts():
    turn = Barrier(2, timeout=30)
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(lambda name: doubting(f"{name}1", f"{name}2", between=turn.wait), "ab")
    assert [answer.doubts for answer in answers] == [("a1", "a2"), ("b1", "b2")]
