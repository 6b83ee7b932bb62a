import gzip
import json
import os
import random
import re
import warnings
import zipfile
from datetime import timedelta, timezone

import numpy as np
import pytest

from edgehar import EdgeharError, InputWarning
from edgehar.data import load_dataset, open_recording
from edgehar.data.files import files_at
from edgehar.data.reading.formats.registry import sheets_in
from tests import device_files as made
from tests.device_files import EPOCH, START, movement

pytestmark = pytest.mark.filterwarnings("error::edgehar.InputWarning")
G = 9.80665
ZERO = (START - EPOCH).total_seconds()


@pytest.fixture
def saved(tmp_path):
    def save(name, contents):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(contents)
        return tmp_path / name

    return save


def decoded(path):
    """The times, the values as [row, channel], and the seconds that were lost."""
    (sheet,) = sheets_in(files_at(path)[0], None)
    columns = range(len(sheet.header().titles))
    blocks = list(sheet.blocks(columns, []))
    times, *values = (np.concatenate([block.numbers[c] for block in blocks]) for c in columns)
    return times, np.array(values).T, sum(sum(block.left_out.values()) for block in blocks)


def stretches(path):
    """The start and the length of each, in seconds."""
    recording, found = open_recording(path), []
    for chunk in recording.chunks():
        found += [[chunk.time, 0]] * chunk.fresh
        found[-1][1] += len(chunk.samples) / recording.rate_hz
    return np.array(found)


@pytest.mark.parametrize("fractional", [True, False])
@pytest.mark.parametrize("true_hz", [94.5, 98.6, 103.0])
def test_axivity_samples_follow_the_clock_and_not_the_nominal_rate(saved, true_hz, fractional):
    counts = movement(140_000)  # more than one chunk
    path = saved("a.cwa", made.cwa(counts, true_hz=true_hz, fractional=fractional))
    times, values, lost = decoded(path)
    assert np.array_equal(values * 256, counts) and not lost
    assert abs(times - ZERO - np.arange(len(counts)) / true_hz)[120:-120].max() < 0.008  # between stamps
    np.testing.assert_allclose(stretches(path), [[0, len(counts) / true_hz]], atol=0.1)


def test_packed_axivity_samples_take_their_exponent(saved):
    counts = movement(600) * 8
    assert np.array_equal(decoded(saved("a.cwa", made.cwa(counts)))[1] * 256, counts)


def test_an_ax6_gives_rotation_too_in_si_units(saved):
    counts = movement(2000, axes=6) * 16
    recording = open_recording(saved("a.CWA", made.cwa(counts, packed=False, scales=4 << 13 | 3 << 10)))
    samples = np.concatenate([chunk.samples for chunk in recording.chunks()])
    expected = np.hstack([counts[:, 3:] / 4096 * G, np.radians(counts[:, :3] * 1000 / 32768)])
    assert recording.channels == ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
    assert abs(recording.start - START) < timedelta(milliseconds=10)
    np.testing.assert_allclose(samples, expected, atol=1e-4)


def test_a_sector_with_a_bad_checksum_is_a_gap_and_an_entry_of_the_ledger(saved):
    sectors = made.cwa_sectors(movement(6000))
    sectors[20] = sectors[20][:99] + b"\x55" + sectors[20][100:]
    path = saved("study/ann/walk/a.cwa", made.cwa_header() + b"".join(sectors))
    with pytest.warns(InputWarning, match="1.2 s were left out: that part of the file is damaged"):
        np.testing.assert_allclose(stretches(path), [[0, 24], [25.2, 34.8]], atol=0.02)
    with pytest.warns(InputWarning):
        ledger = load_dataset(path.parents[2]).ledger
    assert any("damaged" in loss for loss in ledger.losses)


def test_a_clock_that_was_reset_loses_no_signal(saved):
    later = made.cwa_sectors(movement(2400, 1), start=START.replace(year=2000))
    with pytest.warns(InputWarning, match="clock jumps back"):
        found = stretches(saved("a.cwa", made.cwa(movement(2400)) + b"".join(later)))
    np.testing.assert_allclose(found[:, 1], [24, 24], atol=0.05)


@pytest.mark.parametrize("kind", [0, 26, 27])
@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_each_kind_of_actigraph_record_gives_the_same_samples(saved, kind, method):
    counts = movement(30 * (4000 if kind == 26 else 20))
    log = b"\0\0".join(made.activity(counts, kind=kind)) + made.record(kind, 5000, b"\x01")
    path = saved("a.gt3x", made.gt3x({"log.bin": log}, method=method))
    times, values, lost = decoded(path)
    assert np.array_equal(values * 256, counts) and not lost
    np.testing.assert_allclose(times - ZERO, np.arange(len(counts)) / 30, atol=1e-6)
    assert open_recording(path).start == START.replace(tzinfo=timezone(timedelta(hours=-5)))


