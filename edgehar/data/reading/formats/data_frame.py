"""A pandas DataFrame as a sheet. Its numbers and times are used as they are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgehar.data.files import File
from edgehar.data.reading import headings
from edgehar.data.reading.formats.grid import grid_sheet
from edgehar.data.reading.formats.in_memory import ArraySheet, Columns, array_of
from edgehar.data.reading.formats.sheet import Sheet


def frame_sheet(frame: Any) -> Sheet:
    """The index counts as a column where it has a name or holds times."""
    if frame.index.dtype.kind in "Mm" and not frame.index.name:
        frame = frame.rename_axis("time")
    frame = frame.reset_index(drop=not any(frame.index.names))
    is_blank = frame.isna().all(axis=1).to_numpy()
    frame = frame[~is_blank] if is_blank.any() else frame
    titles, arrays, zones = [], [], {}
    for column, (name, series) in enumerate(frame.items()):
        title = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if series.dtype.kind == "m":
            title, series = f"{title} (s)", series.dt.total_seconds()
        elif series.dtype.kind == "M" and series.dt.tz and series.notna().any():
            zones[column] = int(series.dropna().iloc[0].utcoffset().total_seconds())
            series = series.dt.tz_convert(None)
        titles.append(title)
        arrays.append(_array(series, title))
    lines, blanks = np.flatnonzero(~is_blank) + 1, np.flatnonzero(is_blank) + 1
    columns = Columns(arrays, lines, np.zeros(len(lines), bool), blanks.tolist(), zones)
    file = File.holding(b"", "The data frame")
    is_unnamed = frame.columns.dtype.kind == "i"
    sheet = ArraySheet(file, "", [] if is_unnamed else titles, columns)
    if sheet.is_plain_table:
        return sheet
    # pandas took a file's first line for the titles, or did not split its lines.
    return grid_sheet(file, "", [titles] * (not is_unnamed) + _values(frame))


def _values(data: Any) -> list[Any]:
    """A frame's rows or a column's cells as Python's own values, with None for those that are missing."""
    return list(data.astype(object).where(data.notna(), None).to_numpy().tolist())


def _array(series: Any, title: str) -> NDArray[Any]:
    if not isinstance(series.dtype, np.dtype) or series.dtype.kind not in "iufM":
        return array_of(_values(series))
    values: NDArray[Any] = series.to_numpy()
    if values.dtype.kind == "M" and (values == (days := values.astype("datetime64[D]"))).all():
        return days.astype("S")  # dates alone, which the clock joins to a column of times of day
    if values.dtype == np.float32 and headings.parse(title).role == "time":
        return values.astype("S")  # 1000.02 as it was meant, since float32 is too coarse for an even clock
    return values
