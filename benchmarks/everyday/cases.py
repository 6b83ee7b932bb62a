"""What `everyday` is scored on. It learnt from none of these people."""

from dataclasses import dataclass

from tools.everyday.__main__ import TEST

OTHER = "other"  # movement that should be unknown


@dataclass(frozen=True)
class Case:
    title: str
    placement: str
    folder: str
    classes: dict[str, str]  # for each of the model's classes, and OTHER: the set's own, as globs
    people: tuple[str, ...] = ()  # for a set that it learnt from; by default everyone


def held_out(folder: str) -> tuple[str, ...]:
    return tuple(person.removeprefix(f"{folder} ") for person in TEST if person.startswith(f"{folder} "))


_WISDM = {"still": "sitting standing", "walking": "walking", "running": "jogging", "stairs": "stairs"}
SEATED = (  # in WISDM 2019
    *("sitting", "typing", "writing", "drinking"),
    *("eating_soup", "eating_chips", "eating_pasta", "eating_sandwich"),
)

CASES = (
    Case(
        "HAPT",
        "waist",
        "hapt",
        {"still": "sitting standing laying", "walking": "walking", "stairs": "*stairs"},
    ),
    Case(
        "USC-HAD",
        "hip",
        "usc_had",
        {
            "still": "sitting standing sleeping elevator_*",
            "walking": "walking_forward walking_left walking_right",
            "running": "running_forward",
            "stairs": "*stairs",
            OTHER: "jumping_up",
        },
    ),
    Case(
        "PDIoT",
        "chest",
        "pdiot_chest",
        {
            "still": "sit stand lie_*",
            "walking": "walk",
            "running": "run",
            "stairs": "stairs_*",
            OTHER: "other_*",
        },
    ),
    Case(
        "WEDA-FALL",
        "wrist",
        "weda_fall",
        {"walking": "walk", "running": "jog", "stairs": "stairs", OTHER: "jump clap hit_table"},
    ),
    Case("Shoulder exercises (the demo)", "wrist", "demo", {OTHER: "*"}),
    Case(
        "WISDM 2019, new people",
        "wrist",
        "wisdm19_watch",
        _WISDM | {OTHER: "brushing_teeth clapping dribbling folding_clothes playing_catch"},
        held_out("wisdm19_watch"),
    ),
    Case("WISDM 2019, new people", "pocket", "wisdm19_phone", _WISDM, held_out("wisdm19_phone")),
)
