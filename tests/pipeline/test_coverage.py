"""A timeline of several files."""

import io
import json

import numpy as np
import pytest

from edgehar.base.errors import EdgeharError
from edgehar.pipeline import predict_files
from tests.data.samples import HEADER, clean, lines_of, motion, write

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")


@pytest.mark.parametrize("short", range(3))
def test_a_file_shorter_than_the_window_costs_only_itself(tmp_path, bundle_path, short):
    for number in range(3):
        clean(tmp_path / f"{number}.csv", seconds=0.3 if number == short else 8, hz=0.3 + number / 10)
    printed = io.StringIO()
    result = predict_files(bundle_path, [tmp_path], json_to=printed)
    assert {row["file"] for row in json.loads(printed.getvalue())["predictions"]} == {0, 1, 2} - {short}
    assert any(f"{short}.csv, with no stretch as long" in doubt for doubt in result.doubts)
    with pytest.raises(EdgeharError, match="no stretch as long"):
        predict_files(bundle_path, [tmp_path / f"{short}.csv"])


@pytest.mark.parametrize(("later", "is_told"), [(0, True), (30, True), (59, False), (3600, False)])
def test_recordings_of_the_same_time_are_told(tmp_path, bundle_path, later, is_told):
    times = np.arange(3000) / 50
    for name, start, hz in ("ann", 1.7e9, 0.3), ("bob", 1.7e9 + later, 0.5):
        write(tmp_path / f"{name}.csv", HEADER, lines_of(start + times, motion(times, hz)))
    assert (
        any("overlap in time" in doubt for doubt in predict_files(bundle_path, [tmp_path]).doubts) == is_told
    )
