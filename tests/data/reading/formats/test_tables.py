import gzip
import json
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgehar.base.errors import EdgeharError
from edgehar.data.reading.formats import text, text_rows
from tests.data.samples import HEADER, IMU, lines_of, motion, read, report, stretches, warned, write

TIMES = np.arange(400) / 50
VALUES = motion(TIMES)
ROWS = lines_of(TIMES, VALUES)
CLEAN = "\n".join([HEADER, *ROWS, ""])


def each_row(change, header=HEADER):
    return "\n".join([*filter(None, [header]), *map(change, ROWS), ""])


def each_line(change):
    return each_row(change, change(HEADER))


VARIATIONS = {
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "   ", ", ", " ; ")},
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_line(
        lambda line: ",".join(f'"{c.replace(".", ",")}"' for c in line.split(","))
    ),
    "quotes": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "whole lines in quotes": each_line(lambda line: f'"{line}"'),
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "no last line end": CLEAN.rstrip(),
    "title": "My walk, 3 May 2024,,,,,\n\nDevice:,Pixel 7\n" + CLEAN,
    "sep line": "sep=,\n" + CLEAN,
    "comments": "# one\n" + CLEAN.replace(ROWS[9], "# 1,2,3,4,5,6,7\n" + ROWS[9]),
    "header as a comment": "# " + CLEAN,
    "header again": CLEAN.replace(ROWS[99], f"{HEADER}\n{ROWS[99]}"),
    "ruled line": CLEAN.replace(HEADER, HEADER + "\n" + "-" * 40),
    "units row": CLEAN.replace(HEADER, HEADER + "\ns,m/s²,m/s²,m/s²,rad/s,rad/s,rad/s"),
    "grouped header": each_row(str, "time,Accelerometer,,,Gyroscope,,\n,x,y,z,x,y,z"),
    "empty rows": CLEAN.replace(ROWS[50], f",,,,,,\n\n{ROWS[50]}") + ",,,,,,\n\n",
    "empty columns": each_line(lambda line: "," + line.replace(",", ",,", 2) + ",,"),
    "trailing separator on rows": each_row(lambda line: line + ","),
    "trailing separator on header": each_row(str, HEADER + ","),
    "notes column left off": each_row(str, HEADER + ",notes"),
    "slow sensor on some rows": each_row(lambda line: line + ",21.5" * (".0," in line[:5]), HEADER + ",temp"),
    "index column": "\n".join(f"{n or ''},{line}" for n, line in enumerate([HEADER, *ROWS])),
    "row names without a title": "\n".join([HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS, 1))]),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "typographic minus": CLEAN.replace("-", "−"),
    "bracketed negatives": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "terminal colours": each_row(lambda line: f"\x1b[0;32m{line}\x1b[0m"),
    "no header": each_row(str, None),
    "padded with zeros": CLEAN + "\0" * 5000,
    "tuples": each_row(lambda line: f"({line})"),
    "semicolon ends": each_row(lambda line: line + ";"),
    "serial plotter": each_row(
        lambda line: " ".join(map("{}:{}".format, HEADER.split(","), line.split(","))), "Booting"
    ),
    "boot messages": each_row(
        str, f"ets Jun  8 2016 00:22:57\nload:0x3fff0030,len:1184\n{HEADER}\nIMU ready"
    ),
}
ENCODED = {
    name: f"Größe °\n{CLEAN}".encode(name)
    for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")
}


@pytest.fixture(params=["numpy", "arrow"])
def parser(request, monkeypatch):
    if request.param == "arrow":
        pytest.importorskip("pyarrow")
        monkeypatch.setattr(text_rows, "ARROW_FROM_BYTES", 0)


