import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.data import describe, open_recording
from tests.data.samples import HEADER, IMU, G, lines_of, motion, read, report, stretches, warned, write

TIMES = np.arange(500) / 50
VALUES = motion(TIMES)
ACC, GYRO = VALUES[:, :3], VALUES[:, 3:]
DEGREES = 180 / np.pi


def titles(*patterns):
    return [p.replace("?", axis).replace("!", axis.upper()) for p in patterns for axis in "xyz"]


def table(folder, patterns, *parts, name="take.csv", places=6):
    return write(
        folder / name,
        ",".join(["time", *titles(*patterns)]),
        lines_of(TIMES, np.hstack(parts), places=places),
    )


@pytest.mark.parametrize(
    "patterns",
    [
        ("a?", "g?"),
        ("A!", "W!"),
        ("a_?", "g_?"),
        ("ACC!", "GYR!"),
        ("?_accel", "?_gyro"),
        ("?acc", "?gyro"),
        ("!-acc", "!-gyr"),
        ("Accel.?", "Gyro.?"),
        ("Acc[?]", "Gyro[?]"),
        ("linear_acceleration.?", "angular_velocity.?"),
        ("accelerationIncludingGravity.?", "rotationRate.?"),
        ("Beschleunigung ?", "Drehrate ?"),
        ("Accélération ?", "Gyroscope ?"),
        ("Aceleración ?", "Giroscopio ?"),
        ("加速度!", "角速度!"),
        ("Ускорение ?", "Гироскоп ?"),
        ("mpu_a?", "mpu_g?"),
        ("IMU1 Acc !", "IMU1 Gyr !"),
        ("?", "gyro_?"),
    ],
    ids=" ".join,
)
def test_sensors_are_found_in_any_spelling(tmp_path, patterns):
    np.testing.assert_allclose(read(table(tmp_path, patterns, ACC, GYRO), IMU), VALUES, atol=1e-4)


@pytest.mark.parametrize(
    "acc",
    [
        ("(g)", 1 / G),
        ("[mg]", 1000 / G),
        ("(m/s²)", 1),
        ("_g", 1 / G),
        ("_mps2", 1),
        ("(m/s/s)", 1),
        ("", 1 / G),
        ("", 1000 / G),
        ("", 1),
    ],
)
@pytest.mark.parametrize(
    "gyro",
    [
        ("(°/s)", DEGREES),
        ("_dps", DEGREES),
        ("[mdps]", 1000 * DEGREES),
        ("(rad/s)", 1),
        ("", DEGREES),
        ("", 1),
    ],
)
def test_every_unit_stated_or_not_ends_in_the_same_numbers(tmp_path, acc, gyro):
    path = table(tmp_path, ["acc_?" + acc[0], "gyro_?" + gyro[0]], ACC * acc[1], GYRO * gyro[1])
    np.testing.assert_allclose(read(path), VALUES, atol=1e-4)
    assert not warned(path)


def test_slow_turns_in_degrees_are_told_by_how_gravity_follows(tmp_path):
    slow = motion(TIMES, hz=0.2, size=0.2)
    path = table(tmp_path, ["acc_?", "gyro_?"], slow[:, :3], slow[:, 3:] * DEGREES)
    assert np.abs(slow[:, 3:] * DEGREES).max() < 10
    np.testing.assert_allclose(read(path), slow, atol=1e-4)


def test_a_gyroscope_at_rest_names_both_readings_and_the_flag(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.01, VALUES.shape)
    path = table(tmp_path, ["a?", "g?"], noise + np.array([0, 0, 1, 0, 0, 0]))
    assert "rad/s or deg/s" in warned(path) and "--gyro-unit" in warned(path)
    assert not warned(path, gyro_unit="deg/s")


def test_a_sensors_counts_need_their_worth_where_gravity_cannot_give_it(tmp_path):
    path = table(tmp_path, ["a?", "g?"], ACC / G * 16384, GYRO * DEGREES * 131, places=0)
    with pytest.raises(EdgeharError, match="--gyro-unit '1/131 deg/s'"):
        read(path)
    np.testing.assert_allclose(read(path, gyro_unit="1/131 deg/s"), VALUES, atol=1e-3)


def test_a_stated_unit_that_the_signal_contradicts_is_doubted(tmp_path):
    path = table(tmp_path, ["acc_? (g)"], ACC)
    assert "gravity in m/s^2" in warned(path)
    np.testing.assert_allclose(read(path, acc_unit="m/s^2"), ACC, atol=1e-4)


