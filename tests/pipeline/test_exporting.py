import json

import numpy as np
import pytest

from edgehar import EdgeharError, Recognizer
from edgehar.data import Dataset, Recording
from edgehar.pipeline import export
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions, train

pytestmark = pytest.mark.filterwarnings("ignore:.*near ties")

CHANNELS = "acc_x", "acc_y", "acc_z", "strain"
CLASSES = "slow", "brisk", "fast"


def recording(person, label):
    """Only the strain gauge tells the classes apart, and it is 100 times quieter than the rest."""
    rng = np.random.default_rng([person, label])
    samples = rng.normal(0, 5, (1500, 4))
    samples[:, 3] = 0.05 * (np.sin(np.arange(1500) * 0.3 * 2**label) + rng.normal(0, 0.2, 1500))
    return Recording(
        samples.astype(np.float32), CHANNELS, 50, str(person), np.full(1500, label, np.int16), CLASSES
    )


@pytest.fixture(scope="module")
def run():
    sorted_by_class = [recording(person, label) for label in range(3) for person in range(5)]
    return train(Dataset(tuple(sorted_by_class)), TrainOptions(epochs=8))


@pytest.fixture(scope="module")
def exported(run, tmp_path_factory):
    return export(run, tmp_path_factory.mktemp("export") / "bundle", int8=True)


def test_class_sorted_data_with_channels_far_apart_in_scale_keeps_its_accuracy_in_every_file(exported):
    assert exported.float_accuracy > 0.95
    assert exported.int8_accuracy >= exported.float_accuracy - 0.02
    assert {check["file"] for check in exported.checks} == {
        "model.edgehar",
        "graph.bin",
        "c/",
        *(f"{form}.{ending}" for form in ("stream", "window") for ending in ("onnx", "tflite")),
    }
    assert all(check["accuracy"] >= exported.float_accuracy - 0.02 for check in exported.checks)


def test_the_reported_accuracy_is_that_of_the_recognizer_on_the_test_people(run, exported):
    recognizer, right = Recognizer(exported.bundle, smooth=False), []
    for window, label in zip(run.test.samples, run.test.labels, strict=True):
        recognizer.reset()
        right.append(recognizer.push(window)[0].label == run.classes[label])
    assert exported.new_wearers
    assert exported.int8_accuracy == np.mean(right)


def test_without_int8_the_bundle_is_float_and_cannot_be_quantised_later(run, tmp_path):
    result = export(run, tmp_path / "float")
    assert result.int8_accuracy is None
    assert result.float_accuracy == run.accuracy(run.test)
    assert json.loads((result.bundle / "manifest.json").read_bytes())["precision"] == "float32"
    with pytest.raises(EdgeharError, match="Export its run"):
        export(result.bundle, tmp_path / "int8", int8=True)
    assert not (tmp_path / "int8").exists()


def test_exporting_a_bundle_brings_back_the_files_that_it_lost(exported, tmp_path):
    whole = Bundle.load(exported.bundle)
    whole.write(tmp_path)
    (tmp_path / "window.tflite").unlink()
    assert export(tmp_path, tmp_path).int8_accuracy == exported.int8_accuracy
    assert Bundle.load(tmp_path).files["window.tflite"] == whole.files["window.tflite"]
