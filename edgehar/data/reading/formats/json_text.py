"""JSON: Edge Impulse's format, a list of records or of rows, one record a line, or a list for each column."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.files import File
from edgehar.data.names import listed
from edgehar.data.reading import headings
from edgehar.data.reading.formats.cells import csv_blocks


def tables(file: File) -> dict[str, Callable[[], Iterator[bytes]]]:
    with file.open() as stream:
        start = stream.read(256).replace(b"\0", b"")
    is_named = file.plain_name.suffix.lower() == ".json" and start.strip()
    if not is_named and not re.match(rb'[\xef\xbb\xbf\xfe\xff\s]*(\{\s*["}]|\[\s*[\[\]{])', start):
        return {}
    contents = file.read(limits.JSON_BYTES)
    try:
        data = _parsed(contents.decode(json.detect_encoding(contents), "replace"))
        found = _by_sensor(data, file.shown) or {"": _rows(data, file.shown)}
        return {name: partial(iter, list(csv_blocks(rows))) for name, rows in found.items()}
    except EdgeharError:
        raise
    except RecursionError:
        limits.check_depth(file.shown, limits.DEPTH + 1)
        raise
    except json.JSONDecodeError as error:
        raise EdgeharError(f"{file.shown} is broken or unfinished JSON: {error}.") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise EdgeharError(
            f"{file.shown} is JSON, but holds no recording: neither Edge Impulse's payload with sensors and "
            "values, nor a list of samples."
        ) from None


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    records = []
    for line in text.splitlines():
        try:
            records.append(json.loads(line) if line.strip() else {})
        except json.JSONDecodeError:
            records.append({})  # a row with nothing in it, which is reported by its number
    return [record for record in records if isinstance(record, dict)]


def _by_sensor(data: Any, shown: str) -> dict[str, Iterator[Any]]:
    """A table for each motion sensor, where records name their `sensor`. They may come in any order."""
    groups = defaultdict(list)
    for record in data if isinstance(data, list) else ():
        if isinstance(record, dict) and isinstance(name := record.get("sensor"), str):
            groups[name].append({key: value for key, value in record.items() if key != "sensor"})
    about = [
        [f"{key}: {value}"] for record in groups.get("Metadata", [])[:1] for key, value in record.items()
    ]
    moving = [name for name in groups if headings.quantity_in(headings.words_of(name)) not in ("", "other")]
    if len(moving) < 2 or not all(map(str.isalpha, moving)):
        return {}
    return {name: chain(about, [[]], _rows(groups[name], shown)) for name in moving}


def _samples(flat: dict[str, Any], shown: str) -> Iterator[dict[str, Any]]:
    """A record that holds lists of samples is a packet, and each sample takes the packet's stamp."""
    packets = {key: value for key, value in flat.items() if isinstance(value, list)}
    shared = {key: value for key, value in flat.items() if key not in packets} if packets else flat
    if len({len(samples) for samples in packets.values()}) > 1:
        raise EdgeharError(
            f"{shown} has packets whose lists ({listed(packets)}) differ in length. Export it as CSV."
        )
    if not packets:
        yield flat
    for samples in zip(*packets.values(), strict=True):
        yield shared | _flat(dict(zip(packets, samples, strict=True)), shown)


def _flat(record: Any, shown: str, prefix: str = "", depth: int = 0) -> dict[str, Any]:
    limits.check_depth(shown, depth)
    items = zip("xyz", record, strict=False) if isinstance(record, list) else record.items()
    flat = {}
    for key, value in items:
        if isinstance(value, list) and value and isinstance(value[0], dict) and "x" in value[0]:
            flat[prefix + key] = value
        elif isinstance(value, dict) or (isinstance(value, list) and len(value) == 3):
            flat.update(_flat(value, shown, f"{prefix}{key}_", depth + 1))
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _rows(data: Any, shown: str, depth: int = 0) -> Iterator[Any]:
    limits.check_depth(shown, depth)
    if isinstance(data, list):
        if not data:
            raise EdgeharError(f"{shown} has no rows of data.")
        if isinstance(data[0], list):
            yield from data
            return
        records = [sample for record in data for sample in _samples(_flat(record, shown), shown)]
        names = list(dict.fromkeys(name for record in records for name in record))
        limits.check_columns(shown, len(names))
        yield names
        yield from ([record.get(name) for name in names] if record else ["?"] for record in records)
    elif "sensors" in data and "values" in data:
        yield [f"Sampling interval: {float(data['interval_ms'])!r} ms"]
        yield [f"{sensor['name']} ({sensor.get('units', '')})" for sensor in data["sensors"]]
        yield from (row if isinstance(row, list) else [row] for row in data["values"])
    else:
        lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
        yield from (
            [f"{key}: {value}"] for key, value in data.items() if isinstance(value, int | float | str)
        )
        if lists and not any(isinstance(value[0], list | dict) for value in lists.values()):
            longest = max(map(len, lists.values()))
            columns = {key: value for key, value in lists.items() if len(value) == longest}
            yield list(columns)
            yield from zip(*columns.values(), strict=True)
        else:
            yield from _rows(max(lists.values(), key=len) if lists else data["payload"], shown, depth + 1)
