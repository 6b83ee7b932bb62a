from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.runtime.input.resampling import resample
from tests.data.samples import HEADER, IMU, clean, lines_of, motion, read, report, stretches, warned, write

TIMES = np.arange(500) / 50
VALUES = motion(TIMES)
LATE = datetime(2024, 3, 4, 23, 59, 55)


def clocked(folder, stamps, values=VALUES, title="time"):
    return write(folder / "take.csv", ",".join([title, *IMU]), lines_of(stamps, values))


def dated(form, start=LATE):
    return [f"{start + timedelta(seconds=t):{form}}".replace("000!", "") for t in TIMES]


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("origin", [0, 5321, 1709596795])
def test_a_clock_in_any_decimal_unit_gives_the_same_samples(tmp_path, scale, origin):
    path = clocked(tmp_path, (TIMES + origin) * scale)
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)
    assert report(path)["start"] == ("2024-03-04T23:59:55+00:00" if origin > 1e9 else None)


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", "2024-03-04T23:59:55"),
        ("%Y-%m-%dT%H:%M:%S.%f!Z", "2024-03-04T23:59:55+00:00"),
        ("%Y-%m-%dT%H:%M:%S.%f-05:30", "2024-03-04T23:59:55-05:30"),
        ("%Y/%m/%d %H:%M:%S:%f!", "2024-03-04T23:59:55"),
        ("%d.%m.%Y %H:%M:%S.%f", "2024-03-04T23:59:55"),
        ("%d/%m/%Y %H:%M:%S.%f", "2024-03-04T23:59:55"),
        ("%m/%d/%y %I:%M:%S.%f %p", "2024-03-04T23:59:55"),
        ("%d-%b-%Y %H:%M:%S.%f", "2024-03-04T23:59:55"),
        ("%Y%m%d_%H%M%S.%f", "2024-03-04T23:59:55"),
        ("%Y-%m-%d %H:%M:%S", "2024-03-04T23:59:55"),
        ("%H:%M:%S.%f!", None),
        ("%M:%S.%f!", None),
    ],
)
def test_dates_as_text_carry_on_past_midnight(tmp_path, form, start):
    path = clocked(tmp_path, dated(form))
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)
    assert (report(path)["start"], warned(path)) == (start, "")


def test_the_date_and_the_time_may_be_two_columns(tmp_path):
    path = clocked(tmp_path, dated("%Y-%m-%d,%H:%M:%S.%f"), title="date,time")
    assert (report(path)["start"], len(read(path))) == ("2024-03-04T23:59:55", 500)


def test_a_date_that_reads_two_ways_says_so(tmp_path):
    path = clocked(tmp_path, dated("%m/%d/%Y %H:%M:%S.%f", datetime(2024, 3, 4, 9)))
    assert "--date-order" in warned(path)
    assert report(path, date_order="mdy")["start"] == "2024-03-04T09:00:00"


def test_a_serial_monitors_stamps_are_a_clock(tmp_path):
    rows = [
        f"{stamp} -> {row}" for stamp, row in zip(dated("%H:%M:%S.%f!"), lines_of(None, VALUES), strict=True)
    ]
    path = write(tmp_path / "take.txt", "23:59:54.900 -> aX,aY,aZ,gX,gY,gZ", rows)
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)


def test_of_two_clocks_the_more_even_is_taken(tmp_path):
    arrived = TIMES + np.arange(500) % 3 * 0.003
    path = clocked(tmp_path, arrived, np.c_[TIMES, VALUES], "received time,X [s]")
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)


def test_ticks_need_their_unit_or_the_rate(tmp_path):
    path = clocked(tmp_path, np.arange(500) * 640)
    with pytest.raises(EdgeharError, match=r"1563 Hz in us.*--time-unit or --rate"):
        read(path)
    assert report(path, time_unit="32768Hz")["rate_hz"] == report(path, rate_hz=51.2)["rate_hz"] == 51.2


def test_without_a_clock_the_rate_comes_from_the_metadata_or_the_flag(tmp_path):
    path = write(tmp_path / "take.csv", ",".join(IMU), lines_of(None, VALUES))
    with pytest.raises(EdgeharError, match="--rate"):
        read(path)
    assert (report(path)["samples"], report(path)["rate_hz"], report(path, rate_hz=25)["rate_hz"]) == (
        500,
        None,
        25,
    )
    assert report(write(path, "# Sampling rate: 1.04e+002 Hz", path.read_text()))["rate_hz"] == 104


def test_a_rate_that_the_clock_contradicts_is_doubted(tmp_path):
    path = clocked(tmp_path, TIMES)
    assert "time=none" in warned(path, rate_hz=100)
    assert report(path, rate_hz=100, columns="time=none")["rate_hz"] == 100


@pytest.mark.parametrize("rate", [30, 60, 104, 128, 400])
def test_stamps_rounded_to_milliseconds_give_the_true_rate(tmp_path, rate):
    times = np.arange(4 * rate) / rate
    assert report(clocked(tmp_path, np.rint(times * 1000), motion(times), "time (ms)"))["rate_hz"] == rate


@given(st.integers(0, 2**32), st.floats(0, 0.009), st.floats(0, 0.2))
def test_jitter_and_dropped_samples_leave_the_signal_in_its_place(tmp_path, seed, jitter, dropped):
    random = np.random.default_rng(seed)
    times = (TIMES + random.uniform(0, jitter, 500) * (TIMES > 0))[
        (random.random(500) >= dropped) | (TIMES == 0)
    ]
    path = clocked(tmp_path, times, motion(times))
    rate, samples = report(path)["rate_hz"], read(path)
    assert rate == pytest.approx(50, rel=0.06)
    assert np.abs(samples - motion(np.arange(len(samples)) / rate)).mean() < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_a_short_jittery_file_gives_its_mean_rate(tmp_path, seed):
    times = np.arange(40) / 10 + np.random.default_rng(seed).uniform(0, 0.08, 40)
    assert report(clocked(tmp_path, times, motion(times)))["rate_hz"] == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("rate", "tick"), [(50, 1 / 64), (25, 1 / 64), (70, 0.01)])
