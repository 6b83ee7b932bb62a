"""stream.tflite and the tflite-micro project, on the real TFLite Micro interpreter."""

import ctypes
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from edgehar import EdgeharError
from edgehar.models.building import build
from edgehar.models.spec import KINDS, Spec
from edgehar.runtime.engines import open_stream
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar_calib.quantise.int8 import quantise
from edgehar_export.layout import window_file
from edgehar_export.lower import lower
from edgehar_export.tflite_writer import TfliteWriter
from edgehar_firmware import micro, write_firmware
from edgehar_firmware.comparison import default_setup
from tests.firmware.support import STRICT, awkward_bundle, call, complete, need
from tests.graphs import CHANNELS, SCALES, Builder, bundle_of, random_graph, signal, windows_of
from tests.written import operators_in

pytest.importorskip("tflite_micro", reason="the tflite-micro wheel is only for x86-64 Linux")
STAND_INS = Path(__file__).with_name("micro")


def graph_of(kind):
    import torch

    torch.manual_seed(0)
    graph = lower(build(Spec(kind, CHANNELS, SCALES, tuple("abcde"), 128)))
    return quantise(graph, windows_of(signal(1000), 128, 50))


def looks_back_at_its_features():
    net = Builder(FrontEnd(SCALES, 4, (Branch("raw", 4),)), 64, 0)
    return net.finish(net.conv(net.conv(0, 8, taps=3, dilation=3), 8, 3, 2, groups=8), 4, int8=True)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_bit_exact_in_the_printed_arena_with_only_operators_that_a_board_has(kind, tmp_path):
    bundle = complete(bundle_of(graph_of(kind)))
    made = write_firmware(bundle, "tflite-micro", tmp_path, run=True)
    assert (made.decisions, made.mismatches) == (21, 0)

    for content in bundle.files["stream.tflite"], window_file(bundle.graph, TfliteWriter()):
        model = schema.ModelT.InitFromPackedBuf(content)
        (subgraph,) = model.subgraphs
        assert not any(code.customCode for code in model.operatorCodes)
        assert not re.search("FFT|COMPLEX|REAL|IMAG|ATAN|CUSTOM", " ".join(operators_in(content)))
        assert all(min(t.shape) > 0 and t.shapeSignature is None for t in subgraph.tensors)
        micro.interpreter(content, 1 << 20).invoke()


class Tensor(ctypes.Structure):
    _fields_ = (("raw", ctypes.c_void_p), ("bytes", ctypes.c_size_t))


class Bridge:
    """Answers the stand-in headers with the real interpreter. Like it, Invoke spoils the inputs."""

    def __init__(self, model_bytes, graph):
        self.model_bytes, self.operators, self.room = model_bytes, [], 0
        states = sum(map(bool, graph.history))
        self.counts = len(graph.front.branches) + states, 2 + states

    def __call__(self, name, pointer, number):
        if name == b"operator":
            self.operators.append(ctypes.string_at(pointer).decode())
            self.room = number
        elif name == b"model":
            self.model, self.aligned = ctypes.string_at(pointer, self.model_bytes), pointer % 16 == 0
        elif name == b"arena":
            self.arena, self.aligned = number, self.aligned and pointer % 16 == 0
        elif name == b"allocate":
            return self.allocate()
        elif name == b"invoke":
            self.invoke()
        else:
            return ctypes.addressof(self.tensors[name == b"output"][number])
        return 0

    def allocate(self):
        try:
            self.real = micro.interpreter(self.model, self.arena)
        except RuntimeError:
            return 1
        details = self.real.get_input_details, self.real.get_output_details
        self.arrays = [
            [np.zeros(port["shape"], port["dtype"]) for port in map(describe, range(count))]
            for describe, count in zip(details, self.counts, strict=True)
        ]
        self.tensors = [[Tensor(a.ctypes.data, a.nbytes) for a in side] for side in self.arrays]
        return 0

    def invoke(self):
        for index, array in enumerate(self.arrays[0]):
            self.real.set_input(array, index)
            array.fill(85)
        self.real.invoke()
        for index, array in enumerate(self.arrays[1]):
            array[...] = self.real.get_output(index)


def run_project(bundle, out, samples, *flags):
    """Builds it with its own Makefile, as a shared library. Gives the bridge, and rows or None."""
    need("make", "g++")
    flags = " ".join([STRICT, "-fPIC", *flags])
    call(
        "cc",
        *flags.split(),
        "-I",
        out / "edgehar",
        "-c",
        STAND_INS / "driver.c",
        "-o",
        out.parent / "driver.o",
    )
    library = f"TFLM_LIBRARY={out.parent / 'driver.o'}"
    call(
        "make",
        f"TFLM={STAND_INS}",
        library,
        f"CFLAGS={flags}",
        f"CXXFLAGS={flags}",
        "LDFLAGS=-shared",
        cwd=out,
    )
    program, graph = ctypes.CDLL(str(out / "build/recognise")), bundle.graph
    bridge = Bridge(len(bundle.files["stream.tflite"]), graph)
    forward = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_size_t)(bridge)
    ctypes.c_void_p.in_dll(program, "forward").value = ctypes.cast(forward, ctypes.c_void_p).value
    rows = np.zeros((len(samples), graph.widths[graph.logits] + graph.widths[graph.embedding]), np.float32)
    count = program.decide(samples.ctypes, len(samples), rows.ctypes)
    return bridge, None if count < 0 else rows[:count]