def test_the_old_actigraph_layout_has_its_own_order_and_scale(saved):
    counts = movement(120_001)
    members = {"activity.bin": made.twelve_bits(counts[:, [1, 0, 2]])}
    times, values, _ = decoded(saved("a.gt3x", made.gt3x(members, serial="NEO1")))
    np.testing.assert_allclose(values * 341, counts, atol=1e-3)
    assert times[-1] - ZERO == pytest.approx(4000)


def test_damage_in_the_old_layout_is_refused_as_it_cannot_be_found(saved):
    contents = bytearray(made.gt3x({"activity.bin": made.twelve_bits(movement(900))}))
    contents[500] ^= 1
    with pytest.raises(EdgeharError, match="cannot show where"):
        open_recording(saved("a.gt3x", contents))


def test_raw_counts_get_the_factory_calibration(saved):
    stated = {"isCalibrated": False, "calibrationMethod": 2}
    stated |= {f"offset{axis}_30": offset for axis, offset in zip("XYZ", (10, 0, -5), strict=True)}
    stated |= {
        f"sensitivity{axes}_30": 25000 * (axes[0] == axes[1]) for axes in ("XX", "YY", "ZZ", "XY", "XZ", "YZ")
    }
    counts = movement(300)
    members = {"log.bin": b"".join(made.activity(counts, kind=27)), "calibration.json": json.dumps(stated)}
    np.testing.assert_allclose(
        decoded(saved("a.gt3x", made.gt3x(members)))[1], (counts - [10, 0, -5]) / 250, atol=1e-6
    )


@pytest.mark.parametrize(
    ("serial", "firmware", "is_turned"),
    [("MOS2", "1.6.0", True), ("MOS2", "1.6.1", False), ("TAS1", "1.6.0", False)],
)
def test_the_firmware_that_turned_its_axes_is_turned_back(saved, serial, firmware, is_turned):
    counts = movement(300)
    x, y, z = counts.T
    log = b"".join(made.activity(np.stack([-y, x, z], axis=1) if is_turned else counts, kind=0))
    contents = made.gt3x({"log.bin": log}, serial=serial, info=f"Firmware: {firmware}")
    assert np.array_equal(decoded(saved("a.gt3x", contents))[1] * 256, counts)


def test_a_second_that_was_logged_twice_is_read_once(saved):
    counts = movement(1800)
    seconds = made.activity(counts)
    log = [made.parameters(True), *seconds[:20], *seconds[19:40], *seconds[30:33], *seconds[40:]]
    path = saved("a.gt3x", made.gt3x({"log.bin": b"".join(log)}))
    assert np.array_equal(decoded(path)[1] * 256, counts)
    np.testing.assert_allclose(stretches(path), [[0, 60]])


ASLEEP, PLUGGED_IN = made.record(3, 10, b"\x08"), made.record(26, 10, b"\x01")


@pytest.mark.parametrize(
    ("may_sleep", "between", "is_filled"),
    [(False, ASLEEP, True), (True, b"", True), (False, b"", False), (True, PLUGGED_IN, False)],
    ids=["logged", "allowed", "unexplained", "plugged in"],
)
def test_only_idle_sleep_is_filled_with_the_last_sample(saved, may_sleep, between, is_filled):
    before, after = movement(300), movement(300, 1)
    log = [made.parameters(may_sleep), *made.activity(before), between, *made.activity(after, 70)]
    times, values, _ = decoded(saved("a.gt3x", made.gt3x({"log.bin": b"".join(log)})))
    assert np.array_equal(values * 256, np.vstack([before, *[before[-1]] * 1800 * is_filled, after]))
    assert times[-1] - ZERO == pytest.approx(80 - 1 / 30)


def test_a_stated_end_far_beyond_the_log_makes_up_no_sleep(saved):
    log = b"".join([*made.activity(movement(300)), ASLEEP, made.record(2, 60, b"\0\x10")])
    contents = made.gt3x({"log.bin": log}, info=f"Last Sample Time: {7 * 10**17}")
    assert len(decoded(saved("a.gt3x", contents))[0]) == 60 * 30


