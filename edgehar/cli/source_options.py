"""What `stream` and `record` share: the options of a source, and stopping it on a signal."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from edgehar.data import ReadOptions
    from edgehar.sources import Source

SourceName = Annotated[
    str,
    typer.Option(
        "--source",
        help="A file, - for standard input, serial:PORT, mpu6050, or http:PORT for Sensor Logger.",
        show_default=False,
    ),
]
UnitNames = Annotated[
    str | None, typer.Option("--units", help="The source's units, as in g,deg/s.", show_default=False)
]
Token = Annotated[
    str | None,
    typer.Option(
        "--token", envvar="EDGEHAR_TOKEN", help="What a phone must send to be heard.", show_default=False
    ),
]


def with_units(reading: "ReadOptions", units: str | None) -> "ReadOptions":
    """`--units` is short for `--acc-unit` and `--gyro-unit`."""
    from edgehar.base.errors import EdgeharError
    from edgehar.runtime.input.units import parse_unit

    for unit in units.split(",") if units else ():
        quantity = parse_unit(unit)[0]
        if getattr(reading, f"{quantity}_unit"):
            raise EdgeharError(
                f"The unit of {quantity} is given twice. Give one, by --units or --{quantity}-unit."
            )
        reading = replace(reading, acc_unit=unit) if quantity == "acc" else replace(reading, gyro_unit=unit)
    return reading


@contextmanager
def stopped_by_signals(source: "Source") -> Iterator[None]:
    """Ctrl-C and a polite kill end the source, so what has arrived is used. A second one ends at once."""

    def stop(number: int, frame: object) -> None:
        if source.stopped:
            raise KeyboardInterrupt
        source.stop()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # `nohup` sets the hang-up to be ignored, and it must stay so.
    numbers = [
        n for n in numbers if n in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(n) != signal.SIG_IGN
    ]
    earlier = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
