"""A model that sees every placement, and no more labels than its student."""

import hashlib
from dataclasses import replace

import torch

from edgehar.models.network import Network
from edgehar.models.spec import Spec, build
from edgehar.train.batches import Augmentation, Batches
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.loop import Diversity, fit
from edgehar.train.methods.transfer.lesson import Lesson
from edgehar.train.prepare import digest, sensor_scales


def train_teacher(lesson: Lesson) -> Network:
    """The default PhASER whatever the student is, as it never goes to a device."""
    paired, like = lesson.paired, lesson.scratch
    labelled, validation = (replace(part, dataset=paired) for part in (lesson.labelled, lesson.validation))
    spec = Spec("phaser", paired.channels, sensor_scales(labelled), paired.classes, lesson.window)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(like.seed)
        teacher = build(spec)
    checkpoint = lesson.checkpoint_of("teacher")
    if lesson.teachers:
        recipe = digest(labelled), digest(validation), spec, like.steps, like.seed
        fingerprint = hashlib.sha256(repr(recipe).encode()).hexdigest()
        lesson.teachers.mkdir(parents=True, exist_ok=True)
        checkpoint = Checkpoint(lesson.teachers / f"{fingerprint[:16]}.checkpoint", fingerprint)
    batches = Batches(
        labelled, teacher.training_window, like.batches.size, Augmentation(), like.batches.device
    )
    fitting = replace(like, batches=batches, validation=validation.cut(), stage="Training the teacher")
    fitting = replace(fitting, diversity=Diversity())  # generated windows have only the target's channels
    fit(teacher, fitting, checkpoint, lesson.progress)
    return teacher