@pytest.mark.parametrize(
    "decoy",
    [
        "mag_?",
        "m?",
        "Magnetic field ? (µT)",
        "Angle!(°)",
        "Gravity ! (m/s²)",
        "Quat_!",
        "Euler_!",
        "Orientation !",
        "rotation_vector_?",
        "Linear Acceleration ? (m/s^2)",
        "gyro_bias_?",
        "acc_std_?",
        "Velocity_!",
        "acc_filtered_?",
    ],
)
def test_other_triples_are_not_taken_for_acceleration_or_rotation(tmp_path, decoy):
    other = ACC[::-1] * (0.1 if "Linear" in decoy else 1)
    np.testing.assert_allclose(
        read(table(tmp_path, [decoy, "acc_?", "gyro_?"], other, ACC, GYRO)), VALUES, atol=1e-4
    )
    assert report(table(tmp_path, [decoy, "acc_?"], other, ACC))["channels"] == list(IMU[:3])


def test_gx_is_gravity_where_it_behaves_so(tmp_path):
    down = ACC / np.linalg.norm(ACC, axis=1, keepdims=True) * G
    assert report(table(tmp_path, ["a?", "g?"], ACC, down))["channels"] == list(IMU[:3])


def test_core_motion_is_added_up_and_turned_to_androids_signs(tmp_path):
    down = ACC / np.linalg.norm(ACC, axis=1, keepdims=True)
    path = table(tmp_path, ["gravity.?", "rotationRate.?", "userAcceleration.?"], -down, GYRO, down - ACC / G)
    np.testing.assert_allclose(read(path), VALUES, atol=1e-4)
    assert report(path)["gravity"] is True


def test_declared_ios_signs_and_axes_give_androids_numbers(tmp_path):
    np.testing.assert_allclose(
        read(table(tmp_path, ["a?", "g?"], -ACC / G, GYRO), signs="ios"), VALUES, atol=1e-4
    )
    turned = VALUES[:, [1, 0, 2, 4, 3, 5]] * [-1, 1, 1, -1, 1, 1]
    np.testing.assert_allclose(read(table(tmp_path, ["a?", "g?"], turned), axes="y,-x,z"), VALUES, atol=1e-4)


def test_gravity_is_found_under_jumps_that_are_mostly_free_fall(tmp_path):
    jumps = np.c_[0 * TIMES + 0.01, 0 * TIMES - 0.02, np.where(TIMES % 0.5 < 0.19, 2.45, 0.03)]
    found = report(table(tmp_path, ["a?"], jumps))
    assert (found["gravity"], found["sensors"][0]["unit"]) == (True, "g")


def test_missing_gravity_is_detected(tmp_path):
    path = table(tmp_path, ["acc_?"], np.sin(TIMES[:, None] * [9, 11, 13]))
    assert report(path)["gravity"] is False and "no gravity" in warned(path)


@pytest.mark.parametrize(
    "patterns", [("wrist.acc_?", "ankle.acc_?"), ("Wrist A?", "Ankle A?"), ("acc_wrist_?", "acc_ankle_?")]
)
def test_prefixes_are_placements(tmp_path, patterns):
    assert report(table(tmp_path, patterns, ACC, -ACC))["channels"] == titles("wrist.acc_?", "ankle.acc_?")


def test_numbered_sensors_keep_their_names(tmp_path):
    found = report(table(tmp_path, ["IMU1 Acc_?", "IMU2 Acc_?"], ACC, -ACC))
    assert found["channels"] == titles("imu1.acc_?", "imu2.acc_?")


@pytest.mark.parametrize(("name", "doubted"), [("chest", 1), ("LeftWrist", 1), ("wrist_2", 0), ("take", 0)])
def test_a_file_named_for_another_placement_is_doubted(tmp_path, recwarn, name, doubted):
    path = table(tmp_path, ["acc_?"], ACC).rename(tmp_path / f"{name}.csv")
    list(open_recording(path).chunks(channels=titles("right_wrist.acc_?")))
    assert sum("read as the sensor at right_wrist" in str(w.message) for w in recwarn) == doubted


@pytest.mark.parametrize(("counts", "unit"), [(1000, "mg"), (1024, "1/1024 g")])
def test_mg_and_counts_of_1024_are_told_apart_with_a_warning(tmp_path, counts, unit):
    resting = motion(TIMES, size=0.05)[:, :3]
    path = table(tmp_path, ["a?"], resting / G * counts, places=0)
    np.testing.assert_allclose(read(path), resting, atol=0.006)
    assert f"read as {unit}; choose with --acc-unit" in warned(path)
    assert warned(path, acc_unit=unit) == ""


