import pytest
import torch

from edgehar.base.errors import EdgeharError
from edgehar.train import TrainOptions, load_run, train
from edgehar.train.methods import paper_phaser
from edgehar.train.optimiser import Optimiser
from tests.wearers import swings


def test_it_learns_with_the_published_settings_and_reopens(monkeypatch, tmp_path):
    losses, settings, descend = [], set(), Optimiser.step

    def step(self, loss, done):
        losses.append(loss.item())
        settings.add((self.settings.rate * self.share(done), self.settings.penalty))
        descend(self, loss, done)

    monkeypatch.setattr(Optimiser, "step", step)
    options = TrainOptions(preset="paper", window=0.16, epochs=10, device="cpu")
    run = train(swings(lengths=(16, 16)), options, tmp_path / "run")
    assert settings == {(1e-3, 0)}
    assert len(losses) == 10
    assert losses[-1] < 0.9 * losses[0]
    assert (
        load_run(tmp_path / "run").model.logits(run.test.samples) == run.model.logits(run.test.samples)
    ).all()


def test_half_of_each_batch_is_shifted_by_a_quarter_turn():
    angles, seen = torch.arange(8.0)[None, :, None].expand(4, 8, 1) * torch.pi / 4, []
    paper_phaser.augmented_loss(lambda w: seen.append(w) or w[..., 0], 1 + angles.cos(), torch.arange(4))
    torch.testing.assert_close(seen[0], torch.cat([angles.sin()[:2], 1 + angles.cos()[2:]]))


def test_more_channels_than_memory_allows_are_refused():
    dataset = swings(lengths=(1024, 1024), channels=tuple(f"c{number}" for number in range(17)))
    with pytest.raises(EdgeharError, match="at most 16 channels, and the data has 17"):
        train(dataset, TrainOptions(preset="paper", window=20.48))
