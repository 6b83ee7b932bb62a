"""The model files on the oldest runtimes that we support, which `make test` installs in a folder apart."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from edgehar.models.building import PUBLISHED, build
from edgehar.models.spec import KINDS, WHOLE_WINDOW, Spec
from edgehar.runtime.graph.reference import softmax, window_logits
from edgehar_calib.quantise.int8 import quantise
from edgehar_export.formats import model_files
from edgehar_export.lower import lower
from edgehar_export.whole_writer import whole_file
from tests.graphs import CHANNELS, SCALES, bundle_of, ensemble_graph, random_graph, signal, windows_of

OLDEST = Path(sys.prefix, "oldest-runtimes")
RUNTIMES = {"tflite": ("tflite_runtime", "2.14.0"), "onnx": ("onnxruntime", "1.17.0")}
SAMPLES = signal(600)
STREAM_AND_WINDOW = """
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines import open_stream
from edgehar_export.formats import FORMATS
from edgehar_firmware.comparison import default_setup

(kind,) = (kind for kind in FORMATS if kind.name == engine)
for folder in sys.argv[1:]:
    bundle, samples = Bundle.load(folder), np.load("samples.npy")
    ends, logits, _ = open_stream(engine, bundle, default_setup(bundle))[1].logits(samples)
    whole = kind.load_window(bundle.files[f"window.{engine}"])
    scores = np.concatenate([whole(samples[None, end - bundle.graph.window : end]) for end in ends])
    np.savez(f"{folder}.npz", ends=ends, logits=logits, scores=scores)
"""
WHOLE = """
from edgehar.runtime.engines.onnx import session

for name in sys.argv[1:]:
    with open(f"{name}.onnx", "rb") as file:
        np.save(name, session(file.read()).run(None, {"samples": np.load("window.npy")})[0])
"""


def run_on_oldest(engine, script, folder, *arguments):
    module, version = RUNTIMES[engine]
    if not (OLDEST / module).is_dir():
        pytest.skip(f"`make test` has not installed {module} {version} here")
    lines = [
        f"import sys, numpy as np, {module}",
        f"assert ({module}.__version__, np.__version__[:2]) == ({version!r}, '1.')",
        f"engine = {engine!r}",
        script,
        "assert 'ai_edge_litert' not in sys.modules",
    ]
    command = [sys.executable, "-c", "\n".join(lines), *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(OLDEST)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder with a bundle for each of the graphs, by its number."""
    torch.manual_seed(0)
    folder = tmp_path_factory.mktemp("oldest")
    floats = [lower(build(Spec(kind, CHANNELS, SCALES, tuple("abcde"), 128))) for kind in KINDS]
    floats += [random_graph(1, int8=False), ensemble_graph(int8=False)]
    graphs = floats + [quantise(graph, windows_of(SAMPLES, graph.window, 20)) for graph in floats]
    for number, bundle in enumerate(map(bundle_of, graphs)):
        replace(bundle, files=model_files(bundle)).write(folder / str(number))
    np.save(folder / "samples.npy", SAMPLES)
    return folder, graphs


@pytest.mark.parametrize("engine", RUNTIMES)
def test_every_kind_and_every_node_runs_on_the_oldest_runtime(written, engine):
    folder, graphs = written
    run_on_oldest(engine, STREAM_AND_WINDOW, folder, *range(len(graphs)))
    for number, graph in enumerate(graphs):
        got = np.load(folder / f"{number}.npz")
        wanted = window_logits(graph, np.stack([SAMPLES[end - graph.window : end] for end in got["ends"]]))
        if engine == "tflite" or not graph.is_int8:
            np.testing.assert_allclose(got["logits"], wanted, 0, 0 if graph.is_int8 else 1e-3)
        for scores in got["scores"], softmax(got["logits"]):
            np.testing.assert_allclose(scores, softmax(wanted), 0, 0.1 if graph.is_int8 else 2e-3)


def test_every_model_that_cannot_stream_runs_on_the_oldest_onnx_runtime(tmp_path):
    torch.manual_seed(0)
    window, wanted = SAMPLES[None, :128], {}
    np.save(tmp_path / "window.npy", window)
    for kind in *WHOLE_WINDOW, *PUBLISHED:
        model = build(Spec(kind, CHANNELS, SCALES, tuple("abcde"), 128, paper=kind in PUBLISHED)).eval()
        (tmp_path / f"{kind}.onnx").write_bytes(whole_file(model))
        wanted[kind] = softmax(model(torch.from_numpy(window)).detach().numpy())
    run_on_oldest("onnx", WHOLE, tmp_path, *wanted)
    for kind, scores in wanted.items():
        np.testing.assert_allclose(np.load(tmp_path / f"{kind}.npy"), scores, 0, 1e-4, err_msg=kind)
