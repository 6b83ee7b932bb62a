"""A model that sees every placement, and no more labels than its student."""

from dataclasses import replace

from edgehar.models.building import build_seeded
from edgehar.models.network import Network
from edgehar.train.checkpoint import Checkpoint
from edgehar.train.fingerprints import fingerprint_of
from edgehar.train.loop import Diversity
from edgehar.train.prepare import digest, sensor_scales
from edgehar.train.recipe import Recipe
from edgehar.train.task import Task


def train_teacher(student: Task) -> Network:
    """By the default recipe whatever the student's is, as it never goes to a device."""
    recipe = Recipe(seed=student.recipe.seed, label_fraction=student.recipe.label_fraction)
    training, validation = (
        replace(p, dataset=student.paired) for p in (student.training, student.validation)
    )
    task = replace(
        student.earlier_stage("teacher"),
        recipe=recipe,
        spec=recipe.network.spec(student.paired, sensor_scales(training), student.spec.window),
        training=training,
        validation=validation,
        diversity=Diversity(),  # generated windows have only the target's channels
    )
    if task.teachers:
        identity = fingerprint_of(recipe, task.spec, task.steps, digest(training), digest(validation))
        task.teachers.mkdir(parents=True, exist_ok=True)
        task = replace(task, checkpoint=Checkpoint(task.teachers / f"{identity[:16]}.checkpoint", identity))
    teacher = build_seeded(task.spec, recipe.seed)
    task.fit(teacher, replace(task.fitting(teacher), stage="Training the teacher"))
    return teacher
