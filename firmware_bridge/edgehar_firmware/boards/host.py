"""A program for this computer, or for any other with a C compiler."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from edgehar_export.c_runner import host_compiler
from edgehar_export.known import REPLAY_FILE, replay
from edgehar_firmware import tools
from edgehar_firmware.boards.base import Board, Trial
from edgehar_firmware.comparison import board_answers
from edgehar_firmware.folder import fill
from edgehar_firmware.project import Files, Model
from edgehar_firmware.protocol import Stretch, parse_replies, script


def program_files(model: Model, includes: str = "", before_init: str = "", after_push: str = "") -> Files:
    """main.c with these lines in it, its build files, and samples to try it on."""
    files = model.templates("host", includes=includes, before_init=before_init, after_push=after_push)
    rows = replay(model.bundle) if REPLAY_FILE in model.bundle.files else ()
    return files | {"samples.csv": "".join(",".join(map(str, row)) + "\n" for row in rows)}


class Host(Board):
    takes_updates = False

    def files(self) -> Files:
        return program_files(self.model) | self.model.library("edgehar")

    def run(self, stretches: Sequence[Stretch]) -> Trial:
        compiler = host_compiler()
        if compiler is None:
            tools.need("cc")
        files = self.files()
        with tempfile.TemporaryDirectory() as scratch:
            folder, sources = Path(scratch), [name for name in files if name.endswith(".c")]
            fill(folder, files)
            flags = ["-std=c99", "-O1", "-Iedgehar", *sources, "-lm", "-o", "recognise.exe"]
            tools.call([*(compiler or ["cc"]), *flags], folder)
            output = tools.call([str(folder / "recognise.exe"), "--link"], folder, script(stretches))
        return Trial("this computer", board_answers(parse_replies(output)))

    def notes(self, ran: bool) -> list[str]:
        sizes = "The sizes are those of the model and the runtime on a Cortex-M4."
        return [sizes] if ran else [sizes, "Nothing was compiled. --run builds it and checks its decisions."]
