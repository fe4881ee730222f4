"""Whatever a Python caller passes is either taken at its value, or refused with an InputError."""

import inspect
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import rtfd
from tests.support.signals import impulse, node


class BytesPath:
    def __fspath__(self):
        return b"echo"


ENDLESS = []
ENDLESS.append(ENDLESS)
ODD = [
    *(None, True, np.True_, "", "x", "\0", "\ud800", "x" * 5000, b"echo", bytearray(b"x"), Path("absent"), BytesPath()),
    *(object(), 1j, -1, 0, 0.5, 1e308, -1e308, 5e-324, 10**400, 10**5000, np.inf, np.nan, Decimal("sNaN")),
    *(Fraction(10**400, 3), np.uint8(3), np.float16(2), np.longdouble("1e4000"), np.timedelta64(3, "ns")),
    *([], [[]], [None], [10**5000], [1, [2]], ["x"], ENDLESS, {}, {1: 2}, {"type": 10**5000}, {1}, range(3)),
    *(np.array(2), np.zeros((2, 2)), np.zeros((0, 0)), np.array(["x"]), np.array([1e308, -1e308])),
]
NUMBERS = [np.uint16, np.int32, np.uint64, np.float32, np.longdouble, Fraction, Decimal, np.array, float]
DRY, X = node("gain"), impulse(8)
CALLS = {
    "load": (rtfd.load, {"patch": "echo"}),
    "loads": (rtfd.loads, {"text": "nodes: {}"}),
    "render": (rtfd.render, {"patch": DRY, "audio": X}),
    "render, midi": (lambda time, message: rtfd.render(DRY, X, midi=[(time, message)]), {"time": 0, "message": [0xF8]}),
    "render, set": (lambda value: rtfd.render("sympathetic", X, set={"tempo": value}), {"value": 100}),
    "delay": (rtfd.delay, {"x": X, "samples": 1.5}),
    "estimate_delay": (rtfd.estimate_delay, {"x": np.eye(1, 99, 40)[0], "y": np.eye(1, 99, 50)[0]}),
    "resample": (rtfd.resample, {"x": X, "ratio": 2}),
    "Stream": (rtfd.Stream, {"patch": DRY}),
    "Stream.process": (lambda audio: rtfd.Stream(DRY).process(audio), {"audio": X}),
    "Stream.get": (lambda address: rtfd.Stream(DRY).get(address), {"address": "it.level"}),
    "Stream.set": (lambda address: rtfd.Stream(DRY).set(address, "1 dB"), {"address": "it.level"}),
    "Stream.send_midi": (lambda message: rtfd.Stream(DRY).send_midi(message), {"message": [0xF8]}),
    **{
        f"design.{name}": (
            function,
            {"order": 3, "delay": 3.1 if name.startswith(("thiran", "allpass", "continued")) else 1.4},
        )
        for name in rtfd.design.__all__
        if (function := getattr(rtfd.design, name)) is not rtfd.design.farrow
    },
    "design.farrow": (rtfd.design.farrow, {"design": rtfd.design.lagrange, "order": 3}),
}


def mishaps(function, usual, name, errors=rtfd.InputError):
    found = []
    for index, value in enumerate(ODD):
        try:
            function(**usual | {name: value})
        except errors:
            pass
        except Exception as error:
            found.append(f"{name}=ODD[{index}], a {type(value).__name__}: {error!r}"[:200])
    return found


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("call", CALLS)
def test_an_odd_argument_raises_nothing_but_an_input_error(call):
    function, usual = CALLS[call]
    function(**usual)
    names = [it.name for it in inspect.signature(function).parameters.values() if it.kind != it.VAR_KEYWORD]
    assert [it for name in names for it in mishaps(function, usual, name)] == []


@pytest.mark.parametrize("name", ["decay", "voices", "notes", "reader", "bypass"])
def test_an_odd_value_raises_nothing_but_an_input_error(name):
    assert mishaps(rtfd.Stream(node("sympathetic", voices=1)).set, {"address": f"it.{name}"}, "value") == []


