"""From a recording's signals to its channels: which triple is the acceleration, and where it was worn."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from edgehar.data.reading import headings
from edgehar.data.reading.columns.roles import MOTION, channel_name
from edgehar.data.reading.recording.signal import Signal
from edgehar.data.reading.recording.table import Table
from edgehar.runtime.input.units import axis_map


@dataclass(frozen=True)
class Term:
    """A channel is one column, or the sum of two: acceleration without gravity, and gravity."""

    signal: Signal
    axis: str
    sign: float


def channels_of(tables: Sequence[tuple[Table, str]]) -> tuple[dict[str, list[Term]], list[str]]:
    """Every channel by name, and the names of those used by default. Each table comes with its placement."""
    placed: dict[str, dict[str, list[Signal]]] = defaultdict(lambda: defaultdict(list))
    lone: dict[str, list[Term]] = {}
    for table, outer in tables:
        inner = _placements(table)
        for signal in table.signals:
            if signal.quantity != "other":
                place = "_".join(filter(None, [outer, inner[signal]]))
                placed[place][signal.quantity].append(signal)
                continue
            for axis, column in signal.columns.items():
                name = channel_name(table.titles[column])
                if len(tables) > 1 and name.startswith("column_"):
                    name = channel_name(table.sheet.path.name) + name[6:] * (len(table.signals) > 1)
                name = f"{outer}.{name}" if outer else name
                lone[f"{name}_{len(lone) + 1}" if name in lone else name] = [Term(signal, axis, 1.0)]
    main: dict[str, list[Term]] = {}
    spare: dict[str, list[Term]] = {}
    for place, by_quantity in placed.items():
        best = {quantity: max(signals, key=_merit) for quantity, signals in by_quantity.items()}
        prefix = f"{place}." if place else ""
        if acc := _acceleration(by_quantity):
            main.update(_vector(f"{prefix}acc", acc))
        if "gyro" in best:
            main.update(_vector(f"{prefix}gyro", [best["gyro"]]))
        for quantity, name in ("mag", "mag"), ("linear", "linear_acc"), ("gravity", "gravity"):
            if quantity in best and [best[quantity]] != acc:
                spare.update(_vector(prefix + name, [best[quantity]]))
    others = {name: terms for name, terms in {**lone, **spare}.items() if name not in main}
    return {**main, **others}, list(main or others)


def _merit(signal: Signal) -> tuple[object, ...]:
    words = [*signal.words, *headings.words_of(signal.table.sheet.path.name)]
    return (
        signal.is_declared,
        len(signal.columns),
        not any(word.startswith("uncal") for word in words),
        signal.unit.trust > 0,
        "raw" not in signal.words,
        "high" not in signal.words,  # a high-g accelerometer is too coarse for everyday movement
        not headings.placement_in(signal.words),
    )


def _acceleration(by_quantity: dict[str, list[Signal]]) -> list[Signal]:
    """Acceleration with gravity where it is there or can be added up, and else without."""
    found = [*by_quantity.get("acc", ()), *by_quantity.get("linear", ())]
    if not found:
        return []
    gravity = [signal for signal in by_quantity.get("gravity", ()) if len(signal.columns) == 3]
    # Beside gravity's own columns, `linear` means what it says, even where a fall makes it as large as 1 g.
    without = [s for s in found if s.gravity is False or (gravity and s.quantity == "linear")]
    best = max(
        found,
        key=lambda s: (s.is_declared, s.gravity is True and s not in without, s.quantity == "acc", _merit(s)),
    )
    if gravity and without and not best.is_declared and (best in without or not _merit(best)[2]):
        return [max(without, key=_merit), gravity[0]]
    return [best]


def _vector(sensor: str, signals: Sequence[Signal]) -> dict[str, list[Term]]:
    channels: dict[str, list[Term]] = defaultdict(list)
    for signal in signals:
        turned = signal.table.options.axes if len(signal.columns) == 3 else None
        order, signs = axis_map(("acc_x", "acc_y", "acc_z"), turned)
        flip = (
            -1.0 if signal.table.signs == "ios" and signal.quantity in ("acc", "linear", "gravity") else 1.0
        )
        for axis, source, sign in zip("xyz", order, signs, strict=True):
            if "xyz"[source] in signal.columns:
                channels[f"{sensor}_{axis}"].append(Term(signal, "xyz"[source], sign * flip))
    return channels


def _placements(table: Table) -> dict[Signal, str]:
    """A title's spare words are a placement before a dot, or where they tell two like sensors apart."""
    signals = [signal for signal in table.signals if signal.quantity != "other"]
    words = {signal: headings.placement_in(signal.words) for signal in signals}
    shared = set.intersection(*map(set, words.values())) if signals else set()
    spare = {
        s: "_".join(w for w in named if w not in shared or w == "device" or headings.BODY_PARTS.fullmatch(w))
        for s, named in words.items()
    }
    for signal, number in spare.items():
        if number.isdigit():  # `IMU1 Acc X`, but not `Acc1 X`
            before = signal.words[: signal.words.index(number)][-1:]
            spare[signal] = "".join(word for word in before if word in shared or word == "sensor") + number
    several = any(len({spare[s] for s in signals if s.quantity == q} - {""}) > 1 for q in MOTION)
    places = {}
    for signal in signals:
        place, _, name = signal.titles[0].rpartition(".")
        if place and name.lower().split(" ")[0] in ("acc_x", "gyro_x", "mag_x"):
            places[signal] = channel_name(place)
        else:
            places[signal] = spare[signal] if several else ""
    return places
