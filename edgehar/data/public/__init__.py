"""Public data sets in their publishers' layouts. A new one is a module and a line in `LAYOUTS`."""

from collections.abc import Iterator, Sequence

from edgehar.base.cancelling import stop_if_cancelled
from edgehar.base.progress import Progress
from edgehar.data.dataset import Dataset
from edgehar.data.files import File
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


def load(layout: Layout, files: Sequence[File], name: str, progress: Progress) -> Dataset:
    found = list(layout.find(files))
    taken = {file for file, _ in found}
    others = [file for file in files if file not in taken]

    def recordings() -> Iterator[Recording]:
        for done, one in enumerate(found, 1):
            yield layout.read(one, others)
            progress("Reading", done, len(found))
            stop_if_cancelled()

    return Dataset(spooled(recordings()), name)