@pytest.mark.parametrize(
    "make",
    [
        lambda: graph_of("phaser"),
        lambda: random_graph(1),
        looks_back_at_its_features,
        lambda: random_graph(2, False),
    ],
    ids=["phaser", "every node", "dilated", "float"],
)
def test_the_projects_c_and_the_real_interpreter_take_raw_samples_to_the_desktops_logits(make, tmp_path):
    bundle, samples = complete(bundle_of(make())), signal(500)
    made = write_firmware(bundle, "tflite-micro", tmp_path / "out")
    bridge, rows = run_project(bundle, tmp_path / "out", samples)
    _, logits, embedding = open_stream("numpy", bundle, default_setup(bundle))[1].logits(samples, True)
    np.testing.assert_allclose(rows, np.hstack([logits, embedding]), 0, 0 if bundle.graph.is_int8 else 1e-3)
    assert bridge.model == bundle.files["stream.tflite"]
    assert bridge.aligned
    assert sorted(bridge.operators) == sorted(operators_in(bridge.model))
    assert bridge.room == len(bridge.operators)
    assert f"The arena is {bridge.arena:,} bytes. Tried" in made.notes[0]
    assert bridge.arena <= micro.ample_arena(bundle.graph)
    assert "weights" not in (tmp_path / "out/edgehar/edgehar_model.c").read_text()


def test_the_least_arena_works_and_a_smaller_one_is_reported_by_begin(tmp_path):
    bundle = awkward_bundle()
    _, least = micro.tried_arena(bundle)
    micro.interpreter(bundle.files["stream.tflite"], least).invoke()
    write_firmware(bundle, "tflite-micro", tmp_path / "out")
    assert (
        run_project(bundle, tmp_path / "out", signal(200), f"-DEDGEHAR_MODEL_ARENA_BYTES={least - 16}")[1]
        is None
    )


def test_the_library_compiles_for_a_cortex_m4_under_another_name(tmp_path):
    need("arm-none-eabi-g++")
    write_firmware(awkward_bundle(), "tflite-micro", tmp_path, name="wrist")
    flags = [*STRICT.split(), "-mcpu=cortex-m4", "-mthumb", "-Os", "-Iedgehar", "-I", STAND_INS, "-c"]
    call("arm-none-eabi-gcc", *flags, "main.c", *tmp_path.glob("edgehar/*.c*"), cwd=tmp_path)
    call("arm-none-eabi-ld", "-r", *tmp_path.glob("*.o"), "-o", "all", cwd=tmp_path)
    assert "edgehar" not in call("arm-none-eabi-nm", "--undefined-only", "all", cwd=tmp_path)


def test_without_the_interpreter_the_arena_is_ample_and_said_to_be_untried(tmp_path, monkeypatch):
    monkeypatch.setattr(micro, "is_installed", lambda: False)
    made = write_firmware(awkward_bundle(), "tflite-micro", tmp_path)
    assert "not tried" in made.notes[0]
    assert "not tried" in (tmp_path / "README.md").read_text("utf-8")
    with pytest.raises(EdgeharError, match="pip install --pre tflite-micro"):
        write_firmware(awkward_bundle(), "tflite-micro", tmp_path, run=True)


@pytest.mark.parametrize("files", [{}, {"stream.tflite": b"no model at all"}])
def test_a_bundle_without_a_good_stream_file_is_told_to_export_again(files, tmp_path):
    with pytest.raises(EdgeharError, match=r"[Ee]xport"):
        write_firmware(replace(awkward_bundle(), files=files), "tflite-micro", tmp_path)


def test_the_makefile_links_this_computers_library_and_not_a_boards(tmp_path):
    need("make")
    write_firmware(complete(awkward_bundle()), "tflite-micro", tmp_path / "out")
    for build_name in "cortex_m_generic_cortex-m4_default_gcc", "linux_x86_64_default_gcc":
        (folder := tmp_path / "gen" / build_name / "lib").mkdir(parents=True)
        (folder / "libtensorflow-microlite.a").touch()
    commands = call("make", "--dry-run", f"TFLM={tmp_path}", cwd=tmp_path / "out")
    assert "gen/linux_x86_64" in commands and "cortex_m" not in commands
