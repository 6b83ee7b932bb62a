import http.client
import json
import re
import socket
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgehar import EdgeharError
from edgehar.data import ReadOptions
from edgehar.sources import base, listener, phone
from edgehar.sources.listener import checked_address
from tests.sources.senders import Reader, motion, until

SAMPLES = motion(400, 100)
EPOCH = 1_700_000_000 * 10**9
GRAVITY = np.array([1, -2, 9.5])
ANDROID = {
    "totalacceleration": SAMPLES[:, :3],
    "accelerometer": SAMPLES[:, :3] - GRAVITY,
    "gyroscope": SAMPLES[:, 3:],
}
IPHONE = {
    "accelerometer": GRAVITY - SAMPLES[:, :3],
    "gravity": np.tile(-GRAVITY, (400, 1)),
    "gyroscope": SAMPLES[:, 3:],
}


def message(number, sensors=ANDROID, session="first", gyroscope_lag=0):
    """One second at 100 Hz."""
    payload = [
        {
            "name": name,
            "time": EPOCH + row * 10**7 + gyroscope_lag * (name == "gyroscope"),
            "values": dict(zip("xyz", values[row].tolist(), strict=True)),
        }
        for name, values in sensors.items()
        for row in range(100 * number, 100 * number + 100)
    ]
    payload.append({"name": "battery", "time": EPOCH, "values": {"batteryLevel": 0.5}})
    return {"messageId": number, "sessionId": session, "deviceId": "phone", "payload": payload}


def port_of(reader):
    return int(re.search(r"http://127\.0\.0\.1:(\d+)/", until(lambda: reader.told("Listening"))[0])[1])


def post(reader, body, path="/data", headers=()):
    connection = http.client.HTTPConnection("127.0.0.1", port_of(reader), timeout=30)
    try:
        connection.request("POST", path, body if isinstance(body, bytes) else json.dumps(body), dict(headers))
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.parametrize(("sensors", "signs"), [(ANDROID, None), (IPHONE, "ios")], ids=["Android", "iPhone"])
def test_either_phone_gives_acceleration_with_gravity_and_androids_signs(sensors, signs):
    with Reader("http:0", reading=ReadOptions(signs=signs)) as reader:
        assert [post(reader, message(number, sensors)) for number in range(4)] == [200] * 4
    assert_allclose(reader.samples, SAMPLES, atol=1e-5)
    assert_allclose(reader.times, np.arange(400) / 100, atol=1e-5)
    assert reader.blocks[0].rate_hz == 100 and len(reader.notices) == 1


def test_a_gyroscope_on_its_own_ticks_is_read_at_the_accelerometers():
    with Reader("http:0") as reader:
        for number in range(4):
            post(reader, message(number, gyroscope_lag=5 * 10**6))
    assert_allclose(reader.samples[:, :3], SAMPLES[1:, :3], atol=1e-5)
    halfway = (9 * (SAMPLES[1:-2] + SAMPLES[2:-1]) - SAMPLES[:-3] - SAMPLES[3:]) / 16  # on the cubic
    assert_allclose(reader.samples[1:-1, 3:], halfway[:, 3:], atol=1e-4)


def test_messages_that_overtake_or_repeat_change_nothing(monkeypatch):
    monkeypatch.setattr(phone, "OVERTAKING_SECONDS", 30)
    with Reader("http:0") as reader:
        for number in 0, 1, 3, 2, 2:
            post(reader, message(number))
    assert_allclose(reader.samples, SAMPLES, atol=1e-5)


def test_a_lost_message_leaves_a_gap_in_the_times(monkeypatch):
    monkeypatch.setattr(phone, "OVERTAKING_SECONDS", 0.1)
    with Reader("http:0") as reader:
        for number in 0, 1, 3:
            post(reader, message(number))
        reader.wait_for(300)
    assert np.diff(reader.times).max() == pytest.approx(1.01, abs=1e-4)


