"""Made-up data sets as a user's folder of files."""

import numpy as np


def write_recording(recording, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    times = np.arange(len(recording.samples)) / recording.rate_hz
    header = ",".join(["time", *recording.channels])
    np.savetxt(path, np.column_stack([times, recording.samples]), "%.4f", ",", header=header, comments="")


def write_study(dataset, folder):
    """`folder/person/activity/N.csv`, from recordings that have one label each."""
    for number, recording in enumerate(dataset.recordings):
        activity = recording.classes[recording.labels[0]]
        write_recording(recording, folder / recording.person / activity / f"{number}.csv")