def test_a_damaged_actigraph_record_costs_its_own_second(saved):
    counts = movement(1800)
    contents = bytearray(made.gt3x({"log.bin": b"".join([made.parameters(True), *made.activity(counts)])}))
    contents[contents.index(made.activity(counts)[20]) + 6] ^= 0x40  # its size
    _, values, lost = decoded(saved("a.gt3x", contents))
    assert np.array_equal(values * 256, np.delete(counts, slice(600, 630), axis=0))
    assert lost == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("rate", "page_seconds"), [("50", 6), ("85,7", 3.5), ("66.7", 4.5)])
def test_geneactiv_pages_are_calibrated_and_timed(saved, rate, page_seconds):
    counts = movement(300 * (300 if rate == "50" else 5))
    path = saved("a.bin", made.geneactiv(counts, rate=rate, page_seconds=page_seconds))
    times, values, lost = decoded(path)
    np.testing.assert_allclose(values, (counts - [0, 10, 0]) / [268.8, 256, 256], atol=1e-6)
    np.testing.assert_allclose(times - ZERO, np.arange(len(counts)) * page_seconds / 300, atol=1e-6)
    assert not lost
    assert open_recording(path).start == START.replace(tzinfo=timezone(timedelta(hours=5.5)))


def test_a_geneactiv_page_that_lost_a_digit_is_left_out(saved):
    pages = made.geneactiv(movement(1500)).split(b"Recorded Data")
    pages[3] = pages[3][:-50] + pages[3][-49:]
    times, _, lost = decoded(saved("a.bin", b"Recorded Data".join(pages)))
    assert (len(times), lost) == (1200, 6)


GENEACTIV = made.geneactiv(movement(1500))


@pytest.mark.parametrize(
    "contents",
    [
        GENEACTIV + b"\0" * 9000,
        GENEACTIV.rstrip() + b"\0" * 9000,
        GENEACTIV.replace(b"\r\n", b"\n"),
        GENEACTIV.replace(b"50 Hz", b"100 Hz"),
        GENEACTIV.replace(b"50 Hz", b""),
        GENEACTIV.replace(b"Frequency:50\r", b"Frequency:90\r", 1),
        re.sub(rb"(?<=\d):(?=\d)", b".", GENEACTIV),
    ],
    ids=["padded", "padded line", "line feeds", "wrong rate", "no rate", "one page's rate", "dots in times"],
)
def test_a_geneactiv_file_with_an_oddity_reads_as_a_clean_one(saved, contents):
    odd, clean = saved("odd.bin", contents), saved("clean.bin", GENEACTIV)
    np.testing.assert_equal(decoded(odd), decoded(clean))
    assert open_recording(odd).start == open_recording(clean).start


def test_a_geneactiv_file_that_ends_within_a_page_keeps_its_whole_samples(saved):
    times, _, lost = decoded(saved("a.bin", GENEACTIV[:-1200]))
    assert (len(times), lost) == (1400, 2)


def test_a_last_geneactiv_page_that_lost_a_digit_is_not_taken_for_a_cut(saved):
    assert len(decoded(saved("a.bin", GENEACTIV[:-900] + GENEACTIV[-899:]))[0]) == 1200


def test_a_geneactiv_page_with_a_damaged_mark_is_lost_once(saved):
    contents = GENEACTIV.replace(b"Data\r\nSequence Number:2", b"Dat?\r\nSequence Number:2")
    times, _, lost = decoded(saved("a.bin", contents))
    assert (len(times), lost) == (1200, 6)


def test_an_intact_axivity_sector_without_samples_is_no_loss(saved):
    sectors = made.cwa_sectors(movement(1200))
    empty = made.with_cwa_checksum(sectors[-1][:28] + bytes(484))
    times, _, lost = decoded(saved("a.cwa", made.cwa_header() + b"".join([*sectors, empty])))
    assert (len(times), lost) == (1200, 0)


