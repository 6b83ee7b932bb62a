"""A clock against the stated rate, against another clock, and against its own length."""

import itertools
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.data import open_recording
from edgehar.data.reading.time.arrivals import Pacer
from edgehar.runtime.input.clock import NO_ROWS, Batch
from tests.data.samples import HEADER, IMU, lines_of, motion, read, report, stretches, warned, write

TIMES = np.arange(1000) / 50
VALUES = motion(TIMES)


def stamped(folder, stamps, values=VALUES, *above):
    return write(folder / "take.csv", *above, HEADER, lines_of(stamps, values))


def end_of(path):
    start, samples = stretches(path)[-1]
    return start + len(samples) / report(path)["rate_hz"]


def arrivals(times, seed):
    """Each row is stamped at the host's next look, which comes at random, and a millisecond after another."""
    looks = np.cumsum(np.random.default_rng(seed).uniform(0.03, 0.3, len(times)))
    which = np.searchsorted(looks, times)
    return looks[which] + 0.001 * (np.arange(len(times)) - np.searchsorted(which, which))


@given(
    st.lists(
        st.tuples(st.sampled_from([1.25, 5, 12.5, 50, 100]), st.integers(100, 900)), min_size=2, max_size=4
    )
)
def test_a_good_clock_keeps_its_length_whatever_the_rate_does(tmp_path, parts):
    times = np.cumsum(np.concatenate([np.full(rows, 1 / rate) for rate, rows in parts]))
    path = write(tmp_path / "take.csv", HEADER.replace("time", "time (s)"), lines_of(times, motion(times)))
    assert end_of(path) == pytest.approx(times[-1] - times[0], abs=1)


@pytest.mark.parametrize(("first", "second"), [(50, 25), (25, 100), (12.5, 1.25)])
def test_a_change_of_rate_is_named_with_its_line(tmp_path, first, second):
    times = np.cumsum(np.r_[np.full(1280, 1 / first), np.full(640, 1 / second)])
    line, slow, fast = 1282 if second < first else 2, min(first, second), max(first, second)
    expected = f"near line {line}, it is about {slow:g} Hz and not {fast:g} Hz"
    assert expected in warned(stamped(tmp_path, times, motion(times)))


def test_short_takes_with_long_pauses_are_not_spread_over_the_pauses(tmp_path):
    times = np.arange(1000) // 25 * 5 + np.arange(1000) % 25 / 50
    found = stretches(stamped(tmp_path, times, motion(times)))
    assert [(start, len(samples)) for start, samples in found] == [(5 * n, 25) for n in range(40)]


@pytest.mark.parametrize("seed", range(6))
def test_stamps_of_arrival_in_ragged_bursts_do_not_warp_the_signal(tmp_path, seed):
    path = stamped(tmp_path, arrivals(TIMES, seed))
    assert (report(path)["rate_hz"], warned(path)) == (pytest.approx(50, rel=0.01), "")
    samples = read(path, at=50)
    assert len(samples) == pytest.approx(1000, abs=8)
    assert np.abs(samples[:990] - VALUES[:990]).mean() < 0.2  # a hundredth of a second or two


@given(st.integers(0, 99), st.lists(st.integers(0, 1000), max_size=5))
def test_ragged_bursts_get_even_times_wherever_the_file_is_cut(seed, cuts):
    stamps = arrivals(TIMES, seed) + 30 * (TIMES > 9)
    rows = Batch(stamps, VALUES.T.astype(np.float32), np.arange(1000))
    pacer, edges = Pacer(50, 0.3, 0.5), [0, *sorted(cuts), 1000]
    parts = [pacer.push(rows[a:b]) for a, b in itertools.pairwise(edges)] + [pacer.push(NO_ROWS, True)]
    times = np.concatenate([part.times for part in parts])
    assert np.ptp(times - TIMES - 30 * (TIMES > 9)) < 0.05 < np.ptp(stamps - TIMES - 30 * (TIMES > 9)) / 4


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("stated", [100, 1000])
def test_a_stated_rate_does_not_overrule_a_good_clock(tmp_path, scale, stated):
    path = stamped(tmp_path, (TIMES + 77) * scale, VALUES, f"# Sampling rate: {stated} Hz")
    assert report(path)["rate_hz"] == 50
    assert f"50 Hz, against {stated} Hz" in warned(path)


def test_a_declared_rate_that_makes_odd_ticks_names_both_readings(tmp_path):
    path = stamped(tmp_path, TIMES * 1000)
    assert "50 Hz if it is in ms, and the declared 100 Hz" in warned(path, rate_hz=100)


def test_a_rate_at_the_end_of_a_long_line_of_metadata_is_found(tmp_path):
    about = '# {"notes": "' + "word " * 200 + '", "sampling rate": 250}'
    path = write(tmp_path / "take.txt", about, lines_of(np.arange(1000), VALUES, "\t"))
    assert report(path)["rate_hz"] == 250


def two_clocks(folder, host, device):
    titles = ",".join(["host time", "device time", *IMU])
    return write(folder / "take.csv", titles, lines_of(1.7e9 + host, np.c_[device, VALUES]))


