"""`embeddings.npy`: what the classifier saw in training, so that refitting it forgets nothing."""

import io

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.graph.nodes import Graph
from edgehar.runtime.graph.reference import Reference, batches, dequantise

MEMORY_FILE = "embeddings.npy"

Embeddings = NDArray[np.float32]  # [window, width]


def embed(graph: Graph, windows: NDArray[np.float32]) -> Embeddings:
    """What the last node reads, for [window, time, channel]."""
    reference, tensor = Reference(graph), graph.nodes[-1].inputs[0]
    return dequantise(
        graph, tensor, np.concatenate([reference.tensors(b)[tensor][:, -1] for b in batches(windows)])
    )


def memory_file(embeddings: Embeddings) -> bytes:
    file = io.BytesIO()
    np.save(file, np.clip(embeddings, -6e4, 6e4).astype("<f2"))
    return file.getvalue()


def memory_of(bundle: Bundle) -> Embeddings:
    """Empty where the file was left out."""
    width = bundle.graph.widths[bundle.graph.nodes[-1].inputs[0]]
    if MEMORY_FILE not in bundle.files:
        return np.empty((0, width), np.float32)
    fault = f"This bundle's {MEMORY_FILE} is damaged. Export it again."
    try:
        memory = np.load(io.BytesIO(bundle.files[MEMORY_FILE]), allow_pickle=False).astype(np.float32)
    except (ValueError, EOFError, AttributeError, MemoryError) as error:
        raise EdgeharError(fault) from error
    if memory.shape[1:] != (width,) or not np.isfinite(memory).all():
        raise EdgeharError(fault)
    return memory
