"""Formats that give typed rows read as the same table does in text."""

import json
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from edgehar.data import ReadOptions, from_frame, load_dataset
from edgehar.data.files import files_at
from edgehar.data.reading.formats import in_memory, registry, text_rows
from edgehar.data.reading.formats.sheet import Header, Metadata, Rows, Sheet
from tests.data.samples import HEADER, IMU, G, clean, motion, read, report, stretches, write

TIMES = np.arange(400) / 50
VALUES = motion(TIMES)
TITLES = HEADER.split(",")
TABLE = np.c_[TIMES, VALUES].tolist()
UNIX = 1710406800  # 9 o'clock in UTC, on 14 March 2024
SAMPLE = np.dtype([("time", "<f8"), ("counts", "<i2", 3)])


class DeviceSheet(Sheet):
    """A made-up binary format, with only the two methods that a format must have."""

    def header(self):
        stated = Metadata(rate_hz=50, units={"acc": "1/4096 g"})
        kinds = ("datetime", "number", "number", "number")
        return Header(("time", *IMU[:3]), kinds, self.file.size / SAMPLE.itemsize, stated, {0: 3600})

    def blocks(self, numbers, texts):
        done = 0
        with self.file.open() as stream:
            while len(block := np.frombuffer(stream.read(150 * SAMPLE.itemsize), SAMPLE)):
                columns = [block["time"], *block["counts"].T]
                lines = done + 1 + np.arange(len(block))
                yield Rows(lines, {c: columns[c] for c in numbers}, {}, np.isnan(block["time"]))
                done += len(block)


def test_a_binary_format_may_give_read_only_counts_and_typed_times(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_FORMATS", [SimpleNamespace(sheets_in=lambda file: [DeviceSheet(file)])])
    samples = np.zeros(400, SAMPLE)
    samples["time"], samples["counts"] = UNIX + TIMES, np.rint(VALUES[:, :3] / G * 4096)
    samples["time"][200] = np.nan
    samples.tofile(path := tmp_path / "wrist.dev")
    found = report(path)
    assert (found["start"], found["rate_hz"], found["bad_lines"]) == ("2024-03-14T10:00:00+01:00", 50, [201])
    assert_allclose(np.delete(read(path), 200, 0), np.delete(VALUES[:, :3], 200, 0), atol=2e-3)
    assert b"".join(DeviceSheet(files_at(path)[0]).contents()) == samples.tobytes()


def workbook(path, rows):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def records(path, rows):
    return write(path, json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]], default=str))


def lists(path, rows):
    return write(path, json.dumps(rows, default=str))


WRITERS = [(workbook, "xlsx"), (records, "json"), (lists, "json")]


@pytest.mark.parametrize("writer, ending", WRITERS)
def test_typed_cells_are_never_parsed_as_text(tmp_path, monkeypatch, writer, ending):
    monkeypatch.delattr(text_rows.BlockParser, "read")
    assert_allclose(read(writer(tmp_path / f"take.{ending}", [TITLES, *TABLE])), VALUES, atol=1e-5)


def test_a_worksheet_may_have_notes_units_comments_and_damaged_rows(tmp_path):
    rows = [["Sample rate:", "50 Hz"], [], IMU, ["m/s²"] * 3 + ["rad/s"] * 3, *VALUES.tolist()]
    rows[20][2] = "#DIV/0!"
    rows[100:100] = [["# a pause"], IMU]
    found = report(path := workbook(tmp_path / "take.xlsx", rows))
    assert (found["rate_hz"], found["samples"], found["bad_lines"]) == (50, 399, [21])
    assert_allclose(read(path), VALUES, atol=0.1)


def test_lines_pasted_into_one_column_are_read_as_text(tmp_path):
    rows = [[";".join(map(str, row))] for row in [TITLES, *TABLE]]
    assert_allclose(read(workbook(tmp_path / "take.xlsx", rows)), VALUES, atol=1e-5)


def test_a_broken_json_line_is_reported_by_its_own_number(tmp_path):
    lines = [json.dumps(dict(zip(TITLES, row, strict=True))) for row in TABLE]
    lines[50] = lines[50][:20]
    assert report(write(tmp_path / "take.jsonl", lines))["bad_lines"] == [51]


@pytest.mark.parametrize("writer, ending", WRITERS)
@pytest.mark.parametrize("is_dated", [False, True])
def test_a_table_of_labels_may_be_in_any_format(tmp_path, writer, ending, is_dated):
    def at(seconds):
        return datetime(2024, 3, 14, 9) + timedelta(seconds=seconds)

    write(tmp_path / "take.csv", HEADER, [",".join(map(str, [at(t), *rest])) for t, *rest in TABLE])
    spans = [[at(a), at(b), name] if is_dated else [a, b, name] for a, b, name in [(0, 3, "a"), (3, 8, "b")]]
    writer(tmp_path / f"labels.{ending}", [["start", "end", "label"], *spans])
    assert load_dataset(tmp_path).recordings[0].labels.tolist() == [0] * 150 + [1] * 250


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(120, 500))
def test_damaged_rows_give_the_same_result_as_in_text_in_blocks_of_any_size(
    tmp_path, monkeypatch, seed, size
):
    random = np.random.default_rng(seed)
    rows = [TITLES, *map(list, TABLE)]
    for line in random.choice(np.arange(130, 400), 8, replace=False):
        row = rows[line]
        rows[line] = [[], row[:3], [*row, 1], [*row[:6], "junk"], [*row[:6], ""]][random.integers(5)]
    text = write(tmp_path / "take.csv", [",".join(map(str, row)) for row in rows])
    monkeypatch.setattr(in_memory, "BLOCK_ROWS", size)
    typed = lists(tmp_path / "take.json", rows)
    assert report(typed)["bad_lines"] == report(text)["bad_lines"]
    assert_allclose(stretches(typed)[0][1], stretches(text)[0][1], atol=1e-5)


def test_a_frame_keeps_its_time_zone_and_needs_no_parsing(monkeypatch):
    pandas = pytest.importorskip("pandas")
    monkeypatch.delattr(text_rows.BlockParser, "read")
    index = pandas.date_range("2024-03-14 10:00", periods=400, freq="20ms", tz="Europe/Berlin")
    [recording] = from_frame(pandas.DataFrame(VALUES.astype(np.float32), index, IMU)).recordings
    assert recording.start.isoformat() == "2024-03-14T10:00:00+01:00"
    assert_array_equal(recording.samples, VALUES.astype(np.float32))


def test_a_frames_column_numbers_are_not_a_sample():
    frame = pytest.importorskip("pandas").DataFrame(VALUES[:, :3])
    [recording] = from_frame(frame, ReadOptions(rate_hz=50)).recordings
    assert_allclose(recording.samples, VALUES[:, :3], atol=1e-5)


@pytest.mark.parametrize("mistake", [{"sep": ";"}, {"header": None}])
def test_a_frame_that_pandas_read_wrongly_is_still_understood(tmp_path, mistake):
    frame = pytest.importorskip("pandas").read_csv(clean(tmp_path / "take.csv"), **mistake)
    assert_allclose(from_frame(frame).recordings[0].samples, VALUES, atol=1e-4)
