from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.data.reading.dates import seconds_of
from edgehar.pipeline.summary.calibration import Calibration
from edgehar.pipeline.summary.epochs import Measured
from edgehar.pipeline.summary.local_time import Calendar

BERLIN = ZoneInfo("Europe/Berlin")
SPRING, AUTUMN = datetime(2025, 3, 29), datetime(2025, 10, 25)  # the days before the changes


def worn(start, minutes, set_backs=()):
    """`minutes` and the set-backs' times count from the start."""
    zero = int(seconds_of(start))
    sums = np.tile(np.float32([60, 0]), (len(minutes), 1))
    backs = [(zero + 60 * when, 60 * by) for when, by in set_backs]
    return Measured(start, 100, zero + 60 * np.asarray(minutes), sums, backs, Calibration())


def minutes(recordings, zone=None):
    """Each day's length and its worn time."""
    return [(day.seconds / 60, day.sums[:, 0].sum() / 60) for day in Calendar(recordings, zone, 60).days()]


def whole(*lengths):
    return [(length, length) for length in lengths]


@pytest.mark.parametrize(("start", "hours", "length"), [(SPRING, 1, 1380), (AUTUMN, 2, 1500)])
@pytest.mark.parametrize("has_offset", [False, True])
def test_a_clock_that_runs_on_through_a_change_is_put_in_the_zone(start, hours, length, has_offset):
    start = start.replace(tzinfo=timezone(timedelta(hours=hours))) if has_offset else start
    assert minutes([worn(start, range(2880 + length))], BERLIN) == whole(1440, length, 1440)


def test_a_clock_that_springs_forward_leaves_no_gap_in_its_zone():
    recording = worn(SPRING, [*range(1560), *range(1620, 4320)])
    assert minutes([recording], BERLIN) == whole(1440, 1380, 1440)
    assert minutes([recording]) == [(1440, 1440), (1440, 1380), (1440, 1440)]


@pytest.mark.parametrize("zone", [None, BERLIN])
def test_an_hour_that_the_clock_shows_twice_makes_its_day_longer(zone):
    assert minutes([worn(AUTUMN, range(4380), [(1620, 60)])], zone) == whole(1440, 1500, 1440)


def test_time_in_two_recordings_counts_once():
    calendar = Calendar([worn(SPRING, range(600)), worn(SPRING, range(590, 1440))], None, 60)
    assert [day.sums[:, 0].sum() for day in calendar.days()] == [86400]
    assert calendar.shared_seconds == 600


def test_a_file_with_a_zone_and_its_export_without_one_count_once():
    with_zone = worn(SPRING.replace(tzinfo=timezone(timedelta(hours=-5))), range(100))
    assert minutes([with_zone, worn(SPRING, range(100))]) == [(1440, 100)]


def test_a_day_without_samples_has_a_row_but_a_leap_of_years_has_none():
    assert minutes([worn(SPRING, [0, 2880, 9_000_000])]) == [(1440, 1), (1440, 0), (1440, 1), (1440, 1)]


@given(st.integers(0, 10_000), st.sampled_from([None, BERLIN, ZoneInfo("America/Santiago")]))
def test_no_minute_is_lost_and_no_day_overflows_whatever_the_clock_does(seed, zone):
    random = np.random.default_rng(seed)
    start = random.choice([SPRING, AUTUMN, datetime(2025, 4, 5)]) + timedelta(
        minutes=int(random.integers(900))
    )
    times = np.cumsum(random.choice([1, 61, 700], 3000, p=[0.998, 0.0015, 0.0005]))
    backs = [
        (when, random.choice([1, 60, 200])) for when in np.sort(random.choice(times, random.integers(4)))
    ]
    days = minutes([worn(start, times, backs)], zone)
    assert sum(recorded for _, recorded in days) == len(times)
    assert all(recorded <= length for length, recorded in days)
