"""JSON: Edge Impulse's format, a list of records or of rows, one record a line, or a list for each column."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from edgehar.base.errors import EdgeharError
from edgehar.data import limits
from edgehar.data.files import File
from edgehar.data.names import listed
from edgehar.data.reading import headings
from edgehar.data.reading.formats.grid import grid_sheet
from edgehar.data.reading.formats.in_memory import ArraySheet, columns_of
from edgehar.data.reading.formats.preamble import metadata_in
from edgehar.data.reading.formats.sheet import Metadata, Sheet

ENDINGS = (".json", ".jsonl", ".ndjson")
_UNREADABLE_ROW = ["?"]  # too short to be whole, so it is reported by its number


def sheets_in(file: File) -> list[Sheet]:
    with file.open() as stream:
        start = stream.read(256).replace(b"\0", b"")
    is_named = file.plain_name.suffix.lower() == ".json" and start.strip()
    if not is_named and not re.match(rb'[\xef\xbb\xbf\xfe\xff\s]*(\{\s*["}]|\[\s*[\[\]{])', start):
        return []
    contents = file.read(limits.JSON_BYTES)
    try:
        data = _parsed(contents.decode(json.detect_encoding(contents), "replace"))
        return _sheets_by_sensor(file, data) or _sheets_by_key(file, data) or [_sheet(file, data)]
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


def _sheets_by_sensor(file: File, data: Any) -> list[Sheet]:
    """A sheet for each motion sensor, where records name their `sensor`. They may come in any order."""
    groups = defaultdict(list)
    for record in data if isinstance(data, list) else ():
        if isinstance(record, dict) and isinstance(name := record.get("sensor"), str):
            groups[name].append({key: value for key, value in record.items() if key != "sensor"})
    about = [f"{key}: {value}" for record in groups.get("Metadata", [])[:1] for key, value in record.items()]
    moving = [name for name in groups if headings.quantity_in(headings.words_of(name)) not in ("", "other")]
    if len(moving) < 2 or not all(map(str.isalpha, moving)):
        return []
    return [_records_sheet(file, name, groups[name], about) for name in moving]


def _lists_in(data: dict[str, Any], shown: str, depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    """Each list of records with its key, however deep in objects it lies."""
    limits.check_depth(shown, depth)
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _lists_in(value, shown, depth + 1)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield key, value


def _sheets_by_key(file: File, data: Any) -> list[Sheet]:
    """A sheet for each motion sensor, where each has a list of records under its name."""
    lists = dict(_lists_in(data, file.shown)) if isinstance(data, dict) else {}
    moving = [key for key in lists if key.isalpha() and headings.names_a_sensor(key)]
    if len(moving) < 2:
        return []
    return [_records_sheet(file, key, lists[key], _plain_lines(data)) for key in moving]


def _plain_lines(data: dict[str, Any]) -> list[str]:
    return [f"{key}: {value}" for key, value in data.items() if isinstance(value, int | float | str)]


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


def _titled_sheet(
    file: File, name: str, titles: list[str], rows: Sequence[Any], about: Sequence[str]
) -> Sheet:
    sheet = ArraySheet(file, name, titles, columns_of(rows, len(titles), len(titles)), metadata_in(about))
    return (
        sheet
        if sheet.is_plain_table
        else grid_sheet(file, name, [*([line] for line in about), titles, *rows])
    )


def _records_sheet(file: File, name: str, records: list[Any], about: Sequence[str]) -> Sheet:
    samples = [sample for record in records for sample in _samples(_flat(record, file.shown), file.shown)]
    titles = list(dict.fromkeys(title for sample in samples for title in sample))
    limits.check_columns(file.shown, len(titles))
    rows = [[sample.get(title) for title in titles] if sample else _UNREADABLE_ROW for sample in samples]
    return _titled_sheet(file, name, titles, rows, about)


def _edge_impulse_sheet(file: File, payload: dict[str, Any]) -> Sheet:
    titles = [f"{sensor['name']} ({sensor.get('units', '')})" for sensor in payload["sensors"]]
    limits.check_columns(file.shown, len(titles))
    rows = [row if isinstance(row, list) else [row] for row in payload["values"]]
    if rows and all(len(row) != len(titles) for row in rows):
        raise EdgeharError(f"{file.shown} names {len(titles)} sensors, but its rows have {len(rows[0])}.")
    interval = float(payload["interval_ms"])
    stated = Metadata(rate_hz=round(1000 / interval, 6) if 1e-3 <= interval <= 1e6 else None)
    return ArraySheet(file, "", titles, columns_of(rows, len(titles), len(titles)), stated)


def _bulk(data: Any) -> int:
    """How many items the lists in some objects have, by which the samples are told from notes about them."""
    if isinstance(data, dict):
        return sum(map(_bulk, data.values()))
    return len(data) if isinstance(data, list) else 0


def _sheet(file: File, data: Any, about: Sequence[str] = (), depth: int = 0) -> Sheet:
    """`about` has the plain values of the objects around `data`, as lines of metadata."""
    limits.check_depth(file.shown, depth)
    if isinstance(data, list):
        if not data:
            raise EdgeharError(f"{file.shown} has no rows of data.")
        if isinstance(data[0], list):
            return grid_sheet(file, "", [[line] for line in about] + [list(row) for row in data])
        return _records_sheet(file, "", data, about)
    if "sensors" in data and "values" in data:
        return _edge_impulse_sheet(file, data)
    about = [*about, *_plain_lines(data)]
    lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
    inner = [value for value in data.values() if isinstance(value, dict)]
    longest = max(lists.values(), key=len) if lists else max(inner, key=_bulk)
    if not lists or any(isinstance(value[0], list | dict) for value in lists.values()):
        return _sheet(file, longest, about, depth + 1)
    named = {key: value for key, value in lists.items() if len(value) == len(longest)}
    return _titled_sheet(file, "", list(named), list(zip(*named.values(), strict=True)), about)
