"""From a torch model to the graph, by watching which layers one window passes through."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from edgehar.base.errors import EdgeharError
from edgehar.models.ensemble import Ensemble
from edgehar.models.layers import Layer
from edgehar.models.network import Network
from edgehar.runtime.graph.nodes import Graph, Node
from edgehar.runtime.graph.reference import window_logits

_UNSTREAMABLE = "The {} model cannot be streamed: it computes something outside edgehar's streamable layers."


def lower(model: Network) -> Graph:
    """The model as a float graph, with normalisation folded in."""
    spec = model.spec
    if not spec.streams:
        raise EdgeharError(f"The {spec.kind} model needs whole windows, so it has no streaming graph.")
    noise = np.random.default_rng(0).normal(size=(2, spec.window, len(spec.channels)))
    probe = (noise * spec.scales).astype(np.float32)
    tensors: list[Tensor] = []
    nodes: list[Node] = []

    def number(tensor: Tensor) -> int:
        for position, known in enumerate(tensors):
            if known is tensor:
                return position
        raise EdgeharError(_UNSTREAMABLE.format(spec.kind))

    def record(layer: Any, inputs: tuple[Tensor, ...], output: Tensor) -> None:
        nodes.append(layer.node(tuple(map(number, inputs)), min(map(len, inputs))))
        tensors.append(output)

    hooks = [layer.register_forward_hook(record) for layer in model.modules() if isinstance(layer, Layer)]
    hooks.append(model.features.register_forward_hook(lambda _, __, branches: tensors.extend(branches)))
    was_training = model.training
    try:
        with torch.no_grad():
            expected = model.eval()(torch.tensor(probe, device=model.classifier.weight.device)).numpy(
                force=True
            )
    finally:
        model.train(was_training)
        for hook in hooks:
            hook.remove()
    vote = model.vote() if isinstance(model, Ensemble) else None
    graph = Graph(model.front, spec.window, tuple(nodes), nodes[-1].inputs[0], vote=vote)
    # Hooks miss an operation made in place, or after the classifier. The logits do not.
    if not np.allclose(window_logits(graph, probe), expected, atol=1e-2 * max(1, np.abs(expected).max())):
        raise EdgeharError(_UNSTREAMABLE.format(spec.kind))
    return graph
