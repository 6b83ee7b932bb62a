"""The companion app: the present activity, the day's totals, and fitting the model to its wearer.

On a phone it reads the sensors and the `bundle.zip` beside this file. On the desktop it replays a person:

    python main.py --bundle demo-int8 --data demo
"""

import argparse
import math
import os
import warnings
from datetime import date
from pathlib import Path

os.environ["KIVY_NO_ARGS"] = "1"

from companion.sensors import PhoneSensors, Sensors, replay_of
from companion.tracker import State, Step, Tracker
from companion.walkthrough import TAKE_SECONDS
from kivy.app import App
from kivy.clock import Clock
from kivy.config import Config
from kivy.properties import BooleanProperty, ListProperty, NumericProperty, StringProperty
from kivy.utils import platform

from edgehar import InputWarning, Recognizer


class CompanionApp(App):
    """companion.kv lays out these properties."""

    activity = StringProperty()
    detail = StringProperty()
    notice = StringProperty()
    step = StringProperty()
    share = NumericProperty()
    totals = ListProperty()
    can_start = BooleanProperty(False)
    fitting = BooleanProperty(False)

    def __init__(self, bundle: bytes | Path, sensors: Sensors, folder: Path | None) -> None:
        super().__init__()
        self.tracker = Tracker(bundle, sensors, folder or Path(self.user_data_dir))
        warnings.showwarning = self._show_warning

    def on_start(self) -> None:
        from kivy.core.window import Window

        Window.clearcolor = 0.98, 0.98, 0.97, 1
        Clock.schedule_interval(self._refresh, 0.2)
        self.on_resume()

    def on_resume(self) -> None:
        self.tracker.start()

    def on_pause(self) -> bool:
        self.tracker.stop()
        return True

    def on_stop(self) -> None:
        self.tracker.stop()

    def _show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        if isinstance(message, InputWarning):
            self.tracker.notice = str(message)

    def _refresh(self, _: float) -> None:
        state = self.tracker.state(date.today())
        self.root.current = "walkthrough" if state.step else "today"
        if state.step:
            self._show_step(state.step)
        else:
            self._show_day(state)

    def _show_day(self, state: State) -> None:
        latest, self.notice = state.latest, state.notice
        if latest is None:
            self.activity, self.detail, self.share = "One moment", "Listening to the sensors", 0
        elif latest.activity is None:
            self.activity, self.detail, self.share = "Unknown", "Not an activity that I know", 0
        else:
            self.activity, self.detail = spoken(latest.activity), f"{latest.confidence:.0%} sure"
            self.share = latest.confidence
        if latest and latest.count:
            self.detail = f"{latest.count:,} so far"
        longest = max(state.totals.values(), default=0) or 1
        titles = {name: f"{spoken(name)} ({count:,})" for name, count in state.counts.items()}
        spent = state.totals | {name: 0.0 for name in state.counts if name not in state.totals}
        self.totals = [
            {
                "activity": titles.get(name, spoken(name)),
                "duration": duration(seconds),
                "share": seconds / longest,
            }
            for name, seconds in spent.items()
        ]

    def _show_step(self, step: Step) -> None:
        self.can_start, self.fitting = step.phase == "waiting", step.phase == "done"
        self.step = "" if self.fitting else f"Activity {step.number} of {step.count}"
        self.activity = spoken(step.activity or "thank you")
        self.share = 1 - step.seconds_left / TAKE_SECONDS if step.phase == "recording" else 0
        self.detail = {
            "waiting": f"Press Start, then do this for {TAKE_SECONDS} seconds as you usually would.",
            "ready": f"Get ready: {math.ceil(step.seconds_left)}",
            "recording": f"Keep going: {math.ceil(step.seconds_left)}",
            "done": "Fitting the model to you",
        }[step.phase]


def spoken(name: str) -> str:
    return name.replace("_", " ").capitalize()


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes}:{rest:02}"


def main() -> None:
    parser = argparse.ArgumentParser(description="The companion app, replaying one person of a data set.")
    parser.add_argument("--bundle", type=Path, default=Path(__file__).with_name("bundle.zip"))
    parser.add_argument("--data", default="demo", help="as for `edgehar train`")
    parser.add_argument("--person", help="by default the last")
    parser.add_argument("--folder", type=Path, help="for the totals and the fit")
    arguments = parser.parse_args()
    try:
        bundle = arguments.bundle.read_bytes() if arguments.bundle.is_file() else arguments.bundle
        model = Recognizer(bundle)
        if platform in ("android", "ios"):
            import plyer

            sensors: Sensors = PhoneSensors(model.channels, platform, plyer)
        else:
            sensors = replay_of(arguments.data, arguments.person, model.channels, model.rate_hz)
            Config.set("graphics", "width", "360")
            Config.set("graphics", "height", "680")
    except ValueError as error:
        parser.error(str(error))
    CompanionApp(bundle, sensors, arguments.folder).run()


if __name__ == "__main__":
    main()