SAMPLES = {
    "a.cwa": made.cwa(movement(2400), true_hz=99),
    "b.cwa": made.cwa(movement(800, axes=6), packed=False),
    "a.gt3x": made.gt3x({"log.bin": b"".join([made.parameters(), *made.activity(movement(1200)), ASLEEP])}),
    "b.gt3x": made.gt3x(
        {"log.bin": b"".join([made.parameters(), *made.activity(movement(3000), kind=0)])},
        method=zipfile.ZIP_DEFLATED,
    ),
    "a.bin": made.geneactiv(movement(1800)),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_off_file_gives_what_came_before_and_says_so(saved, name):
    whole = decoded(saved(name, SAMPLES[name]))[1]
    path = saved(name, SAMPLES[name][: len(SAMPLES[name]) * 3 // 5 + 1])
    values = decoded(path)[1]
    assert len(values) > 0.45 * len(whole) and np.array_equal(values, whole[: len(values)])
    with pytest.warns(InputWarning) as caught:
        stretches(path)
    assert any("cut off" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_gzipped_or_zipped_file_reads_the_same(saved, tmp_path, name):
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, SAMPLES[name])
    plain = decoded(saved(name, SAMPLES[name]))[1]
    for path in saved(f"{name}.gz", gzip.compress(SAMPLES[name])), tmp_path / "all.zip":
        assert np.array_equal(decoded(path)[1], plain)


@pytest.mark.parametrize(
    ("name", "contents"),
    [("a.cwa", b""), ("a.gt3x", b""), ("a.cwa", made.cwa_header()), ("a.bin", made.geneactiv(movement(0)))],
    ids=["empty cwa", "empty gt3x", "cwa header", "bin header"],
)
def test_a_file_without_samples_is_refused(saved, name, contents):
    with pytest.raises(EdgeharError, match="holds no sound samples"):
        open_recording(saved(name, contents))


def altered(contents, name, chance):
    data = bytearray(contents)
    for _ in range(chance.choice([1, 3, 30])):
        at = chance.choice([chance.randrange(len(data)), chance.randrange(300), -chance.randrange(1, 400)])
        if name.endswith(".cwa") and chance.random() < 0.5:
            at = chance.randrange(len(data) // 512) * 512 + chance.randrange(30)
        data[at] = chance.choice([0, 0xFF, 0x1E, ord("9"), chance.randrange(256)])
    if name.endswith(".cwa") and chance.random() < 0.7:  # so that the damage gets past the checksums
        data = bytearray().join(
            made.with_cwa_checksum(data[at : at + 512]) for at in range(0, len(data), 512)
        )
    if name == "a.gt3x" and chance.random() < 0.5:
        kind, second = chance.choice([0, 3, 21, 26, 27]), chance.choice([-(10**9), 3, 5000, 10**9])
        odd = made.record(kind, second, chance.randbytes(chance.choice([0, 1, 5, 24, 180, 999])))
        at = data.find(b"\x1e\x1a", chance.randrange(7000))
        data[at : at + len(odd)] = odd
    at = chance.randrange(len(data))
    return chance.choice([data, data, data[:at], data[:at] + data[at + chance.randrange(600) :]])


@pytest.mark.parametrize("name", SAMPLES)
def test_any_damage_gives_finite_samples_or_a_clear_error(saved, name):
    chance, read = random.Random(name), 0
    for _ in range(int(os.environ.get("EDGEHAR_FUZZ_FILES", 40))):
        path = saved(name, altered(SAMPLES[name], name, chance))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", InputWarning)
            try:
                samples = np.concatenate([chunk.samples for chunk in open_recording(path).chunks()])
            except EdgeharError:
                continue
        assert np.isfinite(samples).all() and len(samples) < 1_000_000
        read += 1
    assert read >= 10


@pytest.fixture
def wearables(shared):
    return shared / "wearables"


@pytest.mark.parametrize(
    ("name", "rate"), [("ax3_sample.cwa", 200), ("ax6_sample.cwa", 100), ("gnactv_sample.bin", 50)]
)
def test_real_files_agree_with_scikit_digital_health(wearables, name, rate):
    times, values, lost = decoded(wearables / name)
    theirs = np.load(wearables / f"{name.partition('_')[0]}_data.npz")
    np.testing.assert_allclose(
        values, np.hstack([theirs[key] for key in ("accel", "gyro") if key in theirs]), atol=1e-4
    )
    assert (
        abs(times - theirs["time"]).max() < 1.01 / rate and not lost
    )  # theirs are rounded to 10 ms a sector
    assert stretches(wearables / name).sum(axis=1)[-1] == pytest.approx(np.ptp(theirs["time"]), abs=2 / rate)


@pytest.mark.parametrize("name", ["gt9x", "neo"])
def test_real_files_agree_with_actilife(wearables, name):
    theirs = np.loadtxt(wearables / f"{name}.csv.gz", delimiter=",", skiprows=11)
    samples = np.concatenate([chunk.samples for chunk in open_recording(wearables / f"{name}.gt3x").chunks()])
    np.testing.assert_allclose(samples[: len(theirs)] / G, theirs, atol=6e-4)


def test_a_real_file_with_idle_sleep_keeps_its_length_and_says_that_it_slept(wearables):
    with pytest.warns(InputWarning, match="repeats one row for 227 s"):  # 9,000 samples, less the 2,190 taken
        np.testing.assert_allclose(stretches(wearables / "ISM_Enabled.gt3x"), [[0, 300]])
