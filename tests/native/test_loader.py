"""The C loader of model.edgehar, built as a bundle ships it."""

import json
import struct
from dataclasses import fields
from enum import IntEnum

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.sections import join_sections, split_sections
from edgehar.runtime.decision.prediction import Prediction
from tests.live import eventful_bundle
from tests.native.cases import case, named
from tests.native.toolchains import HERE, SANITISED, STRICT, call, need, write_loader, write_model

FIXTURES = HERE.parent / "fixtures"
FILE = (FIXTURES / "model-v1.edgehar").read_bytes()
SECTIONS = split_sections(FILE)
Status = IntEnum(
    "Status",
    "OK BAD_MEMORY BAD_HOP BAD_CHANNELS NOT_A_MODEL TRUNCATED ALTERED NEWER UNSUPPORTED BAD_MODEL",
    start=0,
)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """For int8 models that are no ensembles."""
    need("cc")
    folder, graph = tmp_path_factory.mktemp("loader"), case("random", 0)[0]
    sources = [*write_model(graph, folder), *write_loader(graph, folder)]
    call("cc", *STRICT, *SANITISED, "-I", folder, HERE / "loading.c", *sources, "-o", folder / "loading")
    return folder / "loading"


def statuses(program, folder, files):
    for number, file in enumerate(files):
        (folder / str(number)).write_bytes(file)
    return [Status(int(s)) for s in call(program, "status", *range(len(files)), cwd=folder).split()]


def flipped(file, at):
    return file[:at] + bytes([file[at] ^ 1 << at % 8]) + file[at + 1 :]


def test_the_getters_give_pythons_decisions_whatever_is_refused_meanwhile(program, tmp_path):
    samples = np.float32(json.loads((FIXTURES / "bundle-v1.json").read_bytes())["samples"])
    samples[7, 1] = np.nan
    samples.tofile(tmp_path / "in")
    bundle = Bundle.load(FILE)
    recognizer, graph = Recognizer(bundle, "numpy"), bundle.graph
    with pytest.warns(match="NaN"):
        wanted = recognizer.push_many(samples)

    shape, kinds, *rows, names, missing = call(
        program, "run", FIXTURES / "model-v1.edgehar", tmp_path / "in"
    ).splitlines()
    sizes = bundle.rate_hz, graph.window, graph.front.step, recognizer.hop, graph.widths[graph.embedding]
    assert tuple(map(float, shape.split())) == sizes
    assert (names, missing) == ("|".join(bundle.classes + bundle.channels) + "|", "1")
    listed = [kind.partition(":")[0] for kind in kinds.split()]
    assert listed == [field.name for field in fields(Prediction)]
    table = np.loadtxt(rows)
    got = dict(zip(listed, table.T, strict=False))
    got |= {"time": got["time"] / bundle.rate_hz, "scores": table[:, len(listed) :]}
    for name, column in zip(listed, vars(wanted).values(), strict=True):
        np.testing.assert_allclose(got[name], column, atol=1e-6, err_msg=name)


def test_a_file_cut_anywhere_is_truncated(program, tmp_path):
    cuts = [FILE[:size] for size in (*range(1, 40), *range(40, len(FILE), 97), len(FILE) - 1)]
    assert set(statuses(program, tmp_path, cuts)) == {Status.TRUNCATED}


def test_a_bit_changed_anywhere_is_refused(program, tmp_path):
    header = statuses(program, tmp_path, [flipped(FILE, at) for at in range(20)])
    assert set(header[:9]) == {Status.NOT_A_MODEL}
    assert set(header[9:]) == {Status.NEWER, Status.ALTERED, Status.TRUNCATED}
    rest = [flipped(FILE, at) for at in (*range(20, len(FILE), 41), len(FILE) - 1)]
    assert set(statuses(program, tmp_path, rest)) == {Status.ALTERED}


@pytest.mark.parametrize(
    ("file", "status"),
    [
        (FILE + b"\xff" * 4096, Status.OK),  # the rest of a partition of flash
        (join_sections({b"next": b"12345", **SECTIONS}), Status.OK),
        (join_sections({tag: part for tag, part in SECTIONS.items() if tag.isupper()}), Status.OK),
        (join_sections({**SECTIONS, b"NEXT": b""}), Status.NEWER),
        (FILE[:8] + struct.pack("<I", 2) + FILE[12:], Status.NEWER),
        (b"PK\3\4" + bytes(100), Status.NOT_A_MODEL),
        (join_sections({}), Status.BAD_MODEL),
        (join_sections({**SECTIONS, b"NAME": SECTIONS[b"NAME"][:-1]}), Status.BAD_MODEL),
    ],
    ids=["padded", "optional", "stripped", "needed", "version", "zip", "empty", "endless name"],
)
def test_a_file_gets_the_status_that_says_what_it_is(program, tmp_path, file, status):
    assert statuses(program, tmp_path, [file]) == [status]


def test_no_section_that_c_reads_can_be_left_out(program, tmp_path):
    files = [
        join_sections({t: s for t, s in SECTIONS.items() if t != tag}) for tag in SECTIONS if tag.isupper()
    ]
    assert set(statuses(program, tmp_path, files)) == {Status.BAD_MODEL}


def test_a_kind_of_model_that_the_build_left_out_is_unsupported(program, tmp_path):
    files = [named(case(kind, 0)[0]).model_file for kind in ("float", "vote", "random")]
    assert statuses(program, tmp_path, files) == [Status.UNSUPPORTED, Status.UNSUPPORTED, Status.OK]


def test_a_build_without_events_refuses_a_model_with_them_and_does_not_stay_silent(program, tmp_path):
    assert statuses(program, tmp_path, [eventful_bundle().model_file]) == [Status.UNSUPPORTED]
