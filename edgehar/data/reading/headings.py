"""What a column's title or a file's name says: a quantity, an axis, a unit, a placement or a role."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from edgehar.runtime.input.units import FACTORS

_SECOND = r"s(?:ec(?:ond)?s?)?"
_UNITS = {
    "m/s^2": rf"m(?:eters?|etres?)?(?:/|p|per)?{_SECOND}(?:-?2|/?s|sq(?:uared)?|[^\x00-\x7f]{{1,2}})|м/с2",
    "g": r"gs?|g-?force",
    "mg": r"mg|milli-?gs?",
    "mdeg/s": rf"mdps|mdeg(?:/|per)?{_SECOND}",
    "deg/s": rf"dps|(?:deg(?:rees?)?|grad|[^\x00-\x7f]{{1,2}}|o)(?:/|per|p){_SECOND}|degs(?:ec)?(?:-1)?",
    "rad/s": rf"rad(?:ians?)?(?:/|per|p)?{_SECOND}(?:-1)?|рад/с",
    "s": _SECOND + "|sek|с",
    "ms": rf"m{_SECOND}|milli(?:s|{_SECOND})",
    "us": rf"[uμ]{_SECOND}|micro(?:s|{_SECOND})",
    "ns": rf"n{_SECOND}|nano(?:s|{_SECOND})",
    "min": r"min(?:ute)?s?",
    "ticks": r"ticks?",
    "uT": r"[uμmn]t|microtesla|m?gauss|localflux",
    "other": r"deg(?:rees?)?|rad|°|m|cm|mm|m/s|[muμ]?v|k?pa|hpa|°c|lux|%"
    r"|nounits?|a\.?u\.?|lsb|counts?|hz|bpm|db",
}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}

_ACC = r"acc(?!ur|um|ou|ess)\w*|acel\w*|accl|acl|beschleunigung\w*|versnelling\w*|przyspiesz\w*|zrychleni"
_ACC += r"|ivme\w*|ускорени\w*|акселерометр|\w*加速度\w*"
_GYRO = r"gyr\w*|giro\w*|gyo|zyroskop|drehrate|winkelgeschw\w*|omega|гироскоп|\w*(?:角速度|陀螺)\w*"
_MAG = r"mag|magn|magne\w*|compass|\w*磁\w*"
_LINEAR = r"lin|linea\w*|user|free|body|dynamic|линеиное"
_DERIVED = re.compile(
    r"\b(quat\w*|euler|angles?|orient\w*|attitude|magnitude|norm|abs\w*|bias|drift|offset|jerk|std|var|variance"
    r"|cov\w*|mean|avg|min|max|accuracy|error|pos|position|vector|delta|inc|integral|heading|range"
    r"|angular acc\w*)\b"
)
_FILLER = re.compile(
    rf"{_ACC}|{_GYRO}|{_MAG}|{_LINEAR}|grav\w*|[agwmf]|gf|force|axis|achse|eje|raw|cal|uncal\w*|calibrated|ln|wr"
    r"|total|data|values?|sensor|motion|inertial|rotation|rot|rate|angular|ang|vel\w*|speed|field|array|including|with|without|in"
)
_SIDE_SENSORS = re.compile(
    r"barometer|pressure|location|gps|orientation|light|proximity|microphone|pedometer|battery|temp|temperature"
    r"|eda|bvp|hr|ibi|ecg|ppg|emg|heart"
)
BODY_PARTS = re.compile(
    r"[lr]?(wrist|ankle|hip|waist|chest|torso|trunk|thigh|shin|shank|foot|arm|forearm|leg|hand|head|neck|knee"
    r"|pelvis|lumbar|sternum|pocket|shoulder)|watch|phone|headphone"
)
SIDES = {"left", "right", "upper", "lower", "l", "r"}
_ROLES = {
    "counter": r"((packet|sample|frame|logging|seq\w*) ?(counter|count|index|number|num|no|nr|id)?"
    r"|counter|index|idx|n)",
    "time": r".*\b(\w*time\w*|t|ts|epoch?|epoc|elapsed|date\w*|datum|zeit\w*|uhrzeit"
    r"|tiempo|temps|tempo|tijd|czas|время|\w*时间\w*|\w*時間|時刻"
    r"|millis\w*|micros|nanos|seconds|secs?|stamp|ticks?|clock|yyyy|utc|unix)\b.*|[mun]?s",
    "label": r"((activity|class|gesture|exercise|action) ?(label|name|id|type|code)?|labels?|gt|ground ?truth"
    r"|annotation|target|aktivitat|actividad|activite|act)",
    "type": r"(sensor|data|event|record) ?(type|kind|code)( ?id)?|type|sensor",
    "device": r"device|(device|sensor|imu|node) ?(id|name|number|no|address)|mac( address)?|placement",
    "person": r"(subject|subj|user|person|participant|volunteer|patient|wearer|proband)"
    r" ?(id|name|code|no|number)?|pid",
}
_SHORT = r"a|g|w|m|q|b|f|gf|la|ac|gy|rot|grav\w*|\w*acc\w*|acel\w*|gyr\w*|giro|mag\w*"


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]  # without the axis and the unit
    axis: str
    unit: str  # a key of `_UNITS`, or empty
    role: str  # `time`, `counter`, `label`, `person`, `device`, `type` (of sensor), or empty


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))


def unit_named(text: str) -> str:
    plain = re.sub(r"[\s_^()\[\]*·]", "", _plain(text).lower()).replace("−", "-")
    if plain in ("mss", "ms"):  # m/s/s with its strokes lost, and milliseconds
        return "ms" if plain == "ms" else "m/s^2"
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, plain)), "")


def is_unit(text: str) -> bool:
    return bool(unit_named(text))


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", _plain(text))
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", spaced.lower())


def _without_unit(title: str) -> tuple[str, str]:
    if bracket := re.search(r"[(\[{](.*)[)\]}]", title):
        inner = bracket[1].strip()
        if inner.lower() not in ("x", "y", "z") and not (inner.isdigit() and bracket.end() == len(title)):
            unit = unit_named(inner) or next(
                filter(None, map(unit_named, re.split(r"[,;]|\) \(| in ", inner))), ""
            )
            return title[: bracket.start()] + " " + title[bracket.end() :], unit
    for cut in re.finditer(r"[\s_/,.-]+|(?<=[a-z])(?=[A-Z])", title):
        unit = unit_named(title[cut.end() :])
        if cut.start() and unit not in ("", "other", "min"):
            return title[: cut.start()], unit
    return title, ""


@lru_cache(maxsize=4096)
def parse(title: str) -> Heading:
    typed = re.search(r"%[a-z]+\((\w+)\)", title[:200])  # a format string, as in `%float(GyroX)`
    name, unit = _without_unit(typed[1] if typed else title.strip()[:200])
    words, axis = words_of(name), ""
    for position in reversed(range(len(words))):
        word = words[position]
        if match := re.fullmatch(rf"({_SHORT}|)([xyz])|([xyz])(acc\w*|gyr\w*|mag\w*|axis)", word):
            axis = match[2] or match[3]
            words[position : position + 1] = filter(None, [match[1] or match[4]])
            break
    if axis:  # elsewhere, these two could be somebody's initials
        words = [{"ac": "acc", "gy": "gyro"}.get(word, word) for word in words]
    if unit in SECONDS and axis and not words:  # `X [s]` is a plot's time axis
        return Heading(("time",), "", unit, "time")
    role = "" if axis else next((r for r, rule in _ROLES.items() if re.fullmatch(rule, " ".join(words))), "")
    if role == "time" and not unit:
        unit = next((u for u in map(unit_named, words) if u in SECONDS or u == "ticks"), "")
    elif role == "counter" and unit in SECONDS:
        role = "time"
    return Heading(tuple(words), axis, unit, role)


def quantity_in(words: Sequence[str], unit: str = "") -> str:
    """`acc`, `linear` (said to lack gravity), `gravity`, `gyro`, `mag`, `other`, or empty where unsaid."""
    text = " ".join(words)

    def has(pattern: str) -> bool:
        return bool(re.search(rf"\b({pattern})\b", text))

    if _DERIVED.search(text):
        return "other"
    if unit == "uT" or (has(_MAG) and not has(f"{_ACC}|{_GYRO}")):
        return "mag"
    if unit in FACTORS["gyro"] or has(rf"{_GYRO}|rot\w* ?(rate|speed)|ang\w* ?(vel\w*|rate|speed)"):
        return "gyro"
    if has(r"(without|no|ohne|sans|sin) (g|grav\w*)|(lin|linear|user|free|body)acc\w*|la"):
        return "linear"
    if has(r"grav\w*|schwerkraft|重力") and not has("including|incl|with"):
        return "gravity"
    if unit in FACTORS["acc"] or has(rf"{_ACC}|g ?f|g ?force|(total|raw)acc\w*"):
        return "linear" if has(_LINEAR) else "acc"
    return ""


def placement_in(words: Sequence[str]) -> tuple[str, ...]:
    """The words that say nothing of the sensor's kind."""
    return tuple(word for word in words if not _FILLER.fullmatch(word))


