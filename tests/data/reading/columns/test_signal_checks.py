"""Titles, units and rows against what the signal shows."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.data.reading.recording.filler import HeldRows
from tests.data.samples import HEADER, G, clean, lines_of, motion, read, report, stretches, warned, write

TIMES = np.arange(1000) / 50
VALUES = motion(TIMES)
ACC, GYRO = VALUES[:, :3], VALUES[:, 3:]


def table(folder, header, *columns, name="take.csv", places=5):
    return write(folder / name, header, lines_of(TIMES, np.column_stack(columns), places=places))


@pytest.mark.parametrize(
    ("one_g", "period"), [(16384, 65536), (4096, 65536), (256, 1024), (1, 4), (G, 4 * G)]
)
def test_negative_values_that_were_written_as_unsigned_are_read_as_signed(tmp_path, one_g, period):
    places = 0 if one_g > 10 else 5
    path = table(tmp_path, "time,ax,ay,az", np.round(ACC / G * one_g, places) % period, places=places)
    np.testing.assert_allclose(read(path), ACC, atol=0.03)
    assert "unsigned" in warned(path)


def test_unsigned_counts_are_seen_at_rest_too(tmp_path):
    counts = np.random.default_rng(0).integers(-40, 40, (1000, 3)) + np.array([-9830, 600, 13107])
    path = table(tmp_path, "time,ax,ay,az", counts % 65536, places=0)
    np.testing.assert_allclose(read(path), counts * G / 16384, atol=1e-4)


@pytest.mark.parametrize("middle", [512, 2048, 32768])
def test_counts_with_an_offset_are_not_taken_for_unsigned(tmp_path, middle):
    said = warned(table(tmp_path, "time,ax,ay,az", ACC / G * middle / 4 + middle, places=0))
    assert "offset" in said and "unsigned" not in said


@pytest.mark.parametrize("one_g", [1, G])
def test_swapped_sensors_are_named_with_the_flag_that_mends_them(tmp_path, one_g):
    path = table(tmp_path, HEADER, GYRO, ACC / G * one_g)
    flag = "acc_x=5,acc_y=6,acc_z=7,gyro_x=2,gyro_y=3,gyro_z=4"
    assert flag in warned(path) and "Record the total" not in warned(path)
    np.testing.assert_allclose(read(path, columns=flag), VALUES, atol=1e-3)


@pytest.mark.parametrize(("stated", "factor"), [("rad/s", 180 / np.pi), ("deg/s", 1)])
def test_a_stated_unit_of_rotation_is_checked_against_the_turning_of_gravity(tmp_path, stated, factor):
    header = "time,ax,ay,az," + ",".join(f"gyro {axis} ({stated})" for axis in "xyz")
    assert f"said to be in {stated}" in warned(table(tmp_path, header, ACC, GYRO * factor))
    assert warned(table(tmp_path, header, ACC, GYRO * 180 / np.pi / factor)) == ""


def test_gravity_is_found_in_a_sensor_that_is_swung_right_round(tmp_path):
    path = clean(tmp_path / "take.csv", seconds=4, hz=0.5, size=2.2)
    assert (report(path)["gravity"], warned(path)) == (True, "")


def test_columns_of_gravity_show_that_the_acceleration_beside_them_lacks_it(tmp_path):
    down, circling = np.tile([0, 0.6, 0.8], (1000, 1)), [0.8, 0, 0] + 0.1 * GYRO
    header = "time,gravityX,gravityY,gravityZ,accelerationX,accelerationY,accelerationZ"
    np.testing.assert_allclose(
        read(table(tmp_path, header, down, circling)), (down + circling) * G, atol=1e-3
    )
    total = table(tmp_path, header, down, down + circling)
    np.testing.assert_allclose(read(total), (down + circling) * G, atol=1e-3)


def test_what_a_fusion_leaves_of_gravity_is_not_taken_for_gravity_in_g(tmp_path):
    path = table(tmp_path, "time," + ",".join(f"FreeAcc_{a} (m/s^2)" for a in "XYZ"), ACC / G)
    assert report(path)["gravity"] is False and "--acc-unit" not in warned(path)


@pytest.mark.parametrize("filler", [0, -999])
@pytest.mark.parametrize("rows", [slice(0, 700), slice(200, 900)])
def test_filler_rows_are_left_out_and_do_not_sway_the_unit(tmp_path, filler, rows):
    values = ACC / G
    values[rows] = filler
    path = table(tmp_path, "time,ax,ay,az", values)
    kept = np.concatenate([samples for _, samples in stretches(path)])
    np.testing.assert_allclose(kept, np.delete(ACC, rows, axis=0), atol=1e-3)
    assert "14.0 s were left out: the acceleration is filler" in warned(path)


def test_a_row_that_is_held_is_named_unless_the_sensor_is_coarse(tmp_path):
    held = ACC[np.r_[0:300, [300] * 401, 701:1000]]
    assert "repeats one row for 8 s in all, first near line 303" in warned(
        table(tmp_path, "time,ax,ay,az", held)
    )
    assert "repeats" not in warned(table(tmp_path, "time,ax,ay,az", np.rint(held / G * 4) * G / 4))


@given(st.lists(st.integers(1, 999), max_size=6, unique=True))
def test_held_rows_are_counted_alike_wherever_the_file_is_cut(cuts):
    held, finder = ACC[np.r_[0:100, [100] * 801, 901:1000]].T, HeldRows(50)
    for rows in np.split(np.arange(1000), sorted(cuts)):
        finder.add(list(held[:, rows]), rows)
    assert "for 16 s" in finder.warnings("acceleration")[0]


def in_turn(folder, title, codes, *above):
    both = np.stack(
        [np.c_[np.full(1000, code), part] for code, part in zip(codes, (ACC, GYRO), strict=False)], axis=1
    )
    rows = [row.replace(".00000,", ",", 1) for row in lines_of(None, both.reshape(-1, 4))]
    lines = [f"{time:.2f},{row}" for time, row in zip(np.repeat(TIMES, 2), rows, strict=False)]
    return write(folder / "take.csv", *above, f"time,{title},x,y,z", lines)


def test_sensors_that_a_column_numbers_are_read_by_the_legend_or_else_as_android_numbers_them(tmp_path):
    path = in_turn(tmp_path, "Sensor Type", (7, 1), "# 1: gyroscope", "# 7: accelerometer")
    np.testing.assert_allclose(read(path), VALUES, atol=1e-4)
    np.testing.assert_allclose(read(in_turn(tmp_path, "type", (1, 4))), VALUES, atol=1e-4)
    assert "1 as accelerometer, 4 as gyroscope" in warned(path)


def test_sensors_that_take_turns_unannounced_are_noticed(tmp_path):
    path = in_turn(tmp_path, "k", (1, 4))
    assert "2 sensors in turn" in warned(path)
    np.testing.assert_allclose(read(path, columns="type=k"), VALUES, atol=1e-4)


def test_activity_counts_are_not_taken_for_samples(tmp_path):
    counts = np.random.default_rng(0).integers(-90, 200, (200, 3)).clip(0)
    path = write(tmp_path / "take.csv", "time (s),axis1,axis2,axis3", lines_of(np.arange(200) * 15, counts))
    with pytest.raises(EdgeharError, match="activity counts for each epoch"):
        report(path)


def test_the_finer_of_a_devices_two_accelerometers_is_used(tmp_path):
    table(tmp_path, "time," + ",".join(f"High-g Accel {a}" for a in "XYZ"), ACC + 0.3, name="HighGAccel.csv")
    table(tmp_path, HEADER, VALUES, name="Inertial.csv")
    np.testing.assert_allclose(read(tmp_path), VALUES, atol=1e-4)


@pytest.mark.parametrize("apart", [False, True])
def test_packets_are_found_however_deep_in_json_they_lie(tmp_path, apart):
    def packets(**sensors):
        return [
            {"Timestamp": 20 * n}
            | {
                key: [dict(zip("xyz", row, strict=False)) for row in rows[n : n + 4].tolist()]
                for key, rows in sensors.items()
            }
            for n in range(0, 1000, 4)
        ]

    lists = {"Acc": packets(ArrayAcc=ACC), "Gyro": packets(ArrayGyro=np.degrees(GYRO))}
    lists = lists if apart else {"IMU6": packets(ArrayAcc=ACC, ArrayGyro=np.degrees(GYRO))}
    path = write(tmp_path / "log.json", json.dumps({"Info": {"id": 1}, "Meas": lists}))
    np.testing.assert_allclose(read(path), VALUES, atol=1e-4)


def test_a_file_of_nothing_but_zeros_is_refused_as_filler(tmp_path):
    with pytest.raises(EdgeharError, match="filler such as zeros"):
        read(table(tmp_path, HEADER, 0 * VALUES))


@pytest.mark.parametrize(("steps", "is_apples"), [(65536, True), (16384, False), (10**6, False)])
def test_the_steps_of_apples_accelerometers_raise_the_question_of_signs(tmp_path, steps, is_apples):
    path = table(tmp_path, "time,ax,ay,az", np.rint(ACC / G * steps) / steps, places=7)
    assert ("--signs ios" in warned(path), warned(path, signs="ios")) == (is_apples, "")


def test_counts_far_from_a_power_of_two_are_measured_at_rest(tmp_path):
    counts = np.random.default_rng(0).integers(-40, 40, (1000, 3)) + np.array([0, 0, 13500])
    path = table(tmp_path, "time,ax,ay,az", counts, places=0)
    assert read(path)[:, 2].mean() == pytest.approx(G, rel=0.002) and "1/16384 g" in warned(path)


def test_a_stated_epoch_shows_that_bare_numbers_are_activity_counts(tmp_path):
    counts = np.random.default_rng(0).integers(-90, 200, (200, 3)).clip(0)
    path = write(tmp_path / "take.csv", "Epoch Period (hh:mm:ss) 00:00:05", "-----", lines_of(None, counts))
    assert "activity counts for each epoch" in warned(path)


def test_titles_may_follow_a_word_and_leave_some_columns_unnamed(tmp_path):
    np.testing.assert_allclose(read(table(tmp_path, "# Labels:= " + HEADER, VALUES)), VALUES, atol=1e-4)
    np.testing.assert_allclose(
        read(table(tmp_path, HEADER + "," * 12, VALUES, VALUES, VALUES)), VALUES, atol=1e-4
    )


def test_counts_that_overflow_are_named_and_counts_that_clip_are_not(tmp_path):
    counts = np.rint(ACC / G * 2.3 * 16384)
    for values, wraps in ((counts + 32768) % 65536 - 32768, True), (counts.clip(-32768, 32767), False):
        path = table(tmp_path, "time,ax,ay,az", values, places=0)
        assert ("overflow" in warned(path, acc_unit="1/16384 g")) == wraps


@pytest.mark.parametrize("moves", [True, False])
def test_a_rotation_of_zero_is_doubted_only_while_the_sensor_moves(tmp_path, moves):
    values = VALUES.copy()
    values[300:800, 3:] = 0
    if not moves:
        values[300:800, :3] = np.random.default_rng(0).normal(ACC[300], 0.02, (500, 3))
    assert ("rotation repeats one row for 10 s" in warned(table(tmp_path, HEADER, values))) == moves


@pytest.mark.parametrize("filler", [-999, 32767])
def test_filler_does_not_choose_the_unit_of_the_rotation(tmp_path, filler):
    values = np.where((TIMES >= 8)[:, None] & (TIMES < 12)[:, None], filler, VALUES)
    np.testing.assert_allclose(stretches(table(tmp_path, HEADER, values))[0][1], VALUES[:400], atol=1e-3)


@pytest.mark.parametrize(("copy", "original"), [(2, 1), (3, 0)])
def test_a_column_that_repeats_another_is_told(tmp_path, copy, original):
    values, titles = VALUES.copy(), HEADER.split(",")[1:]
    values[:, copy] = values[:, original]
    said = warned(table(tmp_path, HEADER, values))
    assert f"'{titles[copy]}' repeats the values of '{titles[original]}'" in said


def test_an_axis_that_freezes_is_told_unless_the_sensor_rests(tmp_path):
    frozen = ACC.copy()
    frozen[230:, 1] = frozen[230, 1]
    assert "keeps its value for 10 s or more" in warned(table(tmp_path, "time,ax,ay,az", frozen))
    frozen[230:, ::2] = frozen[230, ::2] + np.random.default_rng(0).normal(0, 0.02, (770, 2))
    assert "keeps its value" not in warned(table(tmp_path, "time,ax,ay,az", frozen))


@pytest.mark.parametrize(
    ("title", "unit", "scale"), [("t_ms", "us", 1e6), ("t (s)", "ms", 1e3), ("ms", "s", 1)]
)
def test_a_clock_whose_title_gives_an_absurd_rate_is_doubted(tmp_path, title, unit, scale):
    path = write(tmp_path / "take.csv", f"{title},ax,ay,az", lines_of(TIMES * scale, ACC))
    assert f"50 Hz in {unit}" in warned(path)
    assert report(path, time_unit=unit)["warnings"] == []


def test_radians_under_a_title_of_degrees_are_told_where_gravity_cannot_show_it(tmp_path):
    lively = ACC + 5 * np.sin(2 * np.pi * TIMES[:, None] * [2.0, 2.3, 3.1])
    header = "time,ax,ay,az,gx (deg/s),gy (deg/s),gz (deg/s)"
    assert "seems to be in rad/s" in warned(table(tmp_path, header, lively, GYRO[:, ::-1] * [1, -1, -1]))
