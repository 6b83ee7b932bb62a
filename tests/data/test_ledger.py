"""Every file, row of labels, person and second is used, or has a reason why not."""

import io
import shutil
import tarfile
import warnings
import zipfile
from collections import Counter

import numpy as np
import pytest
from typer.testing import CliRunner

from edgehar.base.errors import EdgeharError, InputWarning
from edgehar.cli.app import app
from edgehar.data import cache, load_dataset
from edgehar.data.ledger import Ledger
from edgehar.data.reading.study.opening import open_recordings
from edgehar.pipeline.timeline.text import CSV_HEADER
from tests.data.samples import HEADER, clean, lines_of, motion, report, warned, write

RATE = 50


def loaded(source):
    """The data set, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return load_dataset(source), [str(warning.message) for warning in caught]


def study(root, people=("ann", "bob")):
    for number, (person, activity) in enumerate((p, a) for p in people for a in ("sit", "walk")):
        clean(root / person / activity / "take.csv", seconds=4, hz=0.3 + number / 10)
    return root


def fates(ledger, account):
    return {entry.subject: entry.fate for entry in ledger.entries if entry.account == account}


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return packed.getvalue()


def tarred(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, contents in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return packed.getvalue()


class RandomStudy:
    """An untidy study, with its own count of what it holds."""

    def __init__(self, root, seed):
        self.random, self.root = np.random.default_rng(seed), root
        self.files, self.rows, self.people = Counter(), 0, int(self.random.integers(2, 5))
        self.seconds = 0.0
        for number in range(self.people):
            self.add_person(f"p{number}", has_signal=number == 0 or self.random.random() < 0.8)

    def signal(self):
        """Up to 12 s, perhaps with a gap."""
        times = np.arange(self.random.integers(6, 13) * RATE) / RATE
        self.seconds += len(times) / RATE
        if self.random.random() < 0.3:
            times = np.delete(times, slice(100, 200))
        values = motion(times) + self.random.normal(0, 0.2, (len(times), 6))
        return "\n".join([HEADER, *lines_of(times, values), ""]).encode()

    def table(self):
        starts = self.random.integers(0, 15, self.random.integers(1, 6))
        rows = [
            f"{self.random.choice(['day', 'day', 'day', 'other'])},{start},{start + self.random.integers(6)},"
            + self.random.choice(["sit", "walk", "run", ""])
            for start in starts
        ]
        self.rows += len(rows)
        return "\n".join(["file,start,end,label", *rows, ""]).encode()

    def add_person(self, person, has_signal):
        members = {"broken.csv": ("left_out", b"no numbers here\n")}
        if has_signal:
            day = self.signal()
            members = {"day.csv": ("used", day), "labels.csv": ("used", self.table())}
            members |= {"day (1).csv": ("left_out", day)} if self.random.random() < 0.3 else {}
            members |= {"evening.csv": ("used", self.signal())} if self.random.random() < 0.5 else {}
        clutter = {
            ".DS_Store": "aside",
            "photo.jpg": "aside",
            "watch.xyz": "left_out",
            "empty.csv": "left_out",
        }
        members |= {name: (fate, b"") for name, fate in clutter.items() if self.random.random() < 0.4}
        self.files.update(fate for fate, _ in members.values())
        contents = {name: stored for name, (_, stored) in members.items()}
        self.root.mkdir(exist_ok=True)
        if pack := self.random.choice([None, zipped, tarred]):
            (self.root / f"{person}.{'zip' if pack is zipped else 'tar.gz'}").write_bytes(pack(contents))
        else:
            (self.root / person).mkdir()
            for name, stored in contents.items():
                (self.root / person / name).write_bytes(stored)


@pytest.mark.parametrize("seed", range(40))
def test_the_ledger_of_any_study_balances_and_matches_what_was_written(tmp_path, seed):
    made = RandomStudy(tmp_path / "data", seed)
    dataset, told = loaded(made.root)
    ledger = dataset.ledger
    assert ledger.balances
    wanted = {"files": made.files.total(), "rows": made.rows, "people": made.people, "seconds": made.seconds}
    assert ledger.found == pytest.approx(wanted)
    assert Counter(fates(ledger, "files").values()) == made.files
    if dataset.classes:
        labelled = sum(np.count_nonzero(r.labels >= 0) for r in dataset.recordings if r.labels is not None)
        assert ledger.total("seconds", "used") == pytest.approx(labelled / RATE)
    assert all(entry.reason for entry in ledger.entries if entry.fate != "used")
    assert sum(line.startswith("Left out") for line in told) == bool(ledger.losses)


def test_something_found_without_an_entry_unbalances_the_ledger():
    ledger = Ledger()
    ledger.find("files", 2)
    ledger.add("files", "used", "a.csv")
    assert not ledger.balances


def test_a_clean_study_with_documents_in_it_gets_no_warning(tmp_path):
    for name in "README.md", "ann/consent.pdf", ".git/HEAD", "notes.txt":
        write(study(tmp_path) / name, "words")
    dataset, told = loaded(tmp_path)
    assert told == [] and dataset.ledger.total("files", "aside") == 4


def test_people_in_archives_within_archives_are_read(tmp_path):
    study(tmp_path / "source", ("ann", "bob", "cy"))
    files = {str(p.relative_to(tmp_path / "source")): p.read_bytes() for p in tmp_path.rglob("*.csv")}
    ann, bob, cy = ({n[n.index("/") + 1 :]: c for n, c in files.items() if n[0] == first} for first in "abc")
    inner = {"ann.zip": zipped(ann), "bob.tar.gz": tarred(bob), "cy.zip": zipped(cy)}
    (tmp_path / "data").mkdir()
    (tmp_path / "data/download.zip").write_bytes(zipped(inner))
    dataset, told = loaded(tmp_path / "data")
    assert (dataset.people, dataset.classes, told) == (("ann", "bob", "cy"), ("sit", "walk"), [])


def test_an_archive_that_only_wraps_a_folder_is_not_a_person(tmp_path):
    study(tmp_path / "source", ("bob", "cy", "di"))
    files = {str(p.relative_to(tmp_path / "source")): p.read_bytes() for p in tmp_path.rglob("*.csv")}
    bob, cy, di = ({name: c for name, c in files.items() if name[0] == first} for first in "bcd")
    data = clean(tmp_path / "data/ann/walk/take.csv", hz=1.3).parents[2]
    (data / "download.zip").write_bytes(zipped({"bob.zip": zipped(bob)}))
    (data / "cy.tar.gz").write_bytes(tarred(cy))
    (data / "late.zip").write_bytes(zipped({name: c for name, c in di.items() if "walk" in name}))
    dataset, told = loaded(data)
    assert (dataset.people, dataset.classes, told) == (("ann", "bob", "cy", "di"), ("sit", "walk"), [])


def test_archives_that_multiply_within_each_other_are_refused(tmp_path):
    inner = zipped({"zeros.csv": bytes(1 << 20)})
    (tmp_path / "data.zip").write_bytes(zipped({f"{number}.zip": inner for number in range(60)}))
    with pytest.raises(EdgeharError, match="unpacks to over"):
        load_dataset(tmp_path / "data.zip")


def test_what_cannot_be_read_is_told_in_one_line_and_its_person_is_missed(tmp_path):
    write(study(tmp_path) / "cy/walk/take.7z", "packed")
    write(tmp_path / "bob/walk/.second.csv.icloud", "")
    (tmp_path / "ann/walk/second.csv").symlink_to(tmp_path / "unplugged")
    dataset, [line] = loaded(tmp_path)
    assert line.startswith("Left out: 3 of 7 files, 1 of 3 people.")
    assert fates(dataset.ledger, "people") == {"ann": "used", "bob": "used", "cy": "left_out"}
    for words in "second.csv is a link to", "second.csv is in iCloud", "take.7z is in a format", "cy has a":
        assert words in warned(tmp_path)
    with pytest.warns(InputWarning, match="Left out: 3 of 7 files"):
        assert len(open_recordings([tmp_path], None)) == 4


def test_a_table_of_unknown_columns_beside_recordings_is_told(tmp_path):
    times = np.arange(200) / RATE
    write(study(tmp_path) / "ann/walk/second.csv", "time,u,v,q", lines_of(times, motion(times)[:, 3:]))
    assert "second.csv does not look like a recording" in warned(tmp_path)


def test_an_archive_that_differs_from_the_folder_beside_it_is_not_taken_for_it(tmp_path):
    clean(study(tmp_path / "data") / "ann/walk/export/a.csv", seconds=2, hz=1.1)
    newer = clean(tmp_path / "a.csv", seconds=6, hz=1.3).read_bytes()
    (tmp_path / "data/ann/walk/export.zip").write_bytes(zipped({"a.csv": newer}))
    found = report(tmp_path / "data")
    assert found["minutes"]["ann"]["walk"] == pytest.approx(12 / 60)
    assert "export.zip/a.csv differs from" in found["warnings"][0]


def test_what_edgehar_wrote_in_the_data_folder_is_set_aside(tmp_path, request):
    fixtures = request.config.rootpath / "tests/fixtures"
    write(study(tmp_path) / "timeline.csv", CSV_HEADER.strip(), [f"a,{n},,sit,sit,0.9" for n in range(20)])
    write(tmp_path / "inspected.json", CliRunner().invoke(app, ["inspect", str(tmp_path), "--json"]).stdout)
    shutil.unpack_archive(fixtures / "bundle-v1.zip", tmp_path / "phaser-int8")
    shutil.copytree(fixtures / "run-v1", tmp_path / "runs/phaser-1")
    shutil.copy(fixtures / "results-v1.jsonl", tmp_path / "runs/compare.jsonl")
    write(tmp_path / "firmware/.edgehar-firmware.json", "{}")
    write(tmp_path / "firmware/CMakeLists.txt", "project(model)")
    dataset, told = loaded(tmp_path)
    assert (len(dataset.recordings), dataset.people, told) == (4, ("ann", "bob"), [])
    assert dataset.ledger.balances


def test_a_run_of_unreadable_lines_is_counted_in_seconds(tmp_path):
    lines = clean(study(tmp_path) / "ann/walk/take.csv", seconds=20).read_text().splitlines()
    lines[600:750] = ["garbled"] * 150
    write(tmp_path / "ann/walk/take.csv", lines)
    ledger = report(tmp_path)["ledger"]
    assert ledger["seconds"] == {"found": 32, "used": 29, "aside": 0, "left_out": 3}


def test_the_ledger_survives_the_cache_and_choosing(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGEHAR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "WORTH_CACHING", 0)
    write(study(tmp_path / "data") / "ann/walk/empty.csv", "")
    (first, told), (second, told_again) = loaded(tmp_path / "data"), loaded(tmp_path / "data")
    assert second.ledger == first.ledger and told == told_again and first.ledger.losses
    assert second.select(["acc_*"], people=["ann"]).at_rate(25).renamed("sit=rest").ledger == first.ledger


def test_inspect_prints_the_ledger(tmp_path):
    write(study(tmp_path) / "README.md", "words")
    write(tmp_path / "ann/walk/empty.csv", "")
    lines = [
        " ".join(line.split())
        for line in CliRunner().invoke(app, ["inspect", str(tmp_path)]).stdout.splitlines()
    ]
    assert {"Files 6 4 1 1", "Time 16.0 s 16.0 s - -", "Set aside README.md (a document)"} <= set(lines)
    assert "Guessed These names on the paths were taken for people: ann, bob." in lines
