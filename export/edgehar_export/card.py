"""The one-page model card of a bundle."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from edgehar.data.provenance import Provenance
from edgehar.runtime.bundle import Bundle
from edgehar.runtime.bundle.whole_window import NEEDS_STUDENT
from edgehar.runtime.channels import unit_of
from edgehar.runtime.counting.settings import Method


def _text(value: object) -> str:
    """Users' text, with all that Markdown or HTML could act on written as character references."""
    return re.sub(r"[^\w .,/^-]|(?<![^\W_])_|_(?![^\W_])", lambda found: f"&#{ord(found[0])};", str(value))


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(_text, values)) or "none"


def _percent(share: float | None) -> str:
    return "not measured" if share is None else f"{share:.1%}"


def model_card(bundle: Bundle) -> bytes:
    form = ("int8" if bundle.network.is_int8 else "float") + ("" if bundle.streams else ", whole windows")
    title = f"# Activity recogniser: {_text(bundle.about.get('kind'))}, {form}"
    sections = (
        [title],
        _facts(bundle),
        _caveats(bundle),
        *_events(bundle),
        *_counting(bundle),
        _checks(bundle),
        _use(bundle),
    )
    return "\n".join(line for lines in sections for line in (*lines, "")).encode(errors="backslashreplace")


def _facts(bundle: Bundle) -> list[str]:
    network, about, teacher = bundle.network, bundle.about, bundle.about.get("teacher")
    channels = (f"{_text(name)} ({unit_of(name) or 'as recorded'})" for name in bundle.channels)
    macs = f", {bundle.graph.macs():,} multiply-accumulates a window" if bundle.streams else ""
    rows = {
        "Classes": _listed(bundle.classes),
        "Channels, in order": ", ".join(channels),
        "Rate": f"{bundle.rate_hz:g} Hz",
        "Window": f"{network.window} samples, {network.window / bundle.rate_hz:.3g} s",
        "Step": f"{network.front.step} samples",
        "Size": f"{network.parameters:,} parameters{macs}",
        "Trained on": _text(about.get("data", "not recorded")),
        **{f"{part.capitalize()} people": len(people) for part, people in about.get("split", {}).items()},
    }
    if settings := Provenance.within(about).settings:
        rows["Its files were read with"] = _listed(settings)
    if "wearer" in about:
        rows["Fitted to one wearer"] = _text(about["wearer"])
    if teacher:
        rows["Distilled from"] = f"{_text(teacher['kind'])}, of {teacher['parameters']:,} parameters"
        rows["Test accuracy of that teacher"] = _percent(teacher["accuracy"])
    rows["Test accuracy in float"] = _percent(about.get("float_accuracy"))
    if network.is_int8:
        rows["Test accuracy in int8"] = _percent(about.get("int8_accuracy"))
    if untested := about.get("untested_classes"):
        rows["**Never tested, and so in no accuracy**"] = _listed(untested)
    return ["| | |", "|---|---|", *(f"| {name} | {value} |" for name, value in rows.items())]


def _caveats(bundle: Bundle) -> list[str]:
    split = bundle.about.get("split", {})
    if "wearer" in bundle.about:
        people = "**This copy was fitted to one wearer, and has not been scored on test people since.**"
    elif bundle.about.get("new_wearers"):
        people = "The test people took no part in training, in choosing the checkpoint or in quantisation."
    elif "seen_before" in bundle.about or not {*split.get("test", ())} & {*split.get("training", ())}:
        people = "**The model may have seen the test people, so these figures do not speak for new wearers.**"
    else:
        people = "**No test person was held out, so these figures do not speak for new wearers.**"
    shared = {*split.get("validation", ())} & {*split.get("training", ())}
    return [
        people,
        *["The same people trained and validated, on different parts of their time."] * bool(shared),
        "Expect less from people, placements and sensors unlike those in the training data.",
        "Acceleration has Android's signs: a phone lying face up reads +9.8 m/s^2 on z.",
    ]