@pytest.mark.parametrize(("counts", "doubt"), [(4096, ""), (4150, ""), (3700, "or of 1/3700 g")])
def test_counts_that_miss_a_power_of_two_are_doubted(tmp_path, counts, doubt):
    warning = warned(table(tmp_path, ["a?"], motion(TIMES, size=0.005)[:, :3] / G * counts, places=0))
    assert doubt in warning and bool(doubt) == bool(warning)


def test_one_placement_may_go_unsaid_but_another_is_refused(tmp_path):
    assert read(table(tmp_path, ["acc_?"], ACC), titles("wrist.acc_?")).shape == ACC.shape
    with pytest.raises(EdgeharError, match=r"lacks wrist\.acc_x"):
        read(table(tmp_path, ["ankle.acc_?"], ACC), titles("wrist.acc_?"))


def test_any_numeric_column_can_be_used_by_name(tmp_path):
    path = write(
        tmp_path / "take.csv", HEADER + ",EMG 1 (mV),RSSI", lines_of(TIMES, np.c_[VALUES, ACC[:, :2] * 3])
    )
    np.testing.assert_allclose(read(path, ["rssi", "emg_1"]), ACC[:, [1, 0]] * 3, atol=1e-4)
    assert describe(path, channels=["emg*"])["channels"] == ["emg_1"]


def test_columns_can_be_declared_all_or_some(tmp_path):
    path = write(tmp_path / "take.csv", "k,p,q,r,u,v,e", lines_of(TIMES, np.c_[GYRO, ACC]))
    np.testing.assert_allclose(read(path, columns="time,-,-,-,acc_x,acc_y,acc_z"), ACC, atol=1e-4)
    np.testing.assert_allclose(read(path, columns="time=k,acc_x=u,acc_y=V,acc_z=7"), ACC, atol=1e-4)
    with pytest.raises(EdgeharError, match="no column 'zz'"):
        read(path, columns="time=zz")


def test_bare_axes_without_gravity_are_not_guessed(tmp_path):
    with pytest.raises(EdgeharError, match="acceleration or rotation"):
        read(table(tmp_path, ["?"], GYRO), IMU[:3])


@pytest.mark.parametrize("form", ["named", "headerless", "empty cells"])
def test_rows_that_each_hold_one_sensor_are_sorted_out(tmp_path, form):
    acc, gyro = lines_of(TIMES, ACC), lines_of(TIMES + 0.01, motion(TIMES + 0.01)[:, 3:])
    if form == "empty cells":
        header, pairs = (
            [HEADER],
            [(a + ",,,", g.replace(",", ",,,,", 1)) for a, g in zip(acc, gyro, strict=True)],
        )
    else:
        header, pairs = (
            ["sensor,time,x,y,z"] * (form == "named"),
            [(f"ACC,{a}", f"GYRO,{g}") for a, g in zip(acc, gyro, strict=True)],
        )
    path = write(tmp_path / "take.csv", header, *pairs)
    [(start, samples)] = stretches(path)
    np.testing.assert_allclose(samples, motion(start + np.arange(len(samples)) / 50), atol=0.003)
    assert len(samples) == 499 and report(path)["bad_line_count"] == 0


def test_devices_that_write_to_one_file_are_placements(tmp_path):
    pairs = [
        (f"1,{one}", f"2,{other}")
        for one, other in zip(lines_of(TIMES, ACC), lines_of(TIMES, -ACC), strict=True)
    ]
    path = write(tmp_path / "take.csv", "Device ID,time,ax,ay,az", *pairs)
    np.testing.assert_allclose(
        read(path, titles("device_1.acc_?", "device_2.acc_?")), np.c_[ACC, -ACC], atol=1e-4
    )


def test_counts_with_an_offset_are_not_guessed_at(tmp_path):
    with pytest.raises(EdgeharError, match="offset"):
        read(table(tmp_path, ["a?"], 128 + ACC / G * 64, places=0))


def test_a_temperature_named_t_is_no_clock(tmp_path):
    warmth = 20 + np.random.default_rng(0).normal(0, 0.1, (500, 1))
    path = write(
        tmp_path / "take.csv",
        ";SampleRate, 50,Hz",
        ";Headers, Ax, Ay, Az, T",
        lines_of(None, np.c_[ACC, warmth]),
    )
    np.testing.assert_allclose(read(path), ACC, atol=1e-4)


def test_clipped_and_dead_channels_are_named(tmp_path):
    path = table(tmp_path, ["acc_?", "gyro_?"], ACC, np.clip(GYRO * [2, 1, 0], -2.18, 2.18))
    assert (list(report(path)["clipped"]), report(path)["dead"]) == (["gyro_x"], ["gyro_z"])
    assert "clipped" in warned(path)