def body_place_in(name: str) -> set[str]:
    """`left` and `wrist` for `LeftWrist_02`; empty where the name has no body part."""
    words = set(words_of(name))
    parts = set(filter(BODY_PARTS.fullmatch, words))
    return parts and parts | (words & SIDES)


def is_sensor_word(word: str) -> bool:
    """A word that could be part of a sensor's name."""
    return bool((_FILLER.fullmatch(word) and len(word) > 2) or _SIDE_SENSORS.fullmatch(word))


def tells_sensors_apart(word: str) -> bool:
    """A word by which a column of times is one sensor's, and not the whole row's."""
    return bool(
        word.isdigit() or is_motion_word(word) or _SIDE_SENSORS.fullmatch(word) or BODY_PARTS.fullmatch(word)
    ) and word not in ("phone", "watch")


def is_motion_word(word: str) -> bool:
    """A word that could be nothing but a motion sensor's name."""
    return bool(re.fullmatch(rf"{_ACC}|{_GYRO}|{_MAG}|gravity|motion|inertial", word))


def has_foreign_motion_word(text: str) -> bool:
    """Whether it names a motion sensor in a script other than Latin."""
    words = (word for line in text.splitlines() for word in words_of(line))
    return any(not word.isascii() and is_motion_word(word) for word in words)


def names_a_sensor(title: str) -> bool:
    return quantity_in(parse(title).words) not in ("", "other")


def tick_seconds(text: str) -> float | None:
    """The worth of `ms`, or of one tick of `32768Hz`."""
    ticks = re.fullmatch(r"(\d+\.?\d*) ?(k|m)?hz", text.strip().lower())
    if ticks and 0 < float(ticks[1]) < math.inf:
        return 1 / (float(ticks[1]) * {"k": 1e3, "m": 1e6, None: 1}[ticks[2]])
    return SECONDS.get(unit_named(text))


def scaled_unit(text: str, quantity: str) -> float | None:
    """The worth in SI of `g`, `dps`, `1/64 g` or `0.061 mg`."""
    match = re.fullmatch(r"\s*(?:(\d+\.?\d*(?:e-?\d+)?)\s*(?:/\s*(\d+\.?\d*))?)?\s*(.+)", text)
    factor = FACTORS[quantity].get(unit_named(match[3])) if match else None
    if not match or not factor or not float(match[2] or 1):
        return None
    worth = factor * float(match[1] or 1) / float(match[2] or 1)
    return worth if 0 < worth < math.inf else None
