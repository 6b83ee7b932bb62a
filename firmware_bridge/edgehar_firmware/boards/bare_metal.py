"""A chip with no operating system and no vendor library, which QEMU can stand in for."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from edgehar.runtime.decision.hop import checked_hop
from edgehar_firmware import emulator, tools
from edgehar_firmware.boards.base import Board, Trial
from edgehar_firmware.budget import Footprint
from edgehar_firmware.chips import COMPILE, LINK, Chip
from edgehar_firmware.comparison import board_answers
from edgehar_firmware.project import Files
from edgehar_firmware.protocol import Stretch


class BareMetal(Board):
    chip: Chip

    def files(self) -> Files:
        model, chip = self.model, self.chip
        build = model.templates(
            "bare-metal", **asdict(chip), compile=COMPILE, link=LINK, emulator=chip.emulator
        )
        return build | model.templates(chip.name) | model.templates("program") | model.library("edgehar")

    def run(self, stretches: Sequence[Stretch]) -> Trial:
        done = emulator.emulate(self.chip, self.model, self.files(), stretches)
        # Whole hops that end in a decision: the first window is cheaper, as nothing is decided in it.
        window, hop = self.bundle.graph.window, checked_hop(self.bundle.graph, None)
        start = window - hop
        steady = np.concatenate([c[start : len(c) - (len(c) - start) % hop] for c in done.instructions])
        return Trial(
            f"QEMU's {self.chip.title} ({self.chip.machine})",
            board_answers(done.replies),
            done.footprint,
            round(float(steady.mean()) * self.bundle.rate_hz),
            max(int(counts.max()) for counts in done.instructions),
        )

    def measure(self) -> Footprint | None:
        """Size and stack do not depend on the samples, so noise will do."""
        if tools.missing(*self.chip.tools):
            return None
        graph = self.bundle.graph
        noise = np.random.default_rng(0).normal(
            0, graph.front.scales, (3 * graph.window, len(graph.front.scales))
        )
        return self.run([noise.astype(np.float32)]).footprint

    def notes(self, ran: bool) -> list[str]:
        return [
            "The sizes are those of the model and the runtime. The start-up and the serial link add up to "
            f"{self.extra_flash_bytes:,} bytes of flash.",
            "These are instructions, not cycles: loads, branches and slow flash make a chip take more."
            if ran
            else "--run builds it, runs it in QEMU, and checks its decisions.",
            f"Push {self.bundle.rate_hz:g} samples a second: the C does not resample.",
        ]
