"""Falls and gestures of unseen people, streamed through int8 models. It prints the tables of docs/events.md.

    python -m benchmarks.events DATA [CASE...]

DATA holds the folders weda_fall, fallalld_wrist, utd_mhad_wrist and wisdm19_watch. The recipe's constants
were chosen without the test people named here. Each case replaces its rows in events.jsonl.
"""

import argparse
import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import Line, read
from edgehar import InputWarning
from edgehar.data import Dataset, Recording, load_dataset
from edgehar.data.dataset import with_channels
from edgehar.data.episodes import episodes, signal_around
from edgehar.data.moments import find_moments
from edgehar.data.recording import with_classes
from edgehar.data.windows import labelled_stretches
from edgehar.evaluate.events import event_figures, score_events
from edgehar.runtime.bundle import Bundle
from edgehar.train import TrainOptions, train
from edgehar_export.readying import readied
from edgehar_firmware.boards.cortex_m4 import CortexM4
from edgehar_firmware.comparison import compare
from edgehar_firmware.project import Model

RESULTS = Path(__file__).with_suffix(".jsonl")
FALLS_ALONE = "fall=fall,*=background"
WEDA_TEST, FALLALLD_TEST, UTD_TEST = "p11,p12,p13,p14,p24,p25", "p11,p12,p13", "p07,p08"
GESTURES = "swipe_left", "swipe_right", "draw_x", "draw_circle_cw", "draw_circle_ccw", "draw_triangle"
DAILY_TRAINING = 20  # people of wisdm19_watch; the others are only scored
PLACES = 4  # in daily life, for each gesture
FADE_SECONDS = 0.4


@cache
def daily_life(data: Path) -> tuple[Dataset, Dataset]:
    """To train with, and to count false alarms in."""
    whole = load_dataset(data / "wisdm19_watch").as_background()
    early, late = whole.people[:DAILY_TRAINING], whole.people[DAILY_TRAINING:]
    return whole.select(people=early), whole.select(people=late)


def detector(dataset: Dataset, test: str, **options: Any) -> Bundle:
    own = [person for person in dataset.people if person.startswith(dataset.name.split("+")[0] + "/")]
    holdout = [person for person in own or dataset.people if person[-3:] in test.split(",")]
    return readied(train(dataset, TrainOptions(holdout=tuple(holdout), **options)), int8=True)


def scored(name: str, bundle: Bundle, dataset: Dataset) -> Line:
    """All the events together, on the signal as its own sensor gave it."""
    dataset = with_channels(dataset, bundle.channels).at_rate(bundle.rate_hz)
    stretches = labelled_stretches(
        Dataset(tuple(with_classes(r, bundle.classes) for r in dataset.recordings))
    )
    is_event = np.isin(stretches.labels, [trigger.label for trigger in bundle.live.events])
    moments, signal = find_moments(stretches[is_event], bundle.graph.window), signal_around(stretches)
    tallies = score_events(bundle, episodes(signal, moments, bundle.graph.window))
    delays = [delay for tally in tallies for delay in tally.delays]
    quiet = {dataset.recordings[n].name for n in np.setdiff1d(signal.recordings, moments.spans.recordings)}
    by_class = event_figures([tallies], bundle.classes) or {}
    return {
        "name": name,
        "moments": len(moments),
        **{
            key: sum(figures[key] for figures in by_class.values())
            for key in ("caught", "repeated", "mistaken", "false_alarms")
        },
        "hours": round(tallies[0].hours, 2),
        "within_3_s": sum(delay <= 3 for delay in delays),
        "delay_seconds": round(float(np.median(delays)), 2) if delays else None,
        "other_files": len(quiet),
        "other_files_with_alarms": len(quiet & {a.file for tally in tallies for a in tally.false_alarms}),
        "thresholds": [tally.threshold for tally in tallies],
        "set_off_by": {name: figures["set_off_by"] for name, figures in by_class.items()},
        "trade_off": [[tally.caught_at, tally.false_at] for tally in tallies],
    }


def weda(data: Path) -> Iterator[Line]:
    falls, (known, new) = load_dataset(data / "weda_fall").renamed(FALLS_ALONE), daily_life(data)
    bundle = detector(falls.joined(known), WEDA_TEST, events="fall", false_alarms=0.25)
    yield scored("WEDA's falls, and its stumbles and jumps", bundle, falls.select(people=WEDA_TEST))
    yield scored("The same model, in daily life", bundle, new)
    other = load_dataset(data / "fallalld_wrist").select(people=FALLALLD_TEST).renamed(FALLS_ALONE)
    yield scored("The same model, on FallAllD", bundle, other)


def fallalld(data: Path) -> Iterator[Line]:
    """An alarm in 3% of its trials of 20 s is about five an hour."""
    trials = load_dataset(data / "fallalld_wrist").select(["acc_*"]).renamed(FALLS_ALONE)
    bundle = detector(trials, FALLALLD_TEST, events="fall", false_alarms=5)
    yield scored("FallAllD, labelled by file", bundle, trials.select(people=FALLALLD_TEST))