@pytest.mark.parametrize("name", [*VARIATIONS, *ENCODED, "gzip"])
def test_an_ordinary_variation_reads_as_the_clean_file(tmp_path, parser, name):
    contents = (
        gzip.compress(CLEAN.encode()) if name == "gzip" else ENCODED.get(name) or VARIATIONS[name].encode()
    )
    (path := tmp_path / "take.csv").write_bytes(contents)
    np.testing.assert_array_equal(read(path), read(write(tmp_path / "clean.csv", HEADER, ROWS)))
    found = report(path)
    assert (found["samples"], found["rate_hz"], tuple(found["channels"])) == (400, 50, IMU)
    assert path.read_bytes() == contents


def test_the_clean_file_gives_the_values_written(tmp_path):
    path = write(tmp_path / "clean.csv", HEADER, ROWS)
    np.testing.assert_allclose(read(path), VALUES, atol=1e-5)
    assert report(path)["warnings"] == []


RECORDS = [dict(zip(HEADER.split(","), map(float, row.split(",")), strict=True)) for row in ROWS]


@pytest.mark.parametrize(
    "contents",
    [
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"device": "x", "samples": RECORDS}),
        json.dumps({name: [record[name] for record in RECORDS] for name in RECORDS[0]}),
        json.dumps(
            [
                {"t": t, "acc": list(v[:3]), "gyro": dict(zip("xyz", v[3:], strict=True))}
                for t, v in zip(TIMES, VALUES, strict=True)
            ]
        ),
        json.dumps(
            {
                "payload": {
                    "interval_ms": 20,
                    "sensors": [{"name": n, "units": "N/A"} for n in IMU],
                    "values": VALUES.tolist(),
                }
            }
        ),
    ],
    ids=["records", "lines", "wrapped", "columns", "nested", "edge impulse"],
)
def test_json_reads_as_the_table(tmp_path, contents):
    np.testing.assert_allclose(read(write(tmp_path / "take.json", contents), at=50), VALUES, atol=1e-5)


def test_a_workbook_with_a_sheet_for_each_sensor_is_one_recording(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["property", "value"])
    book.active.title = "Metadata Device"
    for title, unit, part in ("Accelerometer", "m/s^2", VALUES[:, :3]), ("Gyroscope", "rad/s", VALUES[:, 3:]):
        sheet = book.create_sheet(title)
        for row in [["Time (s)", *(f"{axis} ({unit})" for axis in "XYZ")], *np.c_[TIMES, part].tolist()]:
            sheet.append(row)
    book.save(tmp_path / "take.xlsx")
    np.testing.assert_allclose(read(tmp_path / "take.xlsx"), VALUES, atol=1e-5)


def test_merged_and_missing_cells_are_reported_by_line_and_spoil_nothing(tmp_path, parser):
    rows = list(ROWS)
    rows[10] = rows[10].replace(",", "", 1)
    rows[200] = re.sub(r",[^,]*,", ",,", rows[200], count=1)
    rows[201] += ",7.5"
    rows[300] = rows[300][:20] + "\0\0?" + rows[300][20:]
    rows[350] = rows[350].rpartition(",")[0] + ",inf"
    path = write(tmp_path / "take.csv", HEADER, rows)
    assert (report(path)["bad_lines"], report(path)["samples"]) == ([12, 202, 203, 302, 352], 395)
    assert "5 bad lines were left out: lines 12, 202, 203, 302, 352" in warned(path)
    np.testing.assert_allclose(read(path), VALUES, atol=0.1)


@pytest.mark.parametrize("header", [[HEADER], []])
def test_a_spreadsheets_error_in_the_first_row_is_a_bad_line(tmp_path, header):
    path = write(tmp_path / "take.csv", header, "#DIV/0!" + ROWS[0][3:], ROWS[1:])
    assert report(path)["bad_lines"] == [len(header) + 1]


