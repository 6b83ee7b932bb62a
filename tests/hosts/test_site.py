"""The site of `edgehar app --platform web`, in Chromium."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from edgehar import Recognizer
from edgehar.pipeline import write_app
from edgehar.runtime.bundle import Bundle
from tests.hosts.browser import OVERHEAR, PHONE, VirtualSensors, chromium, dispatch, serving
from tests.hosts.cases import jittered, workout
from tests.live import eventful_bundle
from tests.native.toolchains import need

pytestmark = pytest.mark.filterwarnings("ignore::edgehar.InputWarning")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148"
ASKS = (
    "DeviceMotionEvent.requestPermission = async () => (navigator.userActivation.isActive ? '{}' : 'denied')"
)
MARKUP = "<img src=x onerror=alert(1)>"
AT_REST = 0, 0, 9.8, 0, 0, 0, 0, 0, 0


@pytest.fixture(scope="module")
def browser():
    need("chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a bundle's site. `visit.server.close()` takes the server away."""
    errors = []
    with ExitStack() as stack:

        def open_site(bundle, script="", **settings):
            write_app(bundle, "web", tmp_path / "site")
            page = stack.enter_context(browser.new_context(**PHONE, **settings)).new_page()
            page.on("pageerror", errors.append)
            page.add_init_script(script)
            page.goto(open_site.server.enter_context(serving(tmp_path)) + "site/")
            return page

        open_site.server = stack.enter_context(ExitStack())
        yield open_site
    assert not errors


def start_by_dispatch(page, samples, rate_hz=60):
    page.click("#toggle")
    dispatch(page, samples[:30], np.arange(30) / rate_hz)


def totals(page):
    """Each row's count and time, by its name."""
    texts = np.reshape(page.locator("#totals li > *").all_text_contents(), (-1, 3)).tolist()
    return {name: (count, time) for name, count, time in texts}


def test_the_virtual_sensors_reach_the_model_in_its_units_and_axes(visit):
    page, reading = visit("everyday"), [1.0, -2.0, 9.0, 0.5, -1.0, 2.0]
    VirtualSensors(page).set([*reading, 0, 0, 0])
    rate_hz, sample = page.evaluate("""async () => {
      const motion = await (await import("./motion.mjs")).openMotion();
      const channels = ["gyro_x", "gyro_y", "gyro_z", "acc_x", "acc_y", "acc_z"];
      return [motion.rateHz, [...(await new Promise((resolve) => motion.listen(channels, resolve)))]];
    }""")
    assert rate_hz > 10 and sample == pytest.approx(np.roll(reading, 3), abs=0.01)


def test_with_no_server_it_recognises_a_real_recording_as_python_does(visit, shared):
    page, bundle = visit("everyday"), Bundle.load("everyday")
    expect(page.locator("#offline")).to_be_visible()
    visit.server.close()
    page.context.new_cdp_session(page).send("Network.clearBrowserCache")
    page.reload()
    walks = np.load(shared / "data" / "motion" / "oxford_steps.npz")
    walk = walks["samples"][1000:1460] * walks["scale"]  # nine seconds at 50 Hz
    sensors = VirtualSensors(page)
    sensors.set(AT_REST)
    page.evaluate(OVERHEAR)
    page.click("#toggle")
    expect(page.locator("#toggle")).to_have_text("Stop")
    sensors.play(walk, 50)

    shown, heard = page.evaluate("[document.getElementById('activity').textContent, heard]")
    made = Recognizer(bundle, rate_hz=heard["rateHz"]).push(heard["samples"], heard["times"])
    assert np.ptp(heard["samples"], axis=0).max() > 5
    assert made and heard["labels"] == [prediction.label for prediction in made]
    assert shown == (made[-1].activity or "something else")
    assert set(totals(page)) == {"still", "walking", "running", "stairs", "something else"}


@pytest.mark.parametrize("is_iphone", [False, True])
def test_it_shows_the_times_counts_and_events_that_python_finds(visit, is_iphone):
    bundle = replace(eventful_bundle(counts=True), classes=("sit", "walk", "run", MARKUP))
    times = jittered(60)
    samples = workout(times=times)
    page = visit(bundle, ASKS.format("granted"), user_agent=IPHONE) if is_iphone else visit(bundle)
    start_by_dispatch(page, samples)
    expect(page.locator("#toggle")).to_have_text("Stop")
    dispatch(page, samples * ([-1, -1, -1, 1, 1, 1] if is_iphone else 1), 100 + times)
    expect(page.locator("#event")).to_contain_text("run at")

    recognizer = Recognizer(bundle, rate_hz=60)
    made, shown = recognizer.push(samples, times), totals(page)
    for activity, decisions in Counter(prediction.activity for prediction in made).items():
        assert shown[activity or "something else"][1] == f"0:{round(decisions * recognizer.hop / 50):02}"
    assert shown["run"][0] == f"× {sum(prediction.event == 'run' for prediction in made)}"
    assert shown[MARKUP][0] == f"× {made[-1].count}"
    expect(page.locator("#activity")).to_have_text("Paused")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    page.click("#clear")
    assert totals(page)[MARKUP] == ("", "0:00")


def test_without_https_it_says_why_there_are_no_sensors(visit):
    page = visit("everyday", "Object.defineProperty(window, 'isSecureContext', { value: false })")
    expect(page.locator("#notice")).to_contain_text("only over HTTPS")
    expect(page.locator("#toggle")).to_be_disabled()


@pytest.mark.parametrize(
    ("script", "words"), [(ASKS.format("denied"), "was refused"), ("", "No motion data")]
)
def test_where_no_samples_come_it_says_why_and_can_try_again(visit, script, words):
    page = visit("everyday", script)
    page.click("#toggle")
    expect(page.locator("#notice")).to_contain_text(words)
    expect(page.locator("#toggle")).to_be_enabled()


def test_a_phone_without_a_gyroscope_is_told_that_the_model_needs_one(visit):
    page = visit(eventful_bundle())
    start_by_dispatch(page, workout()[:, :3])
    expect(page.locator("#notice")).to_contain_text("needs a gyroscope")


def test_a_browser_that_gives_few_samples_is_told_so(visit):
    page = visit(eventful_bundle())
    start_by_dispatch(page, workout(), rate_hz=10)
    expect(page.locator("#notice")).to_contain_text("only 10 samples a second")
