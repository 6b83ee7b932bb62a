"""A fold's scores as JSON, to leave a worker and to be kept in a file of results."""

import base64
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from edgehar.evaluate.counts import Counts
from edgehar.evaluate.events import EventTally
from edgehar.evaluate.findings import Diagnostics
from edgehar.evaluate.metrics import Scores
from edgehar.evaluate.streams import Streams
from edgehar_calib.decisions.switches import Tally

_ARRAYS = {
    "labels": "<i8",
    "answers": "<i8",
    "people": "<i8",  # positions in the list of names
    "turned_answers": "<i8",
    "float_answers": "<i8",
    "teacher_answers": "<i8",
    "confidence": "<f4",
    "strange": "?",
    "seconds": "<f8",
}


def packed(scores: Scores) -> dict[str, Any]:
    """The figures are for whoever reads the file. `unpacked` works from the windows."""
    names, people = np.unique(scores.people, return_inverse=True)
    arrays = {name: getattr(scores, name) for name in _ARRAYS} | {"people": people}
    return {
        "accuracy": scores.accuracy,
        "macro_f1": scores.macro_f1,
        "people": names.tolist(),
        "streams": scores.streams and asdict(scores.streams),
        "counts": scores.counts and asdict(scores.counts),
        "events": list(map(asdict, scores.events)),
        "diagnostics": scores.diagnostics and asdict(scores.diagnostics),
        "windows": {
            name: base64.b64encode(zlib.compress(array.astype(_ARRAYS[name]).tobytes())).decode()
            for name, array in arrays.items()
            if array is not None
        },
    }


def unpacked(values: dict[str, Any]) -> Scores:
    arrays: dict[str, Any] = {
        name: np.frombuffer(zlib.decompress(base64.b64decode(text)), _ARRAYS[name]).copy()
        for name, text in values["windows"].items()
    }
    arrays["people"] = np.array(values["people"])[arrays["people"]]
    if streams := values["streams"]:
        streams = Streams(**streams | {kind: Tally(**streams[kind]) for kind in ("smoothed", "unsmoothed")})
    diagnostics = values["diagnostics"] and Diagnostics.from_json(values["diagnostics"])
    counts = Counts.from_json(values["counts"]) if values.get("counts") else None
    events = tuple(map(EventTally.from_json, values.get("events", ())))
    return Scores(**arrays, streams=streams, diagnostics=diagnostics, counts=counts, events=events)