def test_a_coarse_clock_is_not_taken_for_a_faster_rate_with_drops(tmp_path, rate, tick):
    times = np.arange(2000) / rate
    path = clocked(tmp_path, np.floor(times / tick + 1e-6) * tick, motion(times))
    assert (report(path)["rate_hz"], warned(path)) == (rate, "")


def test_drops_in_a_long_jittery_file_do_not_lower_its_rate(tmp_path):
    random = np.random.default_rng(0)
    times = (np.arange(3000) / 50 + random.uniform(0, 0.006, 3000))[random.random(3000) > 0.15]
    path = clocked(tmp_path, times, motion(times))
    assert report(path)["rate_hz"] == pytest.approx(50, rel=0.005) and "interpolated" in warned(path)


@pytest.mark.parametrize("within", [0, 0.001])
def test_packets_that_share_a_stamp_are_spread_out(tmp_path, within):
    index = np.arange(500)
    np.testing.assert_allclose(
        read(clocked(tmp_path, index // 10 * 0.2 + index % 10 * within)), VALUES, atol=1e-5
    )


def test_rows_written_twice_or_swapped_and_a_stray_stamp_are_mended(tmp_path):
    order = np.r_[0:100, 99:200, 201, 200, 202:500]
    stamps = TIMES[order] + 100
    stamps[300] = 7
    path = clocked(tmp_path, stamps, VALUES[order])
    np.testing.assert_allclose(read(path), VALUES, atol=0.02)
    assert report(path)["bad_lines"] == [302]


@pytest.mark.parametrize(("bits", "step"), [(16, 20), (32, 20000), (10, 20)])
def test_a_clock_that_wraps_carries_on(tmp_path, bits, step):
    path = clocked(tmp_path, (np.arange(-123, 377) * step) % 2**bits)
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)
    assert report(path)["clock_wraps"] >= 1


def test_a_packet_counter_shows_what_was_dropped(tmp_path):
    kept = np.delete(np.arange(500), [40, 255, 256])
    np.testing.assert_allclose(
        read(clocked(tmp_path, kept % 256, VALUES[kept], "packet"), rate_hz=50), VALUES, atol=0.1
    )


def test_a_long_gap_splits_and_is_never_bridged(tmp_path):
    path = clocked(tmp_path, TIMES + 60.007 * (TIMES >= 4))
    (start, before), (resumed, after) = stretches(path)
    assert (start, resumed) == (0, pytest.approx(64.007))
    np.testing.assert_allclose(np.concatenate([before, after]), VALUES, atol=1e-5)
    assert report(path)["gaps"] == [{"time": 3.98, "seconds": 60.027}]
    np.testing.assert_array_equal(stretches(path, at=25)[1][1], resample(after, 50, 25))


def test_a_clock_that_starts_anew_splits_too(tmp_path):
    path = clocked(tmp_path, np.arange(500) % 300 / 50)
    assert [len(samples) for _, samples in stretches(path)] == [300, 200]
    assert "jumps back at line 302" in warned(path)


def test_a_file_is_resampled_to_the_bit_as_the_device_resamples(tmp_path):
    path = clean(tmp_path / "take.csv", rate=104)
    np.testing.assert_array_equal(read(path, at=50), resample(read(path), 104, 50))


def test_a_fast_vibration_does_not_fold_into_the_movement(tmp_path):
    times = np.arange(2000) / 200.3
    path = clocked(tmp_path, times, motion(times) + 0.5 * np.sin(2 * np.pi * 47 * times)[:, None])
    np.testing.assert_allclose(read(path, at=50)[20:480], VALUES[20:480], atol=0.05)


def test_sensors_on_different_clocks_are_aligned(tmp_path):
    for name, times, part in (
        ("acc", 0.3 + np.arange(900) / 99.7, slice(3)),
        ("gyro", np.arange(400) / 52, slice(3, 6)),
    ):
        times = times[(times < 3) | (times > 4)] if name == "gyro" else times
        write(tmp_path / f"{name}.csv", "time,x,y,z", lines_of(times + 1.7e9, motion(times)[:, part]))
    found = stretches(tmp_path, at=50)
    assert [round(len(samples) / 50, 1) for _, samples in found] == [2.7, 3.7]
    for start, samples in found:
        np.testing.assert_allclose(
            samples[9:-9], motion(0.3 + start + np.arange(len(samples)) / 50)[9:-9], atol=0.01
        )


def test_sensors_that_do_not_overlap_are_refused(tmp_path):
    for name, origin in ("acc", 1.7e9), ("gyro", 1.7e9 + 3600):
        write(
            tmp_path / f"{name}.csv",
            HEADER.replace("acc", name)[: 22 + 3 * (name == "gyro")],
            lines_of(TIMES + origin, VALUES[:, :3]),
        )
    with pytest.raises(EdgeharError, match="do not overlap"):
        read(tmp_path)


@pytest.mark.parametrize("row", [0, 250])
def test_a_row_in_full_width_digits_is_read_like_the_others(tmp_path, row):
    lines = lines_of(dated("%Y-%m-%d %H:%M:%S.%f"), VALUES)
    lines[row] = lines[row].translate({ord(mark): 0xFEE0 + ord(mark) for mark in "0123456789.-:"})
    path = write(tmp_path / "take.csv", HEADER, lines)
    assert (report(path)["samples"], warned(path)) == (500, "")
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)
