"""Shoulder exercises on a smartwatch (Burns, Leung, Hardisty, Whyne, Henry and McLachlin, 2018).

The recordings ship in the `seglearn` package, as a pickle.
"""

import pickle
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from edgehar.base.errors import EdgeharError
from edgehar.data.accounting import enter_whole
from edgehar.data.dataset import Dataset
from edgehar.data.public.layout import IMU
from edgehar.data.recording import Recording
from edgehar.runtime.input.units import GRAVITY

_EXERCISES = {
    "PEN": "pendulum",
    "ABD": "abduction",
    "FEL": "forward_elevation",
    "IR": "internal_rotation",
    "ER": "external_rotation",
    "TRAP": "trapezius_extension",
    "ROW": "upright_row",
}


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("numpy.core.multiarray", "_reconstruct"):
            return np.empty(0).__reduce__()[0]  # its module differs between NumPy 1 and 2
        if (module, name) in {("numpy", "ndarray"), ("numpy", "dtype"), ("_codecs", "encode")}:
            return super().find_class(module, name)
        raise EdgeharError(
            f"The demo set asks for {module}.{name}, which it never needs. Reinstall seglearn."
        )


def load() -> Dataset:
    try:
        path = Path(str(metadata.distribution("seglearn").locate_file("seglearn/data/watch_dataset.npy")))
    except metadata.PackageNotFoundError:
        raise EdgeharError(
            'The demo set comes with seglearn. From your edgehar checkout, run: pip install ".[train]"'
        ) from None
    with path.open("rb") as file:
        np.lib.format.read_magic(file)
        np.lib.format.read_array_header_1_0(file)
        watch = _ArraysOnly(file).load().item()
    classes = tuple(_EXERCISES[short] for short in watch["y_labels"])
    recordings = [
        Recording(
            samples * np.repeat([GRAVITY, 1], 3),
            IMU,
            50,
            str(person),
            np.full(len(samples), label, np.int16),
            classes,
            name=f"{person}/{classes[label]}/{'right' if side else 'left'}",
        )
        for samples, label, person, side in zip(*map(watch.get, ("X", "y", "subject", "side")), strict=True)
    ]
    dataset = Dataset(tuple(recordings), "demo")
    enter_whole(recordings, dataset.name, dataset.ledger)
    return dataset
