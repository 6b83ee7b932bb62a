import re
from pathlib import Path

import pytest

from edgehar import Recognizer

PAGE = Path(__file__).parents[2] / "docs" / "own-model.md"


@pytest.mark.filterwarnings("ignore:.*near ties")
def test_the_example_gives_both_bundles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1], names)
    assert [Recognizer(name).engine for name in ("mine-float", "mine-int8")] == ["onnx", "native"]
    assert names["student"].teacher["accuracy"] == names["whole"].float_accuracy > 0.5
    assert names["student"].new_wearers and names["student"].int8_accuracy > 0.7