@pytest.mark.parametrize(("silence", "stretches"), [(60, 1), (0, 2)])
def test_another_recording_is_taken_up_only_once_the_first_is_silent(monkeypatch, silence, stretches):
    monkeypatch.setattr(phone, "STALL_SECONDS", silence)
    with Reader("http:0") as reader:
        for session in "first", "second":
            post(reader, message(0, session=session))
            post(reader, message(1, session=session))
    assert reader.stretches == stretches and len(reader.samples) == 200 * stretches
    assert np.diff(reader.times).min() > 0


def test_acceleration_without_gravity_is_never_passed_on():
    with Reader("http:0") as reader:
        for number in range(3):
            post(reader, message(number, {name: IPHONE[name] for name in ("accelerometer", "gyroscope")}))
    assert not reader.blocks and len(reader.told("must also send Gravity")) == 1


def test_bad_requests_are_refused_and_the_stream_goes_on():
    not_finite = message(0)
    not_finite["payload"][0]["values"]["x"] = float("nan")
    with Reader("http:0") as reader:
        for body in (
            b"{",
            b"[" * 100_000,
            b"\xff",
            [],
            {"payload": [1]},
            {"payload": [{"name": "gravity"}]},
            not_finite,
        ):
            assert post(reader, body) == 400
        assert post(reader, b"", headers={"Content-Length": str(listener.MAX_BODY_BYTES + 1)}) == 413
        assert post(reader, b"", headers={"Origin": "null"}) == 401
        assert post(reader, {"payload": [{"name": "test", "time": EPOCH, "values": {}}]}) == 200
        post(reader, message(0))
    assert_allclose(reader.samples, SAMPLES[:100], atol=1e-5)


def test_with_a_token_only_requests_that_carry_it_are_heard():
    with Reader("http:0", token="open-sesame") as reader:
        assert post(reader, b"") == post(reader, b"", "/data?token=open-sesam%C3%A9") == 401
        assert post(reader, message(0), "/data?token=open-sesame") == 200
        assert post(reader, message(1), headers={"Authorization": "Bearer open-sesame"}) == 200
    assert len(reader.samples) == 200 and not reader.told("open-sesame")


@pytest.mark.parametrize(
    ("where", "address"),
    [
        ("", ("127.0.0.1", 8000)),
        ("9000", ("127.0.0.1", 9000)),
        ("//localhost:9000/data", ("127.0.0.1", 9000)),
        ("[::1]:9000", ("::1", 9000)),
    ],
)
def test_the_address_is_loopback_unless_another_is_named(where, address):
    assert checked_address(where, None) == address


def test_any_other_address_needs_a_token():
    with pytest.raises(EdgeharError, match="needs a token"):
        checked_address("0.0.0.0:8000", None)
    with pytest.raises(EdgeharError, match="eight or more"):
        checked_address("0.0.0.0:8000", "1234")
    assert checked_address("0.0.0.0:8000", "open-sesame") == ("0.0.0.0", 8000)


def test_a_stray_time_costs_one_reading():
    stray = message(2)
    stray["payload"][50]["time"] += 3600 * 10**9
    with Reader("http:0") as reader:
        for body in message(0), message(1), stray, message(3):
            post(reader, body)
    assert_allclose(np.delete(reader.samples, 250, 0), np.delete(SAMPLES, 250, 0), atol=1e-5)


def test_times_in_milliseconds_are_told_of_and_give_nothing():
    body = message(0)
    for entry in body["payload"]:
        entry["time"] //= 10**6
    with Reader("http:0") as reader:
        post(reader, body)
    assert not reader.blocks and reader.told("nanoseconds")


