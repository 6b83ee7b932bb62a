"""Bundles with settings for live use, and a wearer for them to watch."""

from dataclasses import replace
from functools import cache

import numpy as np

from edgehar.data.windows import Windows
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.live_settings import Live, Smoothing, Trigger
from edgehar.runtime.counting.settings import Counting, Method, Rhythm
from edgehar.runtime.decision.novelty import window_traits
from edgehar.runtime.graph.reference import Reference, window_logits
from edgehar_calib.decisions.live import fit_live
from edgehar_calib.decisions.profiles import fit_profiles
from edgehar_calib.quantise.int8 import quantise
from tests.graphs import CHANNELS, bundle_of, default_sized_graph, random_graph, signal, windows_of

# Each activity's direction of gravity, its pace in Hz, and its vigour in m/s² on each axis.
ACTIVITIES = {
    "sit": ((0.6, 0.0, 0.8), 0.3, (0.05, 0.05, 0.05)),
    "walk": ((1.0, 0.0, 0.0), 1.9, (3.0, 1.0, 1.5)),
    "run": ((1.0, 0.1, 0.0), 2.9, (9.0, 4.0, 5.0)),
    "row": ((0.7, 0.7, 0.0), 0.6, (1.0, 4.0, 1.0)),
    "wave": ((0.3, -0.5, 0.8), 4.5, (1.0, 1.0, 9.0)),
}
KNOWN = "sit", "walk", "run", "row"


def doing(activity, seconds, seed=0, rate_hz=50, pace=1.0, vigour=1.0):
    """[time, channel] in SI units."""
    rng, (up, hz, sizes) = np.random.default_rng(seed), ACTIVITIES[activity]
    angle = 2 * np.pi * hz * pace * np.arange(round(seconds * rate_hz))[:, None] / rate_hz + rng.random() * 6
    waves = np.sin(angle + np.arange(6)) * np.r_[sizes, np.array(sizes)[::-1] / 4] * vigour
    gravity = np.r_[9.81 * np.array(up) / np.linalg.norm(up), 0, 0, 0]
    return (waves + gravity + rng.normal(0, 0.02, waves.shape)).astype(np.float32)


def people(seed, count):
    rng, parts = np.random.default_rng(seed), []
    for _ in range(count):
        for activity in KNOWN:
            style = {"pace": rng.uniform(0.9, 1.1), "vigour": rng.uniform(0.8, 1.2)}
            samples = doing(activity, 12, rng.integers(1000), **style)
            samples[:, :3] += rng.normal(0, 0.5, 3).astype(np.float32)
            parts.append(windows_of(samples, 128, 64))
    labels = np.repeat(np.arange(len(parts)) % len(KNOWN), len(parts[0]))
    return Windows(np.concatenate(parts), labels, np.full(len(labels), str(seed)))


@cache
def trained_bundle(int8=True, classes=KNOWN):
    """Random features under a least-squares classifier, which is enough to tell these activities apart."""
    graph, training = default_sized_graph(int8=False), people(0, 8)
    features = np.c_[
        Reference(graph).tensors(training.samples)[graph.embedding][:, -1], np.ones(len(training))
    ]
    ridge = features.T @ features + 3 * np.eye(features.shape[1])
    solved = np.linalg.solve(ridge, features.T @ np.eye(len(KNOWN))[training.labels] * 5).astype(np.float32)
    last = replace(graph.nodes[-1], weight=solved[:-1].T[:, None].copy(), bias=solved[-1])
    graph = replace(graph, nodes=(*graph.nodes[:-1], last))
    graph = quantise(graph, training.samples) if int8 else graph
    return fit_live(Bundle(graph, classes, CHANNELS, 50.0), training, people(1, 3))


@cache
def restless_bundle(seed, int8=True):
    """A random graph whose labels and `known` change often on `signal`."""
    graph = random_graph(seed, int8=False)
    windows = windows_of(signal(3000, 99), graph.window, 20)
    logits, last = window_logits(graph, windows), graph.nodes[-1]
    gain = (2 / logits.std(axis=0)).astype(np.float32)
    last = replace(
        last, weight=last.weight * gain[:, None, None], bias=(last.bias - logits.mean(axis=0)) * gain
    )
    graph = replace(graph, nodes=(*graph.nodes[:-1], last))
    graph = quantise(graph, windows) if int8 else graph
    found, answers = window_traits(graph, windows), window_logits(graph, windows).argmax(axis=1)
    profiles = fit_profiles(found, answers, found, answers, logits.shape[1])
    smoothing = Smoothing(0.2 + 0.1 * seed, 4.0, 0.5, 1.3)
    return bundle_of(graph, live=Live(smoothing, profiles, None, None if seed % 2 else 0))


def counting_bundle(int8=True):
    """Counts the steps of walk and run, and the strokes of row."""
    bundle = trained_bundle(int8)
    rhythms = Rhythm(), Rhythm(Method.STEPS, 84), Rhythm(Method.STEPS, 55), Rhythm(Method.AXES, 267)
    return replace(bundle, live=replace(bundle.live, counting=Counting(5, (0, 1, 2), rhythms)))


def eventful_bundle(int8=True, counts=False):
    """A burst of run is an event, and the other classes are activities."""
    bundle = counting_bundle(int8) if counts else trained_bundle(int8)
    return replace(bundle, live=replace(bundle.live, events=(Trigger(KNOWN.index("run"), 0.6, 300),)))


def session(*parts):
    """[time, channel], from pairs of an activity and its seconds."""
    return np.concatenate([doing(activity, seconds, seed) for seed, (activity, seconds) in enumerate(parts)])
