"""model.edgehar from Python. tests/native/test_loader.py has the C loader."""

import json
import struct
import sys
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgehar import EdgeharError, InputWarning, Recognizer
from edgehar.pipeline import export
from edgehar.runtime.bundle import Bundle, model_file, source
from edgehar.runtime.bundle.sections import VERSION, join_sections, split_sections
from edgehar.runtime.graph.storage import encode_graph
from tests.graphs import bundle_of, random_graph
from tests.native.cases import case, named

FIXTURES = Path(__file__).parents[2] / "fixtures"
THEN = json.loads((FIXTURES / "bundle-v1.json").read_bytes())
FILE = (FIXTURES / "model-v1.edgehar").read_bytes()
SECTIONS = split_sections(FILE)


@pytest.mark.parametrize("engine", ["native", "numpy"])
@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_each_version_gives_the_decisions_of_the_bundle_that_it_came_from(version, engine):
    path = FIXTURES / f"model-v{version}.edgehar"
    for given_as in path, str(path), path.read_bytes():
        now = Recognizer(given_as, engine).push_many(THEN["samples"])
        assert (now.index.tolist(), now.known.tolist()) == (THEN["index"], THEN["known"])
        np.testing.assert_allclose(now.scores, THEN["scores"], atol=1e-4)


@pytest.mark.parametrize("kind", ["random", "float", "front", "nodes", "vote"])
@pytest.mark.parametrize("seed", range(4))
def test_the_whole_graph_comes_back_from_the_file(kind, seed):
    bundle = named(case(kind, seed)[0])
    assert encode_graph(Bundle.load(bundle.model_file).graph) == encode_graph(bundle.graph)


def test_the_names_the_exact_rate_and_the_live_settings_come_back_but_no_people():
    bundle = Bundle.load(FIXTURES / "bundle-v1.zip")
    names = tuple(f'歩く "{number}"\\\n' for number in range(len(bundle.classes)))
    bundle = replace(bundle, classes=names, rate_hz=51.2, about={"split": {"training": ["Annabel"]}})
    read = Bundle.load(bundle.model_file)
    assert (read.classes, read.channels, read.rate_hz) == (names, bundle.channels, 51.2)
    assert read.live.stored() == bundle.live.stored()
    assert b"Annabel" not in bundle.model_file


def test_the_file_alone_runs_and_watches_the_input_where_the_extension_was_not_built(monkeypatch):
    monkeypatch.setitem(sys.modules, "edgehar.runtime._native", None)
    recognizer = Recognizer(FILE)
    assert recognizer.engine == "numpy"
    with pytest.warns(InputWarning, match="units"):
        recognizer.push(np.tile(THEN["samples"], (5, 1)) / 9.80665)


def test_a_changed_copy_of_a_bundle_writes_a_file_of_its_own(tmp_path):
    bundle_of(random_graph(1)).write(tmp_path / "first")
    for bundle in Bundle.load(tmp_path / "first"), Bundle.load(FILE):
        renamed = tuple(f"new {name}" for name in bundle.classes)
        assert bundle.model_file
        replace(bundle, classes=renamed).write(tmp_path / "second")
        assert Bundle.load(tmp_path / "second" / "model.edgehar").classes == renamed


def test_export_gives_an_old_bundle_the_file_and_says_that_the_file_alone_is_too_little(tmp_path):
    export(FIXTURES / "bundle-v1.zip", tmp_path / "new")
    path = tmp_path / "new" / "model.edgehar"
    assert Recognizer(path).push_many(THEN["samples"]).index.tolist() == THEN["index"]
    assert (tmp_path / "new/c/loader/edgehar_load.c").is_file()
    with pytest.raises(EdgeharError, match="Name the bundle's folder"):
        export(path, tmp_path / "again")


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (FILE[:5], "cut short"),
        (FILE[:-1], "cut short"),
        (FILE + b"\n", "altered"),
        (FILE[:500] + bytes([FILE[500] ^ 1]) + FILE[501:], "altered"),
        (b"?" + FILE[1:], r"or a model\.edgehar"),
        (FILE[:8] + struct.pack("<I", 2) + FILE[12:], "version 2.*upgrade"),
        (join_sections({**SECTIONS, b"NEXT": b""}), "'NEXT'.*upgrade"),
        (join_sections({tag: part for tag, part in SECTIONS.items() if tag.isupper()}), "lacks"),
    ],
    ids=["start", "most", "longer", "bit", "magic", "version", "needed", "stripped"],
)
def test_a_damaged_or_newer_file_is_refused_with_the_cause(file, message):
    with pytest.raises(EdgeharError, match=message):
        Recognizer(file)


def test_an_optional_section_that_is_not_known_is_skipped():
    assert Recognizer(join_sections({**SECTIONS, b"next": b"12345"})).engine == "native"


def test_a_file_or_a_graph_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(model_file, "MAX_BYTES", 1 << 20)
    with pytest.raises(EdgeharError, match="over 1 MiB"):
        Bundle.load(join_sections({**SECTIONS, b"arrs": zlib.compress(bytes(2 << 20))}))
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(EdgeharError, match="limit"):
        Bundle.load(FIXTURES / "model-v1.edgehar")


@pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
@settings(max_examples=200)
@given(st.sampled_from(list(SECTIONS)), st.integers(0, 1 << 20), st.binary(max_size=2), st.booleans())
def test_a_wrong_section_under_a_right_checksum_is_refused_or_runs(tag, place, new, native):
    part = SECTIONS[tag]
    at = place % len(part)
    file = join_sections({**SECTIONS, tag: part[:at] + new + part[at + max(1, len(new)) :]})
    try:
        recognizer = Recognizer(file, "native" if native else "numpy")
    except EdgeharError:
        return
    assert recognizer.push_many(THEN["samples"]).scores.shape[1] == len(recognizer.classes)
