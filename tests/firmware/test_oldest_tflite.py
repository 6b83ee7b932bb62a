"""Both TFLite files on tflite-runtime 2.14 with NumPy 1, which `make test` installs in a folder apart."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edgehar.models.spec import KINDS, Spec, build
from edgehar.runtime.reference import softmax, window_logits
from edgehar_calib import quantise
from edgehar_export.layout import stream_file, window_file
from edgehar_export.lower import lower
from edgehar_export.tflite_writer import TfliteWriter
from tests.graphs import CHANNELS, SCALES, bundle_of, random_graph, signal, windows_of

OLDEST = Path(sys.prefix, "oldest-runtimes")
SCRIPT = """
import sys
import numpy as np
import tflite_runtime
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines.tflite import TfliteStream
from edgehar_export.formats import FORMATS
from edgehar_firmware.comparison import default_setup

assert (tflite_runtime.__version__, np.__version__[:2]) == ("2.14.0", "1.")
for folder in sys.argv[1:]:
    bundle, samples = Bundle.load(folder), np.load("samples.npy")
    ends, logits, _ = TfliteStream(bundle, default_setup(bundle)).logits(samples)
    whole = FORMATS[1].load_window(bundle.files["window.tflite"])
    scores = np.concatenate([whole(samples[None, end - bundle.graph.window : end]) for end in ends])
    np.savez(f"{folder}.npz", ends=ends, logits=logits, scores=scores)
assert "ai_edge_litert" not in sys.modules
"""


@pytest.mark.skipif(not (OLDEST / "tflite_runtime").is_dir(), reason="`make test` has not installed it here")
def test_every_kind_and_every_node_runs_on_the_oldest_interpreter(tmp_path):
    import torch

    torch.manual_seed(0)
    samples = signal(600)
    floats = [lower(build(Spec(kind, CHANNELS, SCALES, tuple("abcde"), 128))) for kind in KINDS]
    floats.append(random_graph(1, int8=False))
    graphs = floats + [quantise(graph, windows_of(samples, graph.window, 20)) for graph in floats]
    for number, graph in enumerate(graphs):
        files = {
            "stream.tflite": stream_file(graph, TfliteWriter()),
            "window.tflite": window_file(graph, TfliteWriter()),
        }
        replace(bundle_of(graph), files=files).write(tmp_path / str(number))
    np.save(tmp_path / "samples.npy", samples)

    command = [sys.executable, "-c", SCRIPT, *map(str, range(len(graphs)))]
    environment = {**os.environ, "PYTHONPATH": str(OLDEST)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr

    for number, graph in enumerate(graphs):
        got = np.load(tmp_path / f"{number}.npz")
        wanted = window_logits(graph, np.stack([samples[end - graph.window : end] for end in got["ends"]]))
        np.testing.assert_allclose(got["logits"], wanted, 0, 0 if graph.is_int8 else 1e-3)
        np.testing.assert_allclose(got["scores"], softmax(wanted), 0, 0.1 if graph.is_int8 else 2e-3)