def test_an_odd_argument_of_a_host_raises_nothing_but_its_own_errors(jack_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    errors = (rtfd.InputError, rtfd.DeviceError)
    # A small number is a port, and a real socket would be opened on it.
    names = [it for it in inspect.signature(rtfd.Host).parameters if it != "osc"]
    found = [it for name in names for it in mishaps(lambda **it: rtfd.Host(**it).close(), {"patch": DRY}, name, errors)]
    for port in ("x", 0.5, True, -1, 10**5000, []):
        with pytest.raises(rtfd.InputError, match="osc"):
            rtfd.Host(DRY, osc=port)
    with rtfd.Host(DRY, rate=np.uint16(48000), block=np.uint8(128), out_channels=np.arange(1, 3)) as host:
        found += mishaps(host.set, {"address": "it.bypass"}, "value") + mishaps(host.send_midi, {}, "message")
        found += [it for method in (host.set, host.get, host.learn) for it in mishaps(method, {}, "address")]
    assert found == []


@pytest.mark.parametrize("kind", NUMBERS)
def test_any_kind_of_number_is_taken_at_its_value(kind):
    patch = node("delay", "midi: [{cc: 1, to: host.mute}]", time="2 s")
    midi = [(kind(3), [0xB0, 1, 127])]
    output = rtfd.render(
        patch, np.ones(10**5), rate=kind(44100), block=kind(64), seconds=kind(2), tail=kind(2), midi=midi
    )
    assert output.shape == (176400, 1)
    assert (output[88199], output[88200], output[132299], output[140000]) == (0, 1, 1, 0)
    stream = rtfd.Stream(patch, kind(44100), kind(1))
    stream.set("tempo", kind(100))
    assert (stream.get("tempo"), np.argmax(stream.process(impulse(10**5)))) == ("100 BPM", 88200)
    assert np.argmax(rtfd.delay(X, kind(3))) == 3
    assert len(rtfd.resample(np.zeros(40000), kind(2))) == 80000


@pytest.mark.parametrize("seconds", [np.uint8(2), np.int8(2), np.float16(2)])
def test_a_narrow_number_of_seconds_does_not_overflow(seconds):
    assert len(rtfd.render(DRY, seconds=seconds, tail=seconds)) == 192000


@pytest.mark.parametrize("name", ["rate", "block", "tail", "seconds"])
@pytest.mark.parametrize("value", [True, np.True_])
def test_a_truth_is_not_a_number(name, value):
    with pytest.raises(rtfd.InputError, match="True"):
        rtfd.render(DRY, X, **{name: value})


def test_the_refusals_say_what_was_wrong():
    with pytest.raises(rtfd.InputError, match=r"a patch must be a path, .* not b'echo'"):
        rtfd.load(b"echo")
    with pytest.raises(rtfd.InputError, match=r"midi\[1\] has the time 1e\+308.* from 0 to 86400"):
        rtfd.render(DRY, X, midi=[(0, [0xF8]), (1e308, [0xF8])])
    with pytest.raises(rtfd.InputError, match="do not fit in memory"):
        rtfd.render(DRY, np.broadcast_to(0.0, 10**17))


@pytest.mark.parametrize(
    ("address", "value", "written"),
    [
        ("it.notes", np.array([40, 45]), "[40, 45]"),
        ("it.notes", ("E2", 45), "[40, 45]"),
        ("it.reader", {"type": "thiran", "order": np.uint8(2)}, "thiran2"),
        ("it.spread", Fraction(1, 4), "0.25"),
        ("it.spread", np.float32(0.1), "0.1"),
        ("it.spread", 1 / 3, "0.3333333333333333"),
        ("it.bypass", np.True_, "true"),
    ],
)
def test_a_value_may_be_a_python_object(address, value, written):
    stream = rtfd.Stream(node("sympathetic"))
    stream.set(address, value)
    assert stream.get(address) == written


def test_render_starts_at_the_values_that_are_set():
    patch = node("delay")
    output = rtfd.render(patch, X, set={"It.Time": "3 samples", "it.mix": 0.5, "host.level": "50%"})
    np.testing.assert_allclose(output[:, 0], [0.125, 0, 0, 0.125, 0, 0, 0, 0], atol=1e-7)
    assert not rtfd.render(patch, X).any()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"it.tme": "1 s"}, "^set 'it.tme=1 s': .* Did you mean 'it.time'"),
        ({"it.time": 1}, "^set 'it.time=1': .* needs a unit"),
        ({"host.next": True}, "^set .* is an action"),
        (["it.time=1 s"], "^set must be a dict"),
    ],
)
def test_a_wrong_start_value_is_refused_by_the_arguments_name(values, words):
    with pytest.raises(rtfd.InputError, match=words):
        rtfd.render(node("delay"), X, set=values)
