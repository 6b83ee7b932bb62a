"""From a reading, or from what is declared about live input, to its `Origin`."""

import zlib

from edgehar.data.origin import OF_THE_DEVICE, OF_THE_FORMAT, Origin
from edgehar.data.reading.options import ReadOptions
from edgehar.data.reading.recording.recording_file import Reading
from edgehar.runtime.input.units import axis_map


def live_origin(options: ReadOptions) -> Origin:
    values = {name: getattr(options, name) for name in (*OF_THE_DEVICE, *OF_THE_FORMAT)}
    order, signs = axis_map(("acc_x", "acc_y", "acc_z"), options.axes)
    axes = ",".join("-" * (sign < 0) + "xyz"[source] for source, sign in zip(order, signs, strict=True))
    return Origin(
        declared={name: str(value) for name, value in values.items() if value is not None},
        effects={"axes": axes, "signs": options.signs or "android"},
    )


def origin_of(reading: Reading) -> Origin:
    signals, table = reading.signals, reading.signals[0].table
    given = live_origin(table.options)
    found = {
        "acc_unit": {f"{s.unit.factor:.4g}" for s in signals if s.quantity in ("acc", "linear", "gravity")},
        "gyro_unit": {f"{s.unit.factor:.4g}" for s in signals if s.quantity == "gyro"},
        "columns": {
            f"{s.quantity}_{axis}={column}"
            for s in signals[0].of_table
            for axis, column in s.columns.items()
            if s.quantity != "other"
        },
        "time_unit": {f"{s.clock.tick:.4g}" for s in signals if s.clock.stamps},
    }
    effects = {
        **given.effects,
        **{name: ",".join(sorted(values)) for name, values in found.items() if values},
    }
    if table.app.name and table.app.signs != "either" and not table.options.signs:
        del effects["signs"]
    titles = repr(sorted({tuple(signal.table.header.titles) for signal in signals}))
    return Origin(
        max(track.clock.rate_hz or 0 for track in reading.tracks) or None,
        f"{zlib.crc32(titles.encode(errors='replace')):08x}",
        given.declared,
        effects,
    )
