import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar import EdgeharError, InputWarning, Recognizer
from tests.live import doing, trained_bundle

pytestmark = pytest.mark.filterwarnings("error")

EPOCH = 1.79e9


def walk_then_row(rate_hz=50):
    return np.concatenate([doing("walk", 10, rate_hz=rate_hz), doing("row", 10, rate_hz=rate_hz)])


def rows(predictions):
    return [(p.time, p.label, p.confidence, p.novelty, p.started, p.ended) for p in predictions]


@pytest.mark.parametrize("rate_hz", [50, 100])
def test_even_timestamps_change_nothing(rate_hz):
    samples = walk_then_row(rate_hz)
    timed = Recognizer(trained_bundle(), rate_hz=rate_hz).push(
        samples, EPOCH + np.arange(len(samples)) / rate_hz
    )
    assert rows(timed) == rows(Recognizer(trained_bundle(), rate_hz=rate_hz).push(samples))


@given(st.integers(0, 99), st.lists(st.integers(0, 900), max_size=10))
def test_jitter_and_lost_samples_keep_the_labels_however_the_samples_are_cut(seed, cuts):
    rng, fine = np.random.default_rng(seed), walk_then_row(1000)
    ticks = np.r_[0, np.arange(20, 19_990, 20) + rng.integers(-8, 9, 999)]
    ticks = ticks[np.r_[True, rng.random(999) > 0.05]]
    recognizer, parts = Recognizer(trained_bundle()), np.split(ticks, sorted(cuts))
    cut = [p for part in parts for p in recognizer.push(fine[part], EPOCH + part / 1000)]
    assert rows(cut) == rows(Recognizer(trained_bundle()).push(fine[ticks], EPOCH + ticks / 1000))
    wanted = Recognizer(trained_bundle()).push(fine[::20])
    assert [p.time for p in cut] == [p.time for p in wanted]
    assert sum(p.label != q.label for p, q in zip(cut, wanted, strict=True)) <= 1


@pytest.mark.parametrize("engine", ["native", "numpy"])
@pytest.mark.parametrize("rate_hz", [50, 100])
def test_after_a_gap_no_window_spans_it_and_time_counts_on(engine, rate_hz):
    samples = walk_then_row(rate_hz)
    times = np.arange(len(samples)) / rate_hz + np.repeat([0, 3600], len(samples) // 2)
    made = Recognizer(trained_bundle(), engine, rate_hz=rate_hz).push(samples, times)
    after = [p for p in made if p.time > 10]
    assert after[0].time == pytest.approx(3612.56)
    assert (after[0].ended, after[0].started) == ("walk", "row")
    fresh = Recognizer(trained_bundle(), engine, rate_hz=rate_hz).push(samples[len(samples) // 2 :])
    assert [p.confidence for p in after] == [p.confidence for p in fresh]


def test_single_samples_take_single_timestamps_and_a_repeated_one_is_passed_over():
    recognizer, samples = Recognizer(trained_bundle()), doing("walk", 6)
    numbers = np.sort(np.r_[0:300, 50, 200])
    made = [p for n in numbers for p in recognizer.push(samples[n], n / 50)]
    assert rows(made) == rows(Recognizer(trained_bundle()).push(samples))


@pytest.mark.parametrize(
    ("period", "words"), [(0.2, "of 5 Hz"), (0.01, "of 100 Hz"), (20, "in seconds"), (0, "not advance")]
)
@pytest.mark.parametrize("chunk", [1, 1000])
def test_a_rate_far_from_the_declared_one_gives_one_warning(period, words, chunk):
    recognizer, samples, times = Recognizer(trained_bundle()), doing("walk", 12), np.arange(600) * period
    with pytest.warns(InputWarning, match=words) as caught:
        for start in range(0, 600, chunk):
            recognizer.push(samples[start : start + chunk], times[start : start + chunk])
    assert len(caught) == 1


def test_a_clock_that_is_set_back_warns_and_time_still_rises():
    with pytest.warns(InputWarning, match="jumped back"):
        made = Recognizer(trained_bundle()).push_many(walk_then_row(), np.tile(np.arange(500) / 50, 2))
    assert np.diff(made.time).min() > 0
    assert made.time[-1] == pytest.approx(19.6)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0.0], "each of 2 samples"),
        ([0, np.nan], "finite"),
        ([1.7e18, 1.8e18], "nanoseconds"),
        (["a", "b"], "numbers"),
    ],
)
def test_bad_timestamps_are_refused_and_leave_the_stream_whole(times, message):
    recognizer = Recognizer(trained_bundle())
    with pytest.raises(EdgeharError, match=message):
        recognizer.push(doing("walk", 0.04), times)
    assert [p.time for p in recognizer.push(doing("walk", 2.56))] == [2.56]


def test_a_timed_stream_refuses_a_push_without_times():
    recognizer = Recognizer(trained_bundle())
    recognizer.push(doing("walk", 1), np.arange(50) / 50)
    with pytest.raises(EdgeharError, match="with every push"):
        recognizer.push(doing("walk", 1))


