"""What to try next. Each rule speaks only where the report's own figures call for it, and quotes them."""

from collections.abc import Iterator

import numpy as np

from edgehar.evaluate.findings import NOISE_LEVELS, TURNS
from edgehar.evaluate.report.accuracy import FAR_BELOW
from edgehar.evaluate.report.causes import HARMFUL
from edgehar.evaluate.report.facts import Facts
from edgehar.evaluate.report.markup import Content, Html, kibibytes, percent, person, points, section, tag
from edgehar.evaluate.report.ranking import Row, close_to_best

_NOTABLE = 0.05  # of accuracy
_LOW_CEILING = 0.9
_INT8_LOSS = 0.01
_CONFUSED = 0.1  # of a class
_BROKEN = 0.3  # below the median; such a person's mistakes say nothing of the classes
_FAR = 1.0  # proxy A-distance


def next_steps(facts: Facts, models: list[Row]) -> Html:
    steps = [*_odd_one(facts), *_choice(models), *_evidence(facts), *_errors(facts)]
    steps += _faults(facts) if facts.found else ()
    if facts.found and not facts.cost:
        steps.append(
            _step(
                "For a microcontroller, measure its student.",
                "This model cannot stream, so it exports as a whole-window ONNX file. With ",
                _code("--int8"),
                ", evaluate and export distil it into a small model that does.",
            )
        )
        return section("What to try next", tag("ol", steps))
    command = facts.evaluation.export_line
    export = (
        _code(command or "edgehar export --model KIND --data YOUR_DATA --int8"),
        " writes the bundle, and ",
    )
    steps.append(
        _step(
            "Try it on the device." if steps else "Nothing here stands out, so try it on the device.",
            None if command == "" else export,
            _code("edgehar stream"),
            " shows it live.",
        )
    )
    return section("What to try next", tag("ol", steps))


def _step(action: str, *reason: Content) -> Html:
    return tag("li", tag("b", action), " ", reason)


def _code(text: str) -> Html:
    return tag("code", text)


def _choice(models: list[Row]) -> Iterator[Html]:
    if len(models) < 2:
        return
    best, close = models[0], close_to_best(models)
    smallest = min([best, *close], key=lambda row: row["flash_bytes"] or np.inf)
    if (smallest["flash_bytes"] or np.inf) < 0.9 * (best["flash_bytes"] or 0):
        yield _step(
            f"Consider {smallest['model']}.",
            f"It takes {kibibytes(smallest['flash_bytes'])} against {kibibytes(best['flash_bytes'])}, and "
            f"its gap of {points(smallest['behind_best'])} may be chance.",
        )
    if len(best["seeds"]) == 1 and models[1]["behind_best"] < _NOTABLE:
        gap = points(models[1]["behind_best"])
        yield _step("Add seeds.", f"The lead is {gap} with one seed. Try ", _code("--seeds 3"), ".")


def _evidence(facts: Facts) -> Iterator[Html]:
    margin, count = facts.estimates[0].margin, len(facts.people)
    if not facts.evaluation.new_wearers:
        yield _step(
            "Score people that the model has never seen.", "These figures do not speak for new wearers."
        )
    elif margin is None:
        yield _step("Test on more people.", "One person gives no interval.")
    elif margin > _NOTABLE:
        yield _step(
            "Test on more people.",
            f"With {count}, accuracy is known only to within {points(margin)}. It takes up to four times as "
            "many to halve that.",
        )
    groups = facts.mean("groups") or {}
    if groups.get("training", 1) < _LOW_CEILING:
        yield _step(
            "Let the model learn more.",
            f"It gets only {percent(groups['training'])} of its own training windows right. Try more ",
            _code("--epochs"),
            ", ",
            _code("--preset large"),
            " or a longer ",
            _code("--window"),
            ", and check the labels.",
        )
    if (gap := groups.get("training", 0) - groups.get("test", 0)) > _NOTABLE:
        distances, where = facts.mean("distances"), ""
        if distances and max(distances) > _FAR:
            channel = facts.found[0].channels[int(np.argmax(distances))]
            where = f" People differ most in {channel} ({max(distances):.2f} of 2): check how it is worn."
        yield _step("Train on more people.", f"Accuracy falls by {points(gap)} from training to test.{where}")


def _odd_one(facts: Facts) -> Iterator[Html]:
    """It comes first, as one person's faulty files drag down every other figure."""
    worst = facts.people[0]
    if worst["accuracy"] < facts.median - FAR_BELOW:
        yield _step(
            f"Look at the recordings of {person(worst['person'])}.",
            f"They score {percent(worst['accuracy'])} against a median of {percent(facts.median)}, with "
            f"{facts.mistakes([worst['person']])[0]}. ",
            _code("edgehar inspect --plot"),
            " shows a slipped sensor, an iPhone's opposite signs or a wrong label. If there is none, ",
            _code("edgehar calibrate"),
            " fits the model to one wearer.",
        )


def _errors(facts: Facts) -> Iterator[Html]:
    usual = [row["person"] for row in facts.people if row["accuracy"] >= facts.median - _BROKEN]
    shared = {(m.true, m.answer) for m in facts.mistakes(usual) if m.share >= _CONFUSED}
    if mistake := next((m for m in facts.mistakes() if (m.true, m.answer) in shared), None):
        yield _step(
            f"Separate {mistake.true} from {mistake.answer}.",
            f"The first is taken for the second {mistake.share:.0%} of the time. Record more of both, add a "
            "sensor where they differ, or merge them if the difference does not matter.",
        )
    if (facts.summary["calibration_error"] or 0) > _NOTABLE:
        yield _step(
            "Do not read confidence as a probability.",
            f"It is off by {points(facts.summary['calibration_error'])}. Choose any threshold from the "
            "reliability plot.",
        )


def _faults(facts: Facts) -> Iterator[Html]:
    both, unharmed = facts.mean("precisions"), facts.mean("unharmed")
    if both and both["float"] - both["int8"] > _INT8_LOSS:
        loss = points(both["float"] - both["int8"])
        yield _step("Export in float if there is room.", f"Int8 loses {loss}.")
    losses = [unharmed - value for value in facts.mean("turned") or ()]
    if harm := next((pair for pair in zip(TURNS[:-1], losses, strict=False) if pair[1] > _NOTABLE), None):
        yield _step(
            "Fix how the sensor is worn, or record it at more angles.",
            f"Turning it by up to {harm[0]}° costs {points(harm[1])}.",
        )
    if (loss := unharmed - facts.mean("noisy")[0]) > _NOTABLE:
        yield _step(
            "Train on recordings from the final device.",
            f"Noise of {NOISE_LEVELS[0]:.0%} of the usual movement costs {points(loss)}, "
            "so a noisier sensor would too.",
        )
    dead = facts.mean("dead")
    if len(dead) > 1 and (loss := unharmed - min(dead)) > HARMFUL:
        channel = facts.found[0].channels[int(np.argmin(dead))]
        yield _step(f"Watch for a failure of {channel}.", f"Without it the model loses {points(loss)}.")
