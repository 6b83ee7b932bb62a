"""Writing a whole, checked bundle, or nothing."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.progress import Progress, silent
from edgehar.runtime.bundle import BUNDLE_FOLDER, MODEL_CARD, Bundle
from edgehar.runtime.bundle.whole_window import WHOLE_FILE
from edgehar_calib.decisions.embeddings import MEMORY_FILE
from edgehar_export.card import model_card
from edgehar_export.formats import model_files
from edgehar_export.known import KNOWN_FILE, REPLAY_FILE, known_file, replay_file
from edgehar_export.verify import verify
from edgehar_export.whole_verify import verify_whole


def check_destination(out: Path) -> None:
    """Refuse, before any long work, a folder that a bundle may not replace."""
    BUNDLE_FOLDER.check(out)


def write_bundle(
    bundle: Bundle,
    out: Path,
    *,
    known: NDArray[np.float32],
    windows: NDArray[np.float32],
    labels: NDArray[np.integer] | None = None,
    known_labels: NDArray[np.integer] | None = None,
    original: Callable[[NDArray[np.float32]], NDArray[np.float32]] | None = None,
    progress: Progress = silent,
) -> Bundle:
    """Write every file afresh from the bundle's graph, run each on `windows`, and give the bundle as stored.

    The known input and the replay are chosen from the windows `known`. `out` changes only if all goes well.
    A whole-window bundle keeps its model file, which is checked against the logits of `original` if given.
    """
    files = model_files(bundle) if bundle.streams else {WHOLE_FILE: bundle.files[WHOLE_FILE]}
    # Git on Windows would otherwise rewrite line ends, and with them the checksums.
    files |= {KNOWN_FILE: known_file(bundle, known), ".gitattributes": b"* -text\n"}
    files[REPLAY_FILE] = replay_file(bundle, known, known_labels)
    if MEMORY_FILE in bundle.files:
        files[MEMORY_FILE] = bundle.files[MEMORY_FILE]
    bundle, checks = replace(bundle, files=files), bundle.about.get("checks", [])
    if bundle.streams:
        checks = list(map(asdict, verify(bundle, windows, labels, progress)))
    elif original:
        checks = list(map(asdict, verify_whole(bundle, original, windows, labels, progress)))
    bundle = replace(bundle, about={**bundle.about, "checks": checks})
    stop_if_cancelled()
    with BUNDLE_FOLDER.writing(out) as folder:
        replace(bundle, files={**files, MODEL_CARD: model_card(bundle)}).write(folder)
        return Bundle.load(folder)