@pytest.mark.parametrize(("engine", "rate_hz"), [("native", None), ("native", 100), ("numpy", None)])
def test_threads_that_share_a_recognizer_lose_and_repeat_no_decision(engine, rate_hz):
    recognizer, samples, times = Recognizer(trained_bundle(), engine, rate_hz=rate_hz), doing("walk", 6), []

    def feed():
        for _ in range(25):
            times.extend([p.time for p in recognizer.push(samples)])

    threads = [threading.Thread(target=feed) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    alone = Recognizer(trained_bundle(), rate_hz=rate_hz).push_many(np.tile(samples, (100, 1)))
    assert sorted(times) == alone.time.tolist()


def test_a_stray_stamp_costs_one_sample_and_gives_a_warning():
    samples, times = doing("walk", 8), np.arange(400) / 50
    times[200] += 3600
    recognizer = Recognizer(trained_bundle())
    with pytest.warns(InputWarning, match="left out"):
        made = [p for sample, time in zip(samples, times, strict=True) for p in recognizer.push(sample, time)]
    assert rows(made) == rows(
        Recognizer(trained_bundle()).push(np.delete(samples, 200, 0), np.delete(times, 200))
    )


@pytest.mark.parametrize("rate_hz", [50, 100])
def test_even_timestamps_hold_no_decision_back(rate_hz):
    timed, plain = (Recognizer(trained_bundle(), rate_hz=rate_hz) for _ in range(2))
    for number, sample in enumerate(doing("walk", 5, rate_hz=rate_hz)):
        assert rows(timed.push(sample, EPOCH + number / rate_hz)) == rows(plain.push(sample))


def test_a_caller_may_reuse_its_buffer():
    samples, times = doing("walk", 6), np.arange(300) / 50 + np.arange(300) % 3 * 0.004
    recognizer, buffer, made = Recognizer(trained_bundle()), np.empty_like(samples[:1]), []
    for sample, time in zip(samples, times, strict=True):
        buffer[0] = sample
        made += recognizer.push(buffer, [time])
    assert rows(made) == rows(Recognizer(trained_bundle()).push(samples, times))


@pytest.mark.parametrize("engine", ["native", "numpy"])
@pytest.mark.parametrize("rate_hz", [50, 104])
@pytest.mark.parametrize(
    ("before", "after", "told"),
    [
        (None, None, 60),
        (EPOCH, EPOCH + 70, 60),
        (EPOCH, EPOCH + 70, 0),
        (EPOCH, 0, 60),
        (0, None, 60),
        (None, 9, 60),
    ],
)
def test_a_reported_gap_is_one_that_timestamps_would_have_shown(engine, rate_hz, before, after, told):
    samples, times = walk_then_row(rate_hz), np.arange(10 * rate_hz) / rate_hz
    recognizer = Recognizer(trained_bundle(), engine, rate_hz=rate_hz)
    made = recognizer.push(samples[: len(times)], None if before is None else before + times)
    recognizer.gap(told)
    made += recognizer.push(samples[len(times) :], None if after is None else after + times)
    shown = Recognizer(trained_bundle(), engine, rate_hz=rate_hz).push(samples, np.r_[times, 70 + times])
    assert rows(made) == rows(shown)


def test_gaps_of_less_than_a_sample_add_up():
    recognizer = Recognizer(trained_bundle())
    for _ in range(100):
        recognizer.push(doing("walk", 0.1))
        recognizer.gap(0.007)
    assert recognizer.push_many(doing("walk", 2.56)).time == pytest.approx([10 + 0.7 + 2.56])


def test_a_sensor_may_come_back_from_a_gap_at_another_rate():
    recognizer = Recognizer(trained_bundle())
    recognizer.push(doing("walk", 10))
    recognizer.gap(5, rate_hz=100)
    first = recognizer.push(doing("row", 5, rate_hz=100))[0]
    assert (first.time, first.ended, first.started) == (17.56, "walk", "row")


@pytest.mark.parametrize(
    ("seconds", "rate_hz"), [(-1, None), (np.nan, None), (np.inf, None), ("3", None), (1, 0), (1, 1e9)]
)
def test_a_bad_gap_is_refused_and_leaves_the_stream_whole(seconds, rate_hz):
    recognizer = Recognizer(trained_bundle())
    recognizer.push(doing("walk", 2))
    with pytest.raises(EdgeharError):
        recognizer.gap(seconds, rate_hz=rate_hz)
    assert [p.time for p in recognizer.push(doing("walk", 0.56))] == [2.56]


def test_a_clock_that_slips_back_a_little_is_told_of():
    with pytest.warns(InputWarning, match="later timestamps"):
        Recognizer(trained_bundle()).push(doing("walk", 4), np.arange(200) / 50 - np.repeat([0, 0.3], 100))


@pytest.mark.parametrize("chunk", [1, 11, 400])
def test_a_long_run_of_nan_is_held_with_stamps_as_without(chunk):
    samples, times, recognizer = doing("walk", 8), np.arange(400) / 50, Recognizer(trained_bundle())
    samples[150:190, 4] = np.nan
    with pytest.warns(InputWarning, match="NaN"):
        starts = range(0, 400, chunk)
        made = [p for at in starts for p in recognizer.push(samples[at : at + chunk], times[at : at + chunk])]
        assert rows(made) == rows(Recognizer(trained_bundle()).push(samples))
