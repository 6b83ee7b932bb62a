"""Our front end and decision stage around `stream.tflite`, for firmware that has TFLite Micro already."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from edgehar.base.errors import EdgeharError
from edgehar_export.c_writer import without_network
from edgehar_firmware import micro
from edgehar_firmware.boards.base import Board, Trial
from edgehar_firmware.boards.host import program_files
from edgehar_firmware.budget import Footprint
from edgehar_firmware.comparison import Answer, default_setup
from edgehar_firmware.estimate import estimate, tables_of
from edgehar_firmware.project import Files
from edgehar_firmware.protocol import Stretch

_ARRAY = """\
// stream.tflite. Kernels read the weights where they lie, so it has to be aligned.
#include "edgehar_model_micro.h"

alignas(16) const unsigned char edgehar_model_tflite[] = {{
{}
}};
"""


class TfliteMicro(Board):
    takes_updates = False

    @cached_property
    def _arena(self) -> tuple[int, str]:
        """Its size, and where that comes from."""
        if not micro.is_installed():
            return micro.ample_arena(self.bundle.graph), "That is a generous estimate, which was not tried."
        size, least = micro.tried_arena(self.bundle)
        return (
            size,
            f"Tried on TFLite Micro's reference kernels on a 64-bit host, where {least} is the least.",
        )

    def files(self) -> Files:
        model, content = self.model, micro.stream_file(self.bundle)
        operators = micro.operators(content)
        int8_front, float_front = (
            "edgehar_int8_front(stream);",
            "edgehar_float_step(stream, due);  // no nodes",
        )
        own = model.templates(
            "tflite-micro",
            arena=self._arena[0],
            arena_note=self._arena[1],
            operators=", ".join(name for name, _ in operators),
            operator_count=len(operators),
            resolver="".join(f"  if (resolver.{add}() != kTfLiteOk) return false;\n" for _, add in operators),
            front=int8_front if self.bundle.graph.is_int8 else float_front,
        )
        rows = (",".join(map(str, content[at : at + 24])) + "," for at in range(0, len(content), 24))
        array = _ARRAY.format(textwrap.indent("\n".join(rows), "    "))
        own[model.renamed("edgehar_model_tflite.cc")] = model.renamed(array)
        program = program_files(
            model,
            includes='#include "edgehar_model_micro.h"\n',
            before_init="    if (!edgehar_model_begin()) return 1;\n",
            after_push="        if (!edgehar_model_ok()) return 1;\n",
        )
        return (
            {name: program[name] for name in ("main.c", "samples.csv")}
            | {f"edgehar/{name}" if name.startswith("edgehar_") else name: text for name, text in own.items()}
            | model.library("edgehar", step=model.renamed("edgehar_model_step"))
        )

    def footprint(self) -> Footprint:
        ours = estimate(self.bundle, without_network(tables_of(self.bundle)))
        flash = ours.flash_bytes + len(micro.stream_file(self.bundle))
        return replace(ours, flash_bytes=flash, state_bytes=ours.state_bytes + self._arena[0])

    def run(self, stretches: Sequence[Stretch]) -> Trial:
        if not micro.is_installed():
            raise EdgeharError(f"--run needs the TFLite Micro interpreter. {micro.INSTALL}")
        answers: dict[tuple[int, int], Answer] = {}
        for number, stretch in enumerate(stretches):
            stream = micro.MicroStream(self.bundle, default_setup(self.bundle), self._arena[0])
            ends, logits, _ = stream.logits(stretch)
            answers |= {(number, end): Answer(row) for end, row in zip(ends.tolist(), logits, strict=True)}
        return Trial("TFLite Micro's interpreter, from Python", answers)

    def notes(self, ran: bool) -> list[str]:
        size, note = self._arena
        return [
            f"The arena is {size:,} bytes. {note}" + ("" if micro.is_installed() else f" {micro.INSTALL}"),
            "The sizes include the arena, but not TFLite Micro's own code and stack.",
            "The C++ was not compiled, as that takes TFLite Micro's sources.",
        ]
