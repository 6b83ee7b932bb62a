"""Units and axes: from a sensor's own numbers to m/s² and rad/s on the model's axes."""

import math
import re
from collections.abc import Mapping, Sequence

from edgehar.base.errors import EdgeharError
from edgehar.runtime.channels import quantity_of, sensor_of, vectors

GRAVITY = 9.80665

# For each quantity, what one of each unit is in SI.
FACTORS = {
    "acc": {"m/s^2": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000},
    "gyro": {"rad/s": 1.0, "deg/s": math.pi / 180, "mdeg/s": math.pi / 180_000},
}
_SPELLINGS = {
    **dict.fromkeys(["m/s2", "m/s²", "m/s/s", "ms-2", "ms^-2"], "m/s^2"),
    **dict.fromkeys(["dps", "°/s", "degrees/s", "deg/sec"], "deg/s"),
    **dict.fromkeys(["radians/s", "rad/sec"], "rad/s"),
    "mdps": "mdeg/s",
}

Units = str | Sequence[str] | Mapping[str, str | float]
"""`"g"`, `"g,deg/s"`, or by sensor or channel: `{"acc": "g", "emg": 0.001}`, where a number is a factor."""

Axes = str | Sequence[str] | Mapping[str, str | Sequence[str]]
"""Where the model's x, y and z are found in the input: `"y,-x,z"`, or by sensor: `{"acc": "-x,-y,-z"}`."""


def parse_unit(text: str) -> tuple[str, float]:
    """The quantity that a unit measures, and its worth in SI."""
    name = text.lower().replace(" ", "")
    name = _SPELLINGS.get(name, name)
    for quantity, factors in FACTORS.items():
        if name in factors:
            return quantity, factors[name]
    known = ", ".join(unit for factors in FACTORS.values() for unit in factors)
    raise EdgeharError(f"Unknown unit {text!r}. Use one of: {known}.")


def unit_factors(channels: Sequence[str], units: Units | None) -> list[float]:
    """[channel]: what takes the input to the model's units."""
    factors = [1.0] * len(channels)
    if not isinstance(units, Mapping):
        named = [parse_unit(unit) for unit in (units.split(",") if isinstance(units, str) else units or ())]
        if len(set(named)) > len(dict(named)):
            raise EdgeharError(
                f"The units {units!r} name two units for one kind of sensor. Give one for each."
            )
        return [dict(named).get(quantity_of(channel), 1.0) for channel in channels]
    for name, unit in units.items():
        for position in _matching(channels, name):
            quantity, factor = parse_unit(unit) if isinstance(unit, str) else (None, float(unit))
            if quantity not in (None, quantity_of(channels[position])) or not 0 < factor < math.inf:
                raise EdgeharError(f"{unit!r} is no unit or positive factor for {channels[position]}.")
            factors[position] = factor
    return factors


def axis_map(channels: Sequence[str], axes: Axes | None) -> tuple[list[int], list[float]]:
    """For each of the model's channels, the input column that it reads and its sign."""
    order, signs = list(range(len(channels))), [1.0] * len(channels)
    if axes is None:
        return order, signs
    for name, layout in axes.items() if isinstance(axes, Mapping) else [(None, axes)]:
        terms = (layout if isinstance(layout, str) else ",".join(layout)).lower().replace(" ", "")
        found = re.findall(r"(-?)([xyz])", terms)
        if not re.fullmatch(r"([+-]?[xyz],?){3}", terms) or len({axis for _, axis in found}) < 3:
            raise EdgeharError(f'The axes {layout!r} must name x, y and z once each, as in "y,-x,z".')
        chosen = [v for v in vectors(channels) if name is None or v[0] in _matching(channels, name)]
        if not chosen:
            raise EdgeharError(f"Axes need a sensor with x, y and z. The model reads {', '.join(channels)}.")
        for vector in chosen:
            for position, (minus, axis) in zip(vector, found, strict=True):
                order[position], signs[position] = vector["xyz".index(axis)], -1.0 if minus else 1.0
    return order, signs


def _matching(channels: Sequence[str], name: str) -> list[int]:
    positions = [i for i, c in enumerate(channels) if name in (c, sensor_of(c), quantity_of(c))]
    if not positions:
        raise EdgeharError(f"The model has no sensor or channel {name!r}. It reads {', '.join(channels)}.")
    return positions
