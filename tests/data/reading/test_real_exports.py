import json

import numpy as np
import pytest

from tests.data.samples import report, stretches

PER_APP = {
    "actigraph": ["actigraph_1.csv"],
    "androsensor": ["androsensor_1.csv"],
    "arduino": ["arduino_1.csv"],
    "axivity": ["axivity_1.csv", "axivity_2.csv"],
    "edge impulse": ["edgeimpulse_1.json", "edgeimpulse_2.csv"],
    "empatica": ["empatica/ACC.csv"],
    "geneactiv": ["geneactiv_1.csv"],
    "metawear": ["metawear/Accelerometer.csv", "metawear/Gyroscope.csv"],
    "phyphox": [f"phyphox_{n}.csv" for n in (1, 3, 4, 6)],
    "physics toolbox": [f"physicstoolbox_{n}.csv" for n in (2, 3, 4)],
    "polar": ["polar/Polar_Sense_ACC.txt", "polar/Polar_Sense_GYRO.txt"],
    "sensorlog": ["sensorlog_1.csv"],
    "sensor logger": [
        "sensorlogger_android/Accelerometer.csv",
        "sensorlogger_android/TotalAcceleration.csv",
        "sensorlogger_gyro_only/Gyroscope.csv",
    ],
    "shimmer": ["shimmer_1.csv"],
    "wisdm": ["wisdm_1.txt", "wisdm_2.txt"],
    "xsens": ["xsensdot_1.csv"],
}
# The listed rates of these two are median steps. Neither drops a sample, so rows over seconds holds.
MEAN_RATES = {"shimmer_1.csv": 89 / 1.74, "physicstoolbox_3.csv": 399 / 9.094}
NAMES = [name for names in PER_APP.values() for name in names]


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "recordings/expected.json").read_text())


def test_every_export_is_listed_here(expected):
    assert sorted(NAMES) == sorted(expected)


@pytest.mark.parametrize("name", NAMES)
def test_a_real_export_is_read_rightly_with_no_flag(shared, expected, name):
    found, right = report(shared / "recordings" / name), expected[name]
    assert found["samples"] == right["rows"]
    rate = MEAN_RATES.get(name, right["rate_hz"])
    assert found["rate_hz"] == (rate and pytest.approx(rate, rel=0.01))
    assert found["gravity"] is right["gravity"]
    assert found["bad_line_count"] == 0
    units = {sensor["name"]: sensor["unit"] for sensor in found["sensors"]}
    assert (units.get("acc"), units.get("gyro")) == (right["acc_unit"], right["gyro_unit"])
    for sensor, key, sign in (
        ("acc", "first_acc_ms2", -1 if right["ios_signs"] else 1),
        ("gyro", "first_gyro_rads", 1),
    ):
        if right[key]:
            first = [sign * found["first_sample"][f"{sensor}_{axis}"] for axis in "xyz"]
            np.testing.assert_allclose(first, right[key], atol=1e-5)


def test_swapped_sensors_are_doubted(shared):
    assert "neither gravity nor zero" in " ".join(report(shared / "recordings/axivity_2.csv")["warnings"])


@pytest.mark.parametrize(
    ("folder", "channels", "samples"),
    [("polar", 6, 400), ("metawear", 6, 398), ("sensorlogger_android", 3, 399)],
)
def test_an_apps_folder_is_one_recording_with_gravity(shared, folder, channels, samples):
    [(_, values)] = stretches(shared / "recordings" / folder)
    assert values.shape == (samples, channels)
    assert 9 < np.median(np.linalg.norm(values[:, :3], axis=1)) < 11


def test_blank_lines_between_gestures_split_them(shared):
    assert [len(s) for _, s in stretches(shared / "recordings/arduino_1.csv", rate_hz=119)] == [
        119,
        119,
        119,
        43,
    ]
