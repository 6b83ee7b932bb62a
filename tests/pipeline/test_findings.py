import numpy as np

from edgehar.pipeline import Timeline
from edgehar.pipeline.timeline.findings import Findings
from tests.live import KNOWN, counting_bundle


def piece(label, counts, events):
    times, labels = np.arange(10.0, 10 + len(counts)), np.full(len(counts), label)
    sure = np.full(len(counts), 0.75)
    return Timeline(times, sure, labels, sure, labels, KNOWN, None, np.array(events), sure, np.array(counts))


def test_steps_add_up_over_files_and_leave_repetitions_out_and_events_keep_their_file():
    findings = Findings(counting_bundle())
    for file, label in enumerate([1, 3, 2]):
        findings.add(file, piece(label, [6, 8, 10 + file], [-1, 0 if file == 1 else -1, -1]))
        findings.end_file(file)
    assert [(b["file"], b["label"], b["count"]) for b in findings.bouts] == [
        (0, "walk", 10),
        (1, "row", 11),
        (2, "run", 12),
    ]
    assert findings.steps == 22
    assert findings.events == [{"file": 1, "time": 11, "label": "sit", "confidence": 0.75}]
