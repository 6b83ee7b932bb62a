"""The ONNX and TFLite files, in their real runtimes."""

import json
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest
from ai_edge_litert import schema_py_generated as schema

from edgehar import EdgeharError, InputWarning
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import Concat
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar_calib.quantise.int8 import quantise
from edgehar_export import formats
from edgehar_export.formats import FORMATS, model_files
from edgehar_export.layout import window_file
from edgehar_export.tflite_writer import TfliteWriter
from edgehar_export.verify import verify
from edgehar_export.write import write_bundle
from tests.graphs import Builder, bundle_of, default_sized_graph, random_graph, signal, windows_of
from tests.written import operators_in

pytestmark = pytest.mark.filterwarnings("ignore:.*near ties")


def windows_for(graph):
    return windows_of(signal(1200, 99), graph.window, 50)


def with_files(graph):
    return replace(bundle_of(graph), files=model_files(bundle_of(graph)))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    graph, out = default_sized_graph(), tmp_path_factory.mktemp("export") / "bundle"
    classes = ("<script>alert(1)</script>", "a|b", "[x](y)", "*/ \\", "歩く", "walk_fast", '"')
    bundle = replace(bundle_of(graph), classes=classes)
    write_bundle(bundle, out, known=windows_for(graph), windows=windows_for(graph))
    return out


@pytest.mark.parametrize(("seed", "int8"), [(0, True), (1, True), (2, True), (3, False), (4, False)])
def test_every_file_agrees_with_the_graph_for_every_kind_of_node(seed, int8):
    graph = random_graph(seed, int8)
    checks = verify(with_files(graph), windows_for(graph))
    assert len(checks) == 7
    if int8:
        assert {"graph.bin", "c/", "stream.tflite"} <= {check.file for check in checks if check.bit_exact}


def test_the_window_file_of_many_channels_and_untouched_raw_samples_agrees_too():
    branches = Branch("magnitude", 8, 3), Branch("raw", 4)
    net = Builder(FrontEnd((2.0,) * 30, 4, branches), 41, 0)
    graph = net.finish(net.conv(net.add(Concat((0, 1))), 8), 3, int8=False)
    windows = np.random.default_rng(0).normal(size=(4, 41, 30)).astype(np.float32)
    model = FORMATS[1].load_window(window_file(graph, TfliteWriter()))
    got = np.concatenate([model(window[None]) for window in windows])
    np.testing.assert_allclose(got, softmax(window_logits(graph, windows)), atol=1e-4)


@pytest.mark.parametrize("file", ["stream.tflite", "window.tflite", "stream.onnx", "window.onnx", "c/"])
def test_verification_catches_a_file_of_another_model(file):
    right, other = with_files(default_sized_graph()), with_files(default_sized_graph(seed=1))
    files = {**right.files, **{name: other.files[name] for name in other.files if name.startswith(file)}}
    with pytest.raises(EdgeharError, match="failed its check"):
        verify(replace(right, files=files), windows_for(right.graph))


@pytest.mark.parametrize("file", ["stream.tflite", "window.tflite"])
def test_tflite_files_are_static_and_hold_no_fft_flex_or_custom_operator(file):
    content = with_files(random_graph(0)).files[file]
    model = schema.ModelT.InitFromPackedBuf(content)
    (subgraph,) = model.subgraphs
    assert all(tensor.shapeSignature is None and min(tensor.shape) > 0 for tensor in subgraph.tensors)
    assert "CONV_2D" in operators_in(content)
    assert not {"CUSTOM", "RFFT2D", "COMPLEX_ABS", "ATAN2", "WHILE", "EXPAND_DIMS"} & set(
        operators_in(content)
    )


@pytest.mark.parametrize("file", ["stream.onnx", "window.onnx"])
def test_onnx_files_keep_to_the_default_domain_and_an_old_opset(written, file):
    model = onnx.load(written / file)
    assert [(opset.domain, opset.version) for opset in model.opset_import] == [("", 13)]
    assert model.ir_version == 7
    assert {node.domain for node in model.graph.node} == {""}


@pytest.mark.parametrize("kind", FORMATS, ids=lambda kind: kind.name)
def test_the_known_input_gives_the_known_output_and_fails_when_transposed(written, kind):
    known = json.loads((written / "known.json").read_bytes())
    model = kind.load_window((written / f"window.{kind.name}").read_bytes())
    samples = np.array(known["samples"], np.float32)
    assert np.abs(model(samples[None])[0] - known["probabilities"]).max() < known["tolerance"]
    transposed = samples.T.reshape(1, *samples.shape)
    assert np.abs(model(transposed)[0] - known["probabilities"]).max() > known["tolerance"]


def test_class_names_stay_text_in_the_model_card(written):
    (row,) = [line for line in (written / "README.md").read_text("utf-8").splitlines() if "Classes" in line]
    assert row.count("|") == 3
    assert not set(row) & set("<>[]*\\")
    assert "歩く, walk_fast" in row


def test_a_failed_export_leaves_the_earlier_bundle_intact(written, monkeypatch):
    before = {path: path.read_bytes() for path in written.parent.rglob("*") if path.is_file()}
    other = with_files(default_sized_graph(seed=1))
    monkeypatch.setattr(formats, "stream_file", lambda *_: b"no model")
    with pytest.raises(EdgeharError, match="cannot run"):
        write_bundle(other, written, known=windows_for(other.graph), windows=windows_for(other.graph))
    assert {path: path.read_bytes() for path in written.parent.rglob("*") if path.is_file()} == before


def test_a_format_whose_extra_is_missing_is_left_out_with_the_line_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    graph = random_graph(0, int8=False)
    graph = quantise(graph, windows_for(graph))
    with pytest.warns(InputWarning, match=r'no \.onnx files.*pip install "\.\[onnx\]"'):
        write_bundle(bundle_of(graph), tmp_path, known=windows_for(graph), windows=windows_for(graph))
    assert json.loads((tmp_path / "manifest.json").read_bytes())["engines"] == ["native", "tflite", "numpy"]
    assert "window.onnx" not in Bundle.load(tmp_path).files
