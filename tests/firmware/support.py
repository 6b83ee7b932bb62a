"""Bundles to build firmware from, and the tools that build it."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.runtime.bundle.live_settings import Live, Smoothing
from edgehar.runtime.decision.novelty import window_traits
from edgehar.runtime.graph.frontend import Branch, FrontEnd
from edgehar.runtime.graph.nodes import Concat
from edgehar.runtime.graph.reference import window_logits
from edgehar_calib.decisions.profiles import fit_profiles
from edgehar_calib.quantise.int8 import quantise
from edgehar_export.known import REPLAY_FILE, replay_file
from edgehar_export.layout import stream_file
from edgehar_export.tflite_writer import TfliteWriter
from tests.graphs import SCALES, Builder, bundle_of, default_sized_graph, signal, windows_of

AWKWARD = (
    'say "hi"',
    "back\\slash\\",
    "*/ /* // ??/",
    "歩く 🚶",
    "two\nlines\x1b[2J\x9b",
    "%s%n @model@",
    "#S *0",
)
STRICT = "-Wall -Wextra -Wpedantic -Wshadow -Werror"
SANITISED = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


def call(*command, cwd=None, given=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, input=given, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-3000:]
    return done.stdout.decode()


def edgehar(*arguments, cwd=None, env=None, given=None):
    command = [sys.executable, "-c", "from edgehar.cli.app import main; main()", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=env, input=given, capture_output=True, text=True, timeout=600)


def complete(bundle):
    """With a replay, and with stream.tflite."""
    windows = windows_of(signal(6 * bundle.graph.window, 5), bundle.graph.window, bundle.graph.window)
    files = {
        REPLAY_FILE: replay_file(bundle, windows, [0, 0, 1, 1, 2, 2]),
        "stream.tflite": stream_file(bundle.graph, TfliteWriter()),
    }
    return replace(bundle, files=files)


@cache
def awkward_bundle(seed=0):
    """Of the default size, with class names that would break careless C, JSON or a line protocol."""
    graph = default_sized_graph(int8=False, seed=seed)
    windows = windows_of(signal(2000, 99), graph.window, 20)
    # Random weights would always give one label. These give them all, so that there are events to compare.
    logits, last = window_logits(graph, windows), graph.nodes[-1]
    gain = (2 / logits.std(axis=0)).astype(np.float32)
    last = replace(
        last, weight=last.weight * gain[:, None, None], bias=(last.bias - logits.mean(axis=0)) * gain
    )
    graph = quantise(replace(graph, nodes=(*graph.nodes[:-1], last)), windows)
    traits, labels = window_traits(graph, windows), window_logits(graph, windows).argmax(axis=1)
    live = Live(Smoothing(0.5, 4.0, 0.5), fit_profiles(traits, labels, traits, labels, len(AWKWARD)))
    return complete(replace(bundle_of(graph, live=live), classes=AWKWARD))


def small_bundle(classes=3):
    net = Builder(FrontEnd(SCALES, 4, (Branch("magnitude", 8, 2), Branch("raw", 4))), 16, 0)
    return bundle_of(net.finish(net.conv(net.add(Concat((0, 1))), 8), classes, int8=True))


def as_lines(samples):
    return "".join(",".join(map(str, row)) + "\n" for row in samples).encode()


def assert_same_decisions(output, bundle, samples, tolerance=2e-3):
    """`output` is a line of JSON for each decision, as a board prints them."""
    printed = [json.loads(line.removeprefix("# ")) for line in output.split("\n") if line]
    wanted = Recognizer(bundle, "numpy").push(samples)
    assert len({made.label for made in wanted}) > 1
    for key in "label", "known", "started", "ended":
        assert [row.get(key) for row in printed] == [getattr(made, key) for made in wanted]
    assert [row["time"] for row in printed] == pytest.approx([made.time for made in wanted], abs=1e-3)
    assert [row["confidence"] for row in printed] == pytest.approx(
        [m.confidence for m in wanted], abs=tolerance
    )
