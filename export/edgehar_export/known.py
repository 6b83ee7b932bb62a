"""Real signal in a bundle, for checking a port, an app or a board against the desktop.

`known.json` is one window with its right answer. `replay.npy` is a few windows of every class, end to end.
"""

import io
import json

import numpy as np
from numpy.typing import NDArray

from edgehar.base.errors import EdgeharError
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.engines import window_model
from edgehar.runtime.graph.reference import softmax

KNOWN_FILE = "known.json"
REPLAY_FILE = "replay.npy"
TOLERANCE = 0.05  # on each probability
_REPLAY_WINDOWS = 2  # of each class
_REPLAY_VALUES = 1 << 16  # above this, one window of each class has to do


def known_file(bundle: Bundle, candidates: NDArray[np.float32]) -> bytes:
    """The candidate whose answer changes most if it is fed transposed, a common slip in an app."""
    model = window_model(bundle)
    logits = model(candidates)
    scores = softmax(logits)
    transposed = softmax(model(candidates.swapaxes(1, 2).reshape(candidates.shape)))
    best = int(np.abs(scores - transposed).max(axis=1).argmax())
    known = {
        "channels": bundle.channels,
        "samples": candidates[best].tolist(),
        "logits": logits[best].tolist(),
        "probabilities": scores[best].tolist(),
        "label": bundle.classes[logits[best].argmax()],
        "tolerance": TOLERANCE,
    }
    return json.dumps(known).encode()


def replay_file(bundle: Bundle, windows: NDArray[np.float32], labels: NDArray[np.integer] | None) -> bytes:
    """float32 [time, channel]. Without labels, a bundle's own replay stays, or else its answers stand in."""
    if labels is None:
        if REPLAY_FILE in bundle.files:
            return bundle.files[REPLAY_FILE]
        labels = window_model(bundle)(windows).argmax(axis=1)
    classes = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    each = int(np.clip(_REPLAY_VALUES // (len(classes) * windows[0].size), 1, _REPLAY_WINDOWS))
    middles = (np.arange(each) + 0.5) / each
    chosen = np.concatenate([np.unique(rows[(middles * len(rows)).astype(int)]) for rows in classes])
    file = io.BytesIO()
    np.save(file, windows[chosen].reshape(-1, windows.shape[2]).astype("<f4"))
    return file.getvalue()


def known_window(bundle: Bundle) -> NDArray[np.float32]:
    """[time, channel]"""
    return np.array(json.loads(_stored(bundle, KNOWN_FILE))["samples"], np.float32)


def replay(bundle: Bundle) -> NDArray[np.float32]:
    """[time, channel], in the model's units and at its rate."""
    content, fault = _stored(bundle, REPLAY_FILE), f"This bundle's {REPLAY_FILE} is damaged. Export it again."
    try:
        samples = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise EdgeharError(fault) from error
    if samples.shape[1:] != (len(bundle.channels),) or len(samples) < bundle.network.window:
        raise EdgeharError(fault)
    return np.asarray(samples, np.float32)


def replay_windows(bundle: Bundle, most: int) -> NDArray[np.float32]:
    """[window, time, channel], spread evenly over the replay."""
    samples, window = replay(bundle), bundle.network.window
    starts = np.unique(np.linspace(0, len(samples) - window, most).astype(int))
    return samples[starts[:, None] + np.arange(window)]


def _stored(bundle: Bundle, file: str) -> bytes:
    bundle.require_folder(f"the signal in {file}")
    if file not in bundle.files:
        raise EdgeharError(f"This bundle has lost its {file}. Copy it again, or export its run again.")
    return bundle.files[file]