def test_two_clocks_that_disagree_are_both_named(tmp_path):
    path = two_clocks(tmp_path, TIMES * 1.25, TIMES * 1000)
    assert "'device time' gives 50 Hz and 'host time' gives 40 Hz" in warned(path)
    assert report(path, columns="time=host time")["rate_hz"] == 40


def test_a_second_clock_shows_that_the_first_counts_a_crystals_ticks(tmp_path):
    path = two_clocks(tmp_path, TIMES, TIMES * 1024)
    assert (report(path)["rate_hz"], warned(path)) == (pytest.approx(50), "")


@pytest.mark.parametrize("stray", [[0], [3.2e9], [0, 0.02]])
def test_stray_stamps_on_the_first_rows_do_not_date_the_recording(tmp_path, stray):
    found = report(stamped(tmp_path, np.r_[stray, TIMES[: -len(stray)] + 1.6e9]))
    assert (found["start"], found["gap_count"]) == ("2020-09-13T12:26:40+00:00", 0)
    assert found["bad_lines"] == [2, 3][: len(stray)]


def test_milliseconds_without_leading_zeros_are_told_from_those_without_trailing_ones(tmp_path):
    for spelling in (str, lambda ms: f"{ms:03}".rstrip("0") or "0"):
        stamps = [f"2025-3-4 9:5:{n // 50}.{spelling(n % 50 * 20)}" for n in range(1000)]
        np.testing.assert_allclose(read(stamped(tmp_path, stamps)), VALUES, atol=1e-4)


def test_a_calendar_that_is_set_back_says_by_how_much(tmp_path):
    begun = datetime(2024, 10, 27, 2, 59, 50)
    stamps = [f"{begun + timedelta(seconds=t - 3600 * (t >= 10)):%F %T.%f}" for t in TIMES.tolist()]
    with pytest.warns(InputWarning, match="jumps back"):
        chunks = [chunk for chunk in open_recording(stamped(tmp_path, stamps)).chunks() if chunk.fresh]
    assert [chunk.time - chunk.set_back for chunk in chunks] == pytest.approx([0, -3590], abs=1e-3)


def test_time_without_samples_is_told_to_whoever_reads_in_chunks(tmp_path):
    with pytest.warns(InputWarning, match="3:00:00 without samples"):
        list(open_recording(stamped(tmp_path, TIMES + 10800 * (TIMES > 9))).chunks())


def test_a_clock_that_leaps_years_is_doubted(tmp_path):
    assert "leaps 7300 days" in warned(stamped(tmp_path, TIMES + 1e9 + 7300 * 86400 * (TIMES > 9)))


def test_bridging_days_is_refused(tmp_path):
    with pytest.raises(EdgeharError, match="smaller --max-gap"):
        read(stamped(tmp_path, TIMES + 864000 * (TIMES > 9)), max_gap=1e6)


@pytest.mark.parametrize(
    ("titles", "worths", "origin"),
    [
        ("Time(h),Time(m),Time(s),Time(ms)", [3600_000, 60_000, 1000, 1], 3_590_000),
        ("stamp.sec,stamp.nanosec", [10**9, 1], 17 * 10**17),
    ],
)
def test_a_clock_in_several_columns_is_added_up(tmp_path, titles, worths, origin):
    second, stamps = worths[-2], []
    for row in range(1000):
        whole = origin + row * second // 50
        stamps.append(
            ",".join(
                str(whole % above // worth) for above, worth in zip([10**20, *worths], worths, strict=False)
            )
        )
    path = write(tmp_path / "take.csv", ",".join([titles, *IMU]), lines_of(stamps, VALUES))
    np.testing.assert_allclose(read(path), VALUES, atol=1e-4)
    assert (report(path)["rate_hz"], warned(path)) == (50, "")


def test_an_even_clock_is_followed_and_the_hosts_gives_the_date(tmp_path):
    titles = ",".join(["time", "millis", *IMU])
    path = write(
        tmp_path / "take.csv", titles, lines_of(1.7e9 + arrivals(TIMES, 0), np.c_[TIMES * 1000, VALUES])
    )
    np.testing.assert_allclose(read(path), VALUES, atol=1e-4)
    assert (report(path)["start"][:19], warned(path)) == ("2023-11-14T22:13:20", "")


def test_a_clock_without_a_title_may_be_the_last_column(tmp_path):
    path = write(tmp_path / "take.csv", lines_of(None, np.c_[VALUES[:, :3], TIMES * 1000]))
    np.testing.assert_allclose(read(path), VALUES[:, :3], atol=1e-4)


def test_swapped_rows_do_not_lower_the_rate(tmp_path):
    times = TIMES + np.random.default_rng(0).uniform(0, 0.012, 1000)
    times[10::70], times[11::70] = times[11::70].copy(), times[10::70].copy()
    assert report(stamped(tmp_path, times))["rate_hz"] == pytest.approx(50, rel=0.003)


def test_a_backlog_that_could_be_short_takes_names_both_readings(tmp_path):
    rows = np.arange(1000)
    assert "time=none --rate 50" in warned(stamped(tmp_path, rows // 200 * 4.0 + rows % 200 * 0.0005))