def seconds_of(count, stamp, gyroscope_lag=0.0):
    """Messages at 50 Hz, in which each sensor's x is the true time. `stamp` may give None for no reading."""
    for number in range(count):
        true = [(name, row / 50 + lag) for row in range(50 * number, 50 * number + 50)
                for name, lag in (("totalacceleration", 0), ("gyroscope", gyroscope_lag))]  # fmt: skip
        payload = [
            {"name": name, "time": EPOCH + round(stamp(name, at) * 1e9), "values": {"x": at, "y": 0, "z": 9}}
            for name, at in true
            if stamp(name, at) is not None
        ]
        yield {"messageId": number, "sessionId": "s", "deviceId": "d", "payload": payload}


CLOCKS = {
    "set back": (lambda name, at: at - 60 * (at > 4.5), "jumped back"),
    "set back between messages": (lambda name, at: at - 3600 * (at >= 4), "jumped back"),
    "set back by a second": (lambda name, at: at - (at > 4.5), "jumped back"),
    "set back a little": (lambda name, at: at - 0.3 * (at >= 4), "later timestamps"),
    "set forward": (lambda name, at: at + 3600 * (at > 4.5), "future"),
    "one message ahead": (lambda name, at: at + 3600 * (4 <= at < 5), "future"),
    "a stray stamp": (lambda name, at: at - 3600 * (4.49 < at < 4.51), "lay far"),
    "a stray first stamp": (lambda name, at: at + 3600 * (at == 0), "jumped back"),
    "stray stamps of one sensor": (
        lambda name, at: at + 99 * (name == "gyroscope" and 4.3 < at < 4.4),
        "back",
    ),
}


@pytest.mark.parametrize("gyroscope_lag", [0, 0.007])
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_faulty_clock_is_told_of_and_the_sensors_go_on_together(clock, gyroscope_lag):
    stamp, words = CLOCKS[clock]
    with Reader("http:0") as reader:
        for body in seconds_of(12, stamp, gyroscope_lag):
            post(reader, body)
    assert len(reader.samples) > 9.5 * 50 and reader.told(words)
    assert np.diff(reader.times).min() > 0 and reader.times[-1] < 30
    assert_allclose(reader.samples[:, 0], reader.samples[:, 3], atol=0.03)


def test_a_phone_that_slows_down_is_told_of():
    with Reader("http:0") as reader:
        for body in seconds_of(30, lambda name, at: at if at < 3 or round(at * 50) % 4 == 0 else None):
            post(reader, body)
    assert len(reader.told("fallen from its 50 Hz")) == 1


def test_a_sensor_that_stops_is_named(monkeypatch):
    with Reader("http:0") as reader:
        for body in seconds_of(8, lambda name, at: None if name == "gyroscope" and at > 3 else at):
            post(reader, body)
        until(lambda: reader.source._hint().startswith("It has"))
        monkeypatch.setattr(base, "STALL_SECONDS", 0)
        until(lambda: reader.told("stopped sending Gyroscope"))


def test_slow_clients_do_not_keep_the_phone_out(monkeypatch):
    monkeypatch.setattr(listener, "GRACE_SECONDS", 0.2)
    with Reader("http:0") as reader, ExitStack() as stack:
        for number in range(3 * listener.MAX_CONNECTIONS):
            slow = stack.enter_context(socket.create_connection(("127.0.0.1", port_of(reader))))
            slow.sendall(b"POST /data HTTP/1.1\r\nContent-Length: 9999\r\n\r\n"[: 2 * number + 4])
        assert post(reader, message(0)) == 200
        assert len(reader.told("Refused")) == len(reader.told("too slowly")) == 1


def test_the_app_gets_the_status_whose_text_it_shows():
    as_the_app, no_gravity = {"Content-Type": "application/json"}, {"accelerometer": IPHONE["accelerometer"]}
    with Reader("http:0", token="open-sesame") as reader:
        assert post(reader, message(0), headers=as_the_app) == 499
        statuses = []
        for number in range(3):
            until(lambda number=number: number < 2 or reader.told("must also send"))
            statuses.append(post(reader, message(number, no_gravity), "/?token=open-sesame", as_the_app))
    assert (statuses[0], statuses[2]) == (200, 499)
