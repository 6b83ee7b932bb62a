"""A site on loopback, in the system's Chromium, at a phone's size."""

import functools
import shutil
import threading
import time
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
SENSORS = "accelerometer", "gyroscope", "linear-acceleration"

# Keeps, in `heard`, what the page gives its recogniser and what it gets back.
OVERHEAR = """async () => {
  const { Recognizer } = await import("./edgehar.mjs");
  const [load, push] = [Recognizer.load, Recognizer.prototype.push];
  window.heard = { samples: [], times: [], labels: [] };
  Recognizer.load = (model, options) => {
    heard.rateHz = options?.rateHz;
    return load(model, options);
  };
  Recognizer.prototype.push = function (sample, times) {
    const made = push.call(this, sample, times);
    heard.samples.push([...sample]);
    heard.times.push(...times);
    heard.labels.push(...made.map(({ label }) => label));
    return made;
  };
}"""
_DISPATCH = """(rows) => {
  for (const [seconds, x, y, z, alpha, beta, gamma] of rows) {
    const readings = { accelerationIncludingGravity: { x, y, z }, rotationRate: { alpha, beta, gamma } };
    const event = new DeviceMotionEvent("devicemotion", readings);
    dispatchEvent(Object.defineProperty(event, "timeStamp", { value: 1000 * seconds }));
  }
}"""


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


class VirtualSensors:
    """Chromium's own, which it turns into `devicemotion` events at 60 Hz as it does a phone's."""

    def __init__(self, page):
        self._session = page.context.new_cdp_session(page)
        for sensor in SENSORS:
            self._session.send("Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor})

    def set(self, sample):
        """Three values go to each sensor in turn, in m/s² and rad/s."""
        for sensor, values in zip(SENSORS, np.reshape(sample, (-1, 3)).tolist(), strict=False):
            reading = {"xyz": dict(zip("xyz", values, strict=True))}
            self._session.send("Emulation.setSensorOverrideReadings", {"type": sensor, "reading": reading})

    def play(self, samples, rate_hz):
        """In real time. A busy machine skips samples, as a busy phone would."""
        start = time.monotonic()
        while (row := int((time.monotonic() - start) * rate_hz)) < len(samples):
            self.set(samples[row])
            time.sleep(max(0, start + (row + 1) / rate_hz - time.monotonic()))


def dispatch(page, samples, times):
    """Events made in the page, with their stamps, so that a minute of signal takes no minute."""
    page.evaluate(_DISPATCH, np.c_[times, samples[:, :3], np.degrees(samples[:, 3:])].tolist())
