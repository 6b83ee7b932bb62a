"""From a specification to its torch network."""

from collections.abc import Callable

import torch

from edgehar.models.ci import Independent
from edgehar.models.fcn import Fcn
from edgehar.models.invariant import Invariant
from edgehar.models.network import Network
from edgehar.models.phaser import Phaser
from edgehar.models.spec import INVARIANT, Spec
from edgehar.models.whole.asam import Asam
from edgehar.models.whole.di2sdiff import Classifier
from edgehar.models.whole.encoder import Encoder
from edgehar.models.whole.lstm import Lstm
from edgehar.models.whole.paper_ci import PublishedEnsemble
from edgehar.models.whole.paper_phaser import PaperPhaser
from edgehar.models.whole.resnet import ResNet
from edgehar.models.whole.tapnet import TapNet

NETWORKS: dict[str, Callable[[Spec], Network]] = {
    "phaser": Phaser,
    "fcn": Fcn,
    "ci": Independent,
    INVARIANT: Invariant,
    "asam": Asam,
    "lstm": Lstm,
    "encoder": Encoder,
    "resnet": ResNet,
    "tapnet": TapNet,
}
PUBLISHED: dict[str, Callable[[Spec], Network]] = {  # what --preset paper builds
    "phaser": PaperPhaser,
    "fcn": Classifier,  # of the DI2SDiff paper
    "ci": PublishedEnsemble,
    "asam": Asam,
}


def build(spec: Spec) -> Network:
    return (PUBLISHED if spec.paper else NETWORKS)[spec.kind](spec)


def build_seeded(spec: Spec, seed: int) -> Network:
    """With the weights that the seed gives. torch's own generator is left as it was."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        return build(spec)