def _events(bundle: Bundle) -> list[list[str]]:
    """One section, or none."""
    if not bundle.live.events:
        return []
    rows = [
        f"| {_text(name)} | {trigger.threshold:.8g} | {trigger.refractory / bundle.rate_hz:.3g} s | "
        f"{_event_scores(bundle.about.get('events', {}).get(name))} |"
        for trigger in bundle.live.events
        for name in [bundle.classes[trigger.label]]
    ]
    limits = [
        "This table is of the test people, as streams. The accuracy of windows says little of an event.",
        "Events are reported in Python and in C; the ONNX and TFLite files alone give only probabilities.",
        "**Acted falls are not real ones**, and the same holds for any event that was performed for the "
        "recording: expect to catch fewer in life, with more false alarms. **This is not a medical device.** "
        "Nobody's safety should rest on it.",
    ]
    head = "| Event | Threshold | Refractory time | Caught | False alarms |"
    return [["## Events", "", head, "|---|---|---|---|---|", *rows, "", *limits]]


def _event_scores(figures: Mapping[str, Any] | None) -> str:
    if not figures:
        return "not measured | not measured"
    caught = f"{figures['caught']} of {figures['caught'] + figures['missed']}"
    return f"{caught} | {figures['false_alarms']} in {figures['hours']:.3g} hours"


def _counting(bundle: Bundle) -> list[list[str]]:
    """One section, or none."""
    if not (counting := bundle.live.counting):
        return []
    kinds = {Method.AXES: "repetitions", Method.MAGNITUDE: "repetitions, by magnitude", Method.STEPS: "steps"}
    rows = [
        f"| {_text(name)} | {kinds[rhythm.method]} | {counting.seconds(rhythm, bundle.rate_hz):.2f} s |"
        for name, rhythm in zip(bundle.classes, counting.rhythms, strict=True)
        if rhythm.method
    ]
    watched = _listed(dict.fromkeys(bundle.channels[channel] for channel in counting.channels))
    limits = (
        f"Counts come from {watched}, in Python and in C; the ONNX and TFLite files alone do not count. "
        "A class is counted in steps if its name has an English word for a way of walking. "
        "Fewer than three repetitions or six steps in a row are not counted, and a pace far from the usual "
        "one is miscounted. `edgehar evaluate` scores the counts where the labels table has them."
    )
    return [["## Counts", "", "| Class | Counted as | Usual cycle |", "|---|---|---|", *rows, "", limits]]


def _checks(bundle: Bundle) -> list[str]:
    reference = "the graph" if bundle.streams else "torch"
    return [
        "## Checks at export",
        "",
        f"| File | Runtime | Windows | Same label as {reference} | Largest difference in a probability |",
        "|---|---|---|---|---|",
        *(
            f"| `{check['file']}` | {check['runtime']} | {check['windows']} | {check['agreement']:.1%} | "
            + ("bit-exact |" if check["bit_exact"] else f"{check['largest_difference']:.2g} |")
            for check in bundle.about["checks"]
        ),
    ]


def _use(bundle: Bundle) -> list[str]:
    shape = f"float32 [1, {bundle.network.window}, {len(bundle.channels)}]"
    if bundle.streams:
        needs, players = "", " `edgehar firmware --run` and `edgehar check-board` play the replay."
        apps = f"`window.onnx` and `window.tflite` take {shape} and give"
        firmware = "compile the files of `c/`, and start from `c/edgehar.h`."
        firmware += " `c/loader/` runs `model.edgehar` in place of the compiled model."
    else:
        needs, players = " It needs ONNX Runtime.", ""
        apps = f"`window.onnx` takes {shape} and gives"
        firmware = f"this model cannot stream. {NEEDS_STUDENT}"
    return [
        "## Use",
        "",
        f"- Python: `edgehar.Recognizer(THIS_FOLDER).push(samples)`, with samples as [time, channel].{needs}",
        f"- Apps: {apps} the probabilities of the classes above.",
        f"- Firmware: {firmware}",
        "- To check a port, feed it the `samples` of `known.json` and compare with its `probabilities`.",
        f"- `known.json` and `replay.npy` hold {_signal(bundle)}, and after `edgehar calibrate` a few "
        f"windows of the wearer's too.{players}",
    ]


def _signal(bundle: Bundle) -> str:
    if bundle.about.get("made_up_signal"):
        return "made-up signal"
    return "a few windows of the training people's real signal, without names"
