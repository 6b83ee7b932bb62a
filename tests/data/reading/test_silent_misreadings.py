"""Files that can be read in a wrong way without any error, and so have to bring a warning."""

import numpy as np
import pytest

from tests.data.reading.study.test_labelling import take
from tests.data.samples import HEADER, G, lines_of, motion, report, warned, write

DEGREES = np.array([1, 1, 1, *[180 / np.pi] * 3])
IN_G = np.array([1 / G] * 3 + [1] * 3)
STATED = "time,acc_x,acc_y,acc_z,gyro_x ({0}),gyro_y ({0}),gyro_z ({0})"


def saved(path, values, header=HEADER):
    return write(path / "a.csv", header, lines_of(np.arange(len(values)) / 50, values))


def moving(seconds):
    return motion(np.arange(seconds * 50) / 50)


def linear(seconds):
    return moving(seconds) - moving(seconds).mean(axis=0)


@pytest.mark.parametrize("seconds", [40, 400])
@pytest.mark.parametrize(
    ("before", "after", "header", "sensor"),
    [
        (1, IN_G, HEADER, "acceleration"),
        (IN_G, 1, HEADER, "acceleration"),
        (DEGREES, 1, STATED.format("deg/s"), "rotation"),
        (1, DEGREES, STATED.format("rad/s"), "rotation"),
    ],
)
def test_a_unit_that_changes_is_told_wherever_it_does(tmp_path, seconds, before, after, header, sensor):
    values = np.vstack([moving(seconds) * before, moving(20) * after])
    [told] = [w for w in report(saved(tmp_path, values, header))["warnings"] if "split the file" in w]
    assert f"The {sensor}" in told
    assert abs(int(told.split("near line ")[2].split(".")[0]) - 50 * seconds) < 300


@pytest.mark.parametrize(("first", "second"), [(moving, linear), (linear, moving)])
def test_gravity_that_comes_or_goes_is_told(tmp_path, first, second):
    assert "lacks gravity" in warned(saved(tmp_path, np.vstack([first(60), second(20)])))


def test_rest_after_movement_is_no_change_of_unit(tmp_path):
    rest = np.random.default_rng(0).normal([0, 0, G, 0, 0, 0], 0.01, (2000, 6))
    assert warned(saved(tmp_path, np.vstack([moving(40), rest]) * DEGREES, STATED.format("deg/s"))) == ""


@pytest.mark.parametrize(("copies", "rate"), [(2, "25 Hz"), (2.5, "20 Hz"), (5, "10 Hz")])
def test_samples_written_several_times_are_told_with_their_true_rate(tmp_path, copies, rate):
    values = motion(np.arange(1000) // copies * copies / 50)
    assert f"about {rate} and not 50 Hz" in warned(saved(tmp_path, values))


def test_a_coarse_sensor_at_rest_is_not_said_to_copy_samples(tmp_path):
    values = np.rint(np.random.default_rng(0).normal([0, 0, 64], 0.3, (1000, 3))) * G / 64
    assert warned(saved(tmp_path, values, "time,acc_x,acc_y,acc_z")) == ""


@pytest.mark.parametrize(
    ("numbers", "is_told"),
    [(["90", "180"], True), (["90_1", "45_1"], True), (["3", "7"], True), (["1", "2"], False)],
)
def test_numbers_that_may_tell_classes_apart_are_not_dropped_unsaid(tmp_path, numbers, is_told):
    for person in "p1", "p2":
        for name in "walk", *(f"turn_{number}" for number in numbers):
            take(tmp_path / person / f"{name}.csv")
    assert ("were read as one class" in warned(tmp_path)) == is_told


@pytest.mark.parametrize(
    ("rows", "is_told"),
    [
        (["start,end,label", "0,1,walk", "1,3,sit"], True),
        (["start,duration,label", "0,1,walk", "1,2,sit"], True),
        (["start (s),end (s),label", "0,1,walk", "1,3,sit"], False),
        (["start,end,label", "0,60,walk", "60,100,sit"], False),
        (["start,end,label", "2,3,fall"], False),
    ],
)
def test_a_diary_that_fits_its_recording_only_in_minutes_is_told(tmp_path, rows, is_told):
    take(tmp_path / "ann/day.csv", seconds=180)
    write(tmp_path / "labels.csv", rows)
    assert ("start (min)" in warned(tmp_path)) == is_told


def test_rows_lost_to_an_empty_column_are_told_in_a_short_file_too(tmp_path):
    rows = [f"{n / 10},{n},{n * n},{n if n < 4 else ''}" for n in range(16)]
    assert "The least is of yaw" in warned(write(tmp_path / "a.csv", "time,roll,pitch,yaw", rows))


def test_rows_with_a_stamp_and_no_values_are_bad_lines(tmp_path):
    rows = lines_of(np.arange(400) / 50, moving(8))
    rows[1::2] = [row.split(",")[0] + "," * 6 for row in rows[1::2]]
    assert "200 bad lines" in warned(write(tmp_path / "a.csv", HEADER, rows))


def test_a_moment_of_movement_is_not_surely_in_g(tmp_path):
    values = np.linspace([1.8, 0.1, -1.1], [0.9, -0.6, -1.3], 9)
    assert "without gravity" in warned(saved(tmp_path, values, "time,ax,ay,az"))
