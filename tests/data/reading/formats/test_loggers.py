"""Habits of particular loggers, each in a made-up file."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgehar.base.errors import EdgeharError
from tests.data.samples import IMU, G, lines_of, motion, read, report, stretches, warned, write

TIMES = np.arange(400) / 50
VALUES = motion(TIMES)
ACC, GYRO = VALUES[:, :3], VALUES[:, 3:]
DOWN = ACC / np.linalg.norm(ACC, axis=1, keepdims=True) * G
UNIX = 1710406800  # 9 o'clock in UTC, on 14 March 2024


def sensor_logger(path, values):
    stamps = [f"{UNIX * 10**9 + n * 20_000_000},{n / 50}" for n in range(len(values))]
    return write(path, "time,seconds_elapsed,z,y,x", lines_of(stamps, values[:, ::-1]))


@pytest.mark.parametrize(
    "titles",
    [
        "t,AcX,AcY,AcZ,GyX,GyY,GyZ",
        '# Format: "%int(Time),' + ",".join(f"%float(Raw{s}{a})" for s in ("Accel", "Gyro") for a in "XYZ"),
    ],
)
def test_titles_may_be_clipped_or_written_as_a_format_string(tmp_path, titles):
    assert_allclose(read(write(tmp_path / "a.csv", titles, lines_of(TIMES, VALUES))), VALUES, atol=1e-4)


@pytest.mark.parametrize(
    "page, time, acc, gyro",
    [
        ("gbk", "时间", "加速度", "角速度"),
        ("cp932", "時間", "加速度", "角速度"),
        ("cp1251", "Время", "Ускорение", "Гироскоп"),
    ],
)
def test_a_code_page_is_known_by_the_sensors_names(tmp_path, page, time, acc, gyro):
    titles = ",".join([time, *(f"{name} {axis}" for name in (acc, gyro) for axis in "XYZ")])
    (tmp_path / "a.csv").write_bytes("\n".join([titles, *lines_of(TIMES, VALUES), ""]).encode(page))
    assert_allclose(read(tmp_path / "a.csv"), VALUES, atol=1e-4)


@pytest.mark.parametrize(
    "line, rate",
    [
        ("Sampling Rate:20ms", 50),
        ("Sampling Time: 20ms", 50),
        ("Sample period (s): 0.02", 50),
        ("Sample rate: 20 Hz", 20),
        ("Sample rate: 20 samples/s", 20),
        ("Sampling time: 8 s", None),
    ],
)
def test_a_rate_with_a_unit_of_time_is_an_interval(tmp_path, line, rate):
    path = write(tmp_path / "a.csv", f"@ {line}", ",".join(IMU), lines_of(None, VALUES))
    assert report(path)["rate_hz"] == rate


@pytest.mark.parametrize("between", [" | ", "\nTemperature: 25.5 degC\n"])
def test_a_sketch_may_print_each_sensor_with_its_own_x_y_and_z(tmp_path, between):
    form = "Acceleration X: {:.5f}, Y: {:.5f}, Z: {:.5f} m/s^2" + between
    form += "Rotation X: {:.5f}, Y: {:.5f}, Z: {:.5f} rad/s\n"
    path = write(tmp_path / "capture.txt", "Sensor found!", [form.format(*row) for row in VALUES])
    assert_allclose(read(path, rate_hz=50), VALUES, atol=1e-4)
    assert report(path, rate_hz=50)["warnings"] == []


def packets(gyros):
    def listed(rows):
        return [dict(zip("xyz", row, strict=True)) for row in rows.tolist()]

    imu = [
        {"Timestamp": 20 * n, "ArrayAcc": listed(ACC[n : n + 4]), "ArrayGyro": listed(GYRO[n : n + gyros])}
        for n in range(0, 400, 4)
    ]
    return json.dumps({"data": [{"imu": packet} for packet in imu]})


def test_json_packets_are_spread_over_their_time(tmp_path):
    assert_allclose(read(write(tmp_path / "a.json", packets(4))), VALUES, atol=1e-4)
    with pytest.raises(EdgeharError, match="differ in length"):
        read(write(tmp_path / "b.json", packets(2)))


def test_json_records_may_come_sensor_by_sensor_with_the_platform_last(tmp_path):
    records = [
        {"sensor": sensor, "time": str(UNIX * 10**9 + n * 20_000_000), "seconds_elapsed": n / 50}
        | dict(zip("zyx", row[::-1], strict=True))
        for sensor, values in (("Accelerometer", DOWN - ACC), ("Gravity", -DOWN), ("Gyroscope", GYRO))
        for n, row in enumerate(values.tolist())
    ]
    path = write(tmp_path / "a.json", json.dumps([*records, {"sensor": "Metadata", "platform": "ios"}]))
    assert_allclose(read(path), VALUES, atol=1e-4)
    assert warned(path) == ""


def test_sensor_loggers_parts_add_up_even_in_a_fast_swing(tmp_path):
    """Gravity averages out over a second, and the pull outwards is as steady as gravity would be in g."""
    turn = 2 * np.pi * 1.5 * TIMES
    gravity = G * np.stack([np.sin(turn), np.cos(turn), 0 * turn], axis=1)
    outwards = np.array([0.1, 1.0, 0.1]) + 0.3 * np.sin(turn)[:, None]
    sensor_logger(tmp_path / "Gravity.csv", gravity)
    sensor_logger(tmp_path / "Accelerometer.csv", outwards)
    assert_allclose(read(tmp_path), gravity + outwards, atol=1e-4)
    assert report(tmp_path)["gravity"] is True


def test_linear_acceleration_as_large_as_gravity_is_still_added_to_it(tmp_path):
    titles = ["time", *(f"{name} {axis} (m/s^2)" for name in ("Linear acc", "Gravity") for axis in "xyz")]
    falling = np.hstack([0.05 * ACC - DOWN, DOWN])
    assert_allclose(
        read(write(tmp_path / "a.csv", ",".join(titles), lines_of(TIMES, falling))), 0.05 * ACC, atol=1e-4
    )


def test_sensor_logger_writes_g_only_with_the_signs_of_ios(tmp_path):
    path = sensor_logger(tmp_path / "AccelerometerUncalibrated.csv", -ACC / G)
    assert_allclose(read(path), ACC, atol=1e-3)
    assert warned(path) == ""


@pytest.mark.parametrize("zone, start", [("Europe/Berlin", "10:00:00+01:00"), ("../No", "09:00:00+00:00")])
def test_sensor_loggers_metadata_gives_the_time_zone(tmp_path, zone, start):
    path = sensor_logger(tmp_path / "TotalAcceleration.csv", ACC)
    write(tmp_path / "Metadata.csv", "recording timezone,platform", f"{zone},android")
    assert report(path)["start"] == report(tmp_path)["start"] == f"2024-03-14T{start}"


@pytest.mark.parametrize("starts, start", [(1, "2024-03-14T10:00:00+01:00"), (2, None)])
def test_phyphox_gives_the_start_of_a_recording_without_pauses(tmp_path, starts, start):
    write(tmp_path / "Raw Data.csv", "Time (s),X (m/s^2),Y (m/s^2),Z (m/s^2)", lines_of(TIMES, ACC))
    events = ['"START","2024-03-14 10:00:00.000 UTC+01:00"'] * starts
    write(tmp_path / "meta/time.csv", '"event","system time text"', events)
    assert report(tmp_path)["start"] == start
    assert len(stretches(tmp_path)) == 1


@pytest.mark.parametrize(
    "chip, start",
    [(datetime(2015, 1, 1, 0, 7), None), (datetime(2024, 3, 14, 16, 39), "2024-03-14T16:39:00")],
)
def test_a_devices_calendar_counts_only_if_it_was_set(tmp_path, chip, start):
    stamps = [f"16:39:{t:06.3f},{chip + timedelta(seconds=int(t))}" for t in TIMES]
    path = write(tmp_path / "a.csv", "Time,Chip Time," + ",".join(IMU), lines_of(stamps, VALUES))
    assert report(path)["start"] == start