def spliced(gesture: Recording, daily: Recording, random: np.random.Generator) -> Recording:
    """Half a minute of daily life, which fades into the gesture and out of it again."""
    half, fade = round(15 * daily.rate_hz), round(FADE_SECONDS * daily.rate_hz)
    start = random.integers(len(daily.samples) - 2 * half)
    before, after = np.split(np.array(daily.samples[start : start + 2 * half]), 2)
    shares = np.linspace(0, 1, fade + 2)[1:-1, None]
    before[-fade:] += shares * (gesture.samples[0] - before[-fade:])
    after[:fade] += shares[::-1] * (gesture.samples[-1] - after[:fade])
    assert gesture.labels is not None
    labels = np.pad(gesture.labels, half, constant_values=-1)
    return replace(gesture, samples=np.concatenate([before, gesture.samples, after]), labels=labels)


def with_a_label(dataset: Dataset) -> Dataset:
    kept = (one for one in dataset.recordings if one.labels is not None and one.labels.max() >= 0)
    return replace(dataset, recordings=tuple(kept))


def gestures(data: Path) -> Iterator[Line]:
    every, (known, new) = load_dataset(data / "utd_mhad_wrist"), daily_life(data)
    six = with_a_label(every.select(classes=GESTURES))
    bundle = detector(six.joined(known), UTD_TEST, events=GESTURES, false_alarms=0.5)
    random, hosts = np.random.default_rng(0), [one for one in new.recordings if one.seconds > 60]
    tested = six.select(people=UTD_TEST).at_rate(new.rate_hz).recordings * PLACES
    made = (spliced(gesture, hosts[random.integers(len(hosts))], random) for gesture in tested)
    yield scored("Six gestures, spliced into daily life", bundle, Dataset(tuple(made)))
    yield scored("The same model, in daily life", bundle, new)
    others = every.select(people=UTD_TEST, classes=[name for name in every.classes if name not in GESTURES])
    yield scored("The same model, on 15 other gestures", bundle, with_a_label(others).as_background())


def cost(name: str, bundle: Bundle, stretches: Sequence[Any]) -> Line:
    trial = CortexM4(Model(bundle)).run(stretches)
    assert trial.footprint is not None
    compared = compare(bundle, stretches, trial.answers)
    return {
        "name": name,
        "flash_bytes": trial.footprint.flash_bytes,
        "ram_bytes": trial.footprint.ram_bytes,
        "instructions_per_second": trial.instructions_per_second,
        "events": sum(answer.fields["event"] != -1 for answer in trial.answers.values()),
        "decisions": compared.decisions,
        "mismatches": compared.mismatches,
    }


def cortex_m4(data: Path) -> Iterator[Line]:
    """Six channels at 50 Hz. The cost does not depend on the weights, so training is short."""
    kept = "fall=fall,walk=walk,jog=jog,stairs=stairs,*=background"
    dataset = load_dataset(data / "weda_fall").renamed(kept)
    stretches = [np.asarray(one.samples) for one in dataset.select(people="p11").recordings[::2]]
    yield cost("Activities alone", detector(dataset, WEDA_TEST, epochs=1), stretches)
    both = detector(dataset, WEDA_TEST, events="fall", count="walk,jog,stairs", epochs=8)
    yield cost("With falls and steps", both, stretches)


CASES = {"weda": weda, "fallalld": fallalld, "gestures": gestures, "cortex-m4": cortex_m4}


def print_tables(rows: Sequence[Line]) -> None:
    print("| | Caught | Twice | As another event | False alarms | Median delay |\n|---|--:|--:|--:|--:|--:|")
    for row in (row for row in rows if "caught" in row):
        found = [f"{row['caught']} of {row['moments']}", row["repeated"], row["mistaken"]]
        delay = f"{row['delay_seconds']:.1f} s" if row["caught"] else ""
        cells = (
            *(found if row["moments"] else [""] * 3),
            f"{row['false_alarms']} in {row['hours']:.3g} h",
            delay,
        )
        print("| " + " | ".join(map(str, [row["name"], *cells])) + " |")
    print("\n| | Flash | RAM | Instructions a second | Decisions that differ |\n|---|--:|--:|--:|--:|")
    for row in (row for row in rows if "flash_bytes" in row):
        sizes = " | ".join(f"{row[key] / 1024:.1f} KiB" for key in ("flash_bytes", "ram_bytes"))
        differ = f"{row['mismatches']} of {row['decisions']}"
        print(f"| {row['name']} | {sizes} | {row['instructions_per_second']:,} | {differ} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    rows = read(RESULTS)
    for case in arguments.cases:
        rows = [row for row in rows if row["case"] != case]
        rows += [{"case": case, **row} for row in CASES[case](arguments.data)]
        rows.sort(key=lambda row: list(CASES).index(row["case"]))
        RESULTS.write_text("".join(json.dumps(row) + "\n" for row in rows), "utf-8")
    print_tables(rows)


if __name__ == "__main__":
    main()
