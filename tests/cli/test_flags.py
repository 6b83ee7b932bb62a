import pytest
import typer
from typer.testing import CliRunner

from edgehar.cli.training_options import with_training
from edgehar.train import TrainOptions


@pytest.mark.parametrize(
    ("line", "names"), [("", ()), ("--seed 0", ("seed",)), ("--device auto --seed 0", ("seed", "device"))]
)
def test_a_flag_at_its_default_is_known_to_have_been_given(line, names):
    app, received = typer.Typer(), []

    @app.command()
    @with_training
    def command(training: TrainOptions, training_given: tuple[str, ...], model: str = "fcn"):
        received.append((training_given, training.seed, training.device))

    CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert received == [(names, 0, "auto")]
