"""What a model asks of a microcontroller."""

from dataclasses import dataclass

from edgehar.runtime.bundle import Bundle
from edgehar_firmware.estimate import estimate


@dataclass(frozen=True)
class Cost:
    """Flash and RAM are estimates for a Cortex-M4 with the runtime, which a real build stays under."""

    parameters: int
    flash_bytes: int
    ram_bytes: int
    macs_per_second: int  # multiply-accumulates of the network for a second of signal

    @classmethod
    def of(cls, bundle: Bundle) -> "Cost":
        graph, size = bundle.graph, estimate(bundle)
        macs = graph.macs_per_second(bundle.rate_hz)
        return cls(int(graph.parameters), size.flash_bytes, size.ram_bytes, macs)
