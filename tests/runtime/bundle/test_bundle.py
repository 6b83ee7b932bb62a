import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgehar import EdgeharError, Recognizer
from edgehar.runtime.bundle import BUNDLE_FOLDER, Bundle, sealed, source
from edgehar.runtime.graph.reference import window_logits
from edgehar.runtime.graph.storage import decode_graph, encode_graph
from tests.graphs import bundle_of, random_graph, signal, windows_of

GRAPH = random_graph(3)


@pytest.fixture
def folder(tmp_path):
    bundle_of(GRAPH, files={"c/model.c": b"int x;", "README.md": b"card"}).write(tmp_path / "bundle")
    return tmp_path / "bundle"


def rewrite(folder, reseal, **changes):
    manifest = {**json.loads((folder / "manifest.json").read_bytes()), **changes}
    (folder / "manifest.json").write_text(json.dumps(sealed(manifest) if reseal else manifest))


@pytest.mark.parametrize("int8", [False, True])
def test_a_stored_graph_gives_the_same_logits(int8):
    graph = random_graph(1, int8)
    windows = windows_of(signal(400), graph.window, 50)
    assert np.array_equal(
        window_logits(decode_graph(*encode_graph(graph)), windows), window_logits(graph, windows)
    )


def test_names_in_any_script_come_back_as_they_were(tmp_path):
    names = tuple(f'歩く "{number}"\\\n\udcff' for number in range(GRAPH.widths[-1]))
    replace(bundle_of(GRAPH), classes=names).write(tmp_path)
    assert Bundle.load(tmp_path).classes == names


@pytest.mark.parametrize("inside", [".", "bundle"])
def test_a_bundle_loads_from_a_zip_and_from_its_bytes(folder, tmp_path, inside):
    archive = Path(shutil.make_archive(tmp_path / "z", "zip", folder if inside == "." else tmp_path, inside))
    for zipped in archive, archive.read_bytes():
        assert Bundle.load(zipped).files == Bundle.load(folder).files
    with pytest.raises(EdgeharError, match="whole zip"):
        Bundle.load(archive.read_bytes()[:-30])


@pytest.mark.parametrize("file", ["manifest.json", "graph.json", "graph.bin", "c/model.c"])
def test_a_truncated_file_is_named(folder, file):
    (folder / file).write_bytes((folder / file).read_bytes()[:-3])
    with pytest.raises(EdgeharError, match=f"{file} was cut short"):
        Bundle.load(folder)


def test_an_altered_manifest_is_refused_but_a_reformatted_one_is_not(folder):
    rewrite(folder, reseal=False)
    rewrite(folder, reseal=False, classes=Bundle.load(folder).classes[::-1])
    with pytest.raises(EdgeharError, match=r"manifest\.json was altered"):
        Bundle.load(folder)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 99}, "version 99.*upgrade"),
        ({"format": "other"}, "not that of an edgehar bundle"),
        ({"classes": ["one"]}, "classes"),
        ({"rate_hz": 0}, "rate"),
        ({"rate_hz": "fast"}, "Cannot use"),
        ({"files": {"../elsewhere": ""}}, "no part of a bundle"),
        ({"files": {}}, r"graph\.json is missing"),
    ],
)
def test_a_manifest_that_cannot_be_right_is_refused(folder, changes, message):
    rewrite(folder, reseal=True, **changes)
    with pytest.raises(EdgeharError, match=message):
        Bundle.load(folder)


def test_files_that_a_device_does_not_need_may_be_deleted_and_the_card_edited(folder):
    shutil.rmtree(folder / "c")
    (folder / "README.md").write_text("mine")
    assert Bundle.load(folder).files == {"README.md": b"mine"}


def test_what_is_no_bundle_is_told_apart(tmp_path):
    with pytest.raises(EdgeharError, match="no bundle at"):
        Bundle.load(tmp_path / "absent")
    with pytest.raises(EdgeharError, match=r"no manifest\.json"):
        Bundle.load(tmp_path)


def test_a_bundle_past_the_size_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(EdgeharError, match="limit for a bundle"):
        Bundle.load(folder)


def test_a_folder_with_a_file_of_the_users_is_not_ours_to_replace(folder):
    BUNDLE_FOLDER.check(folder)
    (folder / "c" / "main.c").write_text("mine")
    with pytest.raises(EdgeharError, match=r"c/main\.c was added"):
        BUNDLE_FOLDER.check(folder)


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@settings(max_examples=300)
@given(
    st.integers(0, 10_000),
    st.sampled_from([-1, 0, 1, 2, 7, 200, 2**31, 2**70, 0.5, 1e-40, "x", None, [], {}]),
)
def test_a_graph_with_a_wrong_field_and_right_checksums_is_refused_or_runs_alike_on_both_engines(
    tmp_path, place, value
):
    bundle_of(GRAPH).write(tmp_path)
    structure = json.loads((tmp_path / "graph.json").read_bytes())
    spots = list(places(structure))
    holder, key = spots[place % len(spots)]
    holder[key] = value
    (tmp_path / "graph.json").write_text(json.dumps(structure))
    digests = {
        f: hashlib.sha256((tmp_path / f).read_bytes()).hexdigest() for f in ("graph.json", "graph.bin")
    }
    rewrite(tmp_path, reseal=True, files=digests)
    try:
        recognizers = [Recognizer(tmp_path, engine) for engine in ("numpy", "native")]
    except EdgeharError:
        return
    slow, fast = (recognizer.push_many(signal(300)).scores for recognizer in recognizers)
    np.testing.assert_allclose(slow, fast, atol=1e-6)
