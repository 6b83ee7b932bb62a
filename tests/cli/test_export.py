from pathlib import Path

import pytest
from typer.testing import CliRunner

from edgehar.cli.app import app


@pytest.mark.parametrize(
    ("model", "bundle"), [("width0.25", "width0.25-int8"), ("phaser-1", "phaser-1-int8"), ("a.zip", "a-int8")]
)
def test_a_bundle_is_named_after_the_whole_name_of_its_source(tmp_path, monkeypatch, model, bundle):
    def stop(source, out, **_):
        raise LookupError(out)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("edgehar.pipeline.exporting.export", stop)
    Path(model).touch()
    result = CliRunner().invoke(app, ["export", "--model", model, "--int8"])
    assert result.exception.args == (Path(bundle),)
