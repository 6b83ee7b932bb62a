"""Public data sets in their publishers' layouts. A new one is a module and a line in `LAYOUTS`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.progress import Progress
from edgehar.data.accounting import enter_whole
from edgehar.data.dataset import Dataset
from edgehar.data.files import File
from edgehar.data.ledger import Ledger
from edgehar.data.public import dsads, emg_gestures, hapt, movement_aal, usc_had
from edgehar.data.public.layout import Layout
from edgehar.data.recording import Recording
from edgehar.data.spool import spooled

LAYOUTS = {
    "hapt": hapt.LAYOUT,
    "dsads": dsads.LAYOUT,
    "usc_had": usc_had.LAYOUT,
    "emg_gestures": emg_gestures.LAYOUT,
    "movement_aal": movement_aal.LAYOUT,
}


def recognise(files: Sequence[File]) -> Layout | None:
    for layout in LAYOUTS.values():
        first = next(layout.find(files), None)
        if first and layout.confirm(first[0]):
            return layout
    return None


def load(layout: Layout, files: Sequence[File], name: str, ledger: Ledger, progress: Progress) -> Dataset:
    """`ledger` is the one in which `files_at` counted the files."""
    found = list(layout.find(files))
    used = {file.path for file, _ in found}

    def noting_use(file: File) -> File:
        def opener() -> IO[bytes]:
            used.add(file.path)
            return file.opener()

        return replace(file, opener=opener)

    others = [noting_use(file) for file in files if file.path not in used]

    def recordings() -> Iterator[Recording]:
        for done, one in enumerate(found, 1):
            yield layout.read(one, others)
            progress("Reading", done, len(found))
            stop_if_cancelled()

    dataset = Dataset(spooled(recordings()), name, ledger=ledger)
    for file in files:
        if file.path in used:
            ledger.add("files", "used", str(file.path))
        else:
            ledger.add("files", "aside", str(file.path), "not a recording in the publisher's layout")
    enter_whole(dataset.recordings, name, ledger)
    return dataset