@pytest.mark.parametrize("cut", [1, 2, 3, 7, 8, 9, 10, 30])
def test_a_torn_last_line_is_dropped_and_reported(tmp_path, cut):
    (path := tmp_path / "take.csv").write_text(CLEAN.rstrip()[:-cut])
    assert (report(path)["samples"], report(path)["bad_lines"]) == (399, [401])


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(500, 5000))
def test_neither_the_parser_nor_the_size_of_blocks_changes_the_result(tmp_path, monkeypatch, seed, size):
    pytest.importorskip("pyarrow")
    random = np.random.default_rng(seed)
    times = TIMES + random.uniform(-0.004, 0.004, 400) * (seed % 2) + 3 * (TIMES > 6)
    rows = [row + ",walk" for row in lines_of(times, motion(times))]
    for line in random.integers(150, 400, 6):
        rows[line] = random.choice(["", "junk", rows[line][:20], rows[line - 1], rows[line] + '"', ",,,,,,,"])
    (path := tmp_path / "take.csv").write_bytes("\r\n".join([HEADER + ",label", *rows, ""]).encode())
    monkeypatch.setattr(text, "FIRST_BLOCK_BYTES", 8000)
    results = []
    for block, arrow in (1 << 20, 1 << 30), (size, 1 << 30), (size, 0):
        monkeypatch.setattr(text, "BLOCK_BYTES", block)
        monkeypatch.setattr(text_rows, "ARROW_FROM_BYTES", arrow)
        results.append((np.concatenate([s for _, s in stretches(path)]), report(path)["bad_lines"]))
    np.testing.assert_allclose(results[0][0], results[1][0], atol=1e-5)
    np.testing.assert_array_equal(results[1][0], results[2][0])
    assert results[0][1] == results[1][1] == results[2][1]


REFUSED = {
    "is empty": b" \n\n",
    "no rows of numbers": HEADER.encode(),
    "no recording": b"Dear diary,\nI walked 3 miles.\nIt rained a lot.\nThen I slept.\n",
    "binary": np.random.default_rng(0).bytes(5000),
    "a PDF": b"%PDF-1.7\n",
    "web page": b"<!DOCTYPE html>\n<html></html>\n",
    "does not look like a recording": b"city,population,area\nOslo,709000,454\nBern,134000,52\n",
    "both decimals and columns": each_row(lambda line: line.replace(".", ",")).encode(),
    "line of over 256 KB": b"1," * 200_000,
    "limit is 4096": (b"1," * 5000 + b"\n") * 3,
    "nested more than 32": b"[" * 100_000,
    "unfinished JSON": json.dumps(RECORDS).encode()[:999],
    "holds no recording": b'{"name": "package"}',
    "cannot be unpacked": gzip.compress(CLEAN.encode())[:999],
    "unfinished zip": b"PK\x03\x04 and no more",
    "runs backwards": "\n".join([HEADER, *ROWS[::-1]]).encode(),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(tmp_path, cause):
    (path := tmp_path / "take.csv").write_bytes(REFUSED[cause])
    with pytest.raises(EdgeharError, match=cause):
        read(path)


def test_an_archive_that_unpacks_beyond_all_reason_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("take.csv", b"0" * (40 << 20))
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"0" * (40 << 20)))
    for name in "big.zip", "big.csv.gz":
        with pytest.raises(EdgeharError, match="unpacks to over"):
            read(tmp_path / name)


@settings(max_examples=150)
@given(
    st.sampled_from(list(VARIATIONS)),
    st.integers(0, 1500),
    st.lists(
        st.tuples(
            st.integers(0, 1500),
            st.integers(0, 9),
            st.binary(max_size=3) | st.sampled_from([b"e99", b'"', b"\n", b",", b"nan", b"1:2:3"]),
        ),
        max_size=5,
    ),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_mangled_file_gives_finite_samples_or_one_message(tmp_path, name, length, edits):
    contents = bytearray(VARIATIONS[name].encode()[:length])
    for at, cut, put in edits:
        contents[at : at + cut] = put
    (path := tmp_path / "take.csv").write_bytes(contents)
    try:
        json.dumps(report(path), allow_nan=False)
        assert all(np.isfinite(samples).all() for _, samples in stretches(path))
    except EdgeharError as error:
        assert "take.csv" in str(error)
