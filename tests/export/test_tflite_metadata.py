import io
import zipfile
from dataclasses import replace

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

from edgehar.runtime.engines.tflite import interpreter
from edgehar_export.formats import FORMATS, model_files
from edgehar_export.layout import window_file
from edgehar_export.tflite_writer import TfliteWriter
from tests.graphs import signal
from tests.live import trained_bundle


def field(table, slot):
    return table.Offset(4 + 2 * slot)


def first_of(table, slot):
    return flatbuffers.Table(table.Bytes, table.Indirect(table.Vector(field(table, slot))))


def test_the_window_file_runs_by_its_signature_as_it_does_without_one():
    bundle, samples = trained_bundle(), signal(128)[None]
    run = interpreter(model_files(bundle)["window.tflite"], "xnnpack").get_signature_runner("serving_default")
    bare = FORMATS[1].load_window(window_file(bundle.graph, TfliteWriter()))
    np.testing.assert_array_equal(run(samples=samples)["probabilities"], bare(samples))


def test_the_metadata_leads_from_the_output_to_a_line_for_each_class():
    bundle = replace(trained_bundle(), classes=("two\nlines", "gehen ü", *trained_bundle().classes[2:]))
    file = model_files(bundle)["window.tflite"]
    model = schema.ModelT.InitFromPackedBuf(file, 0)
    (entry,) = model.metadata
    metadata = model.buffers[entry.buffer].data.tobytes()
    assert (entry.name, metadata[4:8]) == (b"TFLITE_METADATA", b"M001")
    root = flatbuffers.Table(metadata, int.from_bytes(metadata[:4], "little"))
    labels = first_of(first_of(first_of(root, 3), 3), 6)  # the subgraph, its output, and that one's file
    assert metadata[labels.Pos + field(labels, 2)] == 2
    text = zipfile.ZipFile(io.BytesIO(file)).read(labels.String(labels.Pos + field(labels, 0)).decode())
    assert text.decode().splitlines() == ["two lines", *bundle.classes[1:]]
