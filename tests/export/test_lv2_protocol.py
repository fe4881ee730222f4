import numpy as np
import pytest

from tests.support.lv2_host import ATOM, MIDI, Lv2Host, State, atom, position
from tests.support.plugin_host import Transport, damaged
from tests.support.plugin_patches import EDITED, PEDALS, SOUND, assert_sounds_as


@pytest.fixture
def host(exported):
    with Lv2Host(exported(PEDALS).lv2) as host:
        yield host


def test_it_needs_no_feature_and_no_optional_port(exported):
    with Lv2Host(exported(PEDALS).lv2, is_bare=True) as host:
        assert_sounds_as(host.play(SOUND, 4096), PEDALS)


def test_each_default_lies_within_its_range(host):
    for port in host.find("ControlPort"):
        assert port["minimum"] <= port["default"] <= port["maximum"] > port["minimum"], port.symbol


def test_the_latency_is_known_after_an_empty_block(exported):
    with Lv2Host(exported(EDITED).lv2) as host:
        host.process(SOUND[:0])
        assert host.latency > 0


@pytest.mark.parametrize("number", [np.nan, np.inf, -np.inf, 1e30, -1e30])
def test_a_port_may_hold_any_number(host, number):
    host.set(dict.fromkeys(host.ports, number))
    assert np.isfinite(host.play(SOUND[:2000], 1000)).all()
    host.set({symbol: it["default"] or 0 for symbol, it in host.ports.items()})
    host.process(SOUND[:0])
    host.restart()
    assert_sounds_as(host.play(SOUND, 4096), PEDALS)


def test_what_a_controller_moved_stays_until_its_port_moves(host):
    host.turn("echo.mix", 0)
    ones = np.ones((24000, 2))
    assert host.play(ones, 1000, [(0, [0xB0, 7, 0])])[-1, 0] == pytest.approx(0.1)
    host.turn("last.level", 20)
    assert host.play(0.01 * ones, 1000)[-1, 0] == pytest.approx(0.1)


def test_snapshots_are_presets(host):
    assert list(host.presets) == ["verse", "solo", "As written"]
    for name in ("verse", "solo"):
        host.set(host.presets[name])
        host.process(SOUND[:0])
    assert_sounds_as(host.play(SOUND, 4096), PEDALS, set={"last.level": "-3 dB", "echo.time": "100 ms"})
    assert host.load(State(host.presets["As written"], {}))
    host.restart()
    assert_sounds_as(host.play(SOUND, 4096), PEDALS)


@pytest.mark.parametrize("kind", ["Int", "Long", "Float", "Double"])
def test_a_tempo_may_come_alone_and_as_any_number(host, kind):
    host.process(SOUND[:0], atoms=[(0, position(beatsPerMinute=(kind, 200)))])
    assert_sounds_as(host.play(SOUND, 4096), PEDALS, set={"tempo": 200})


def test_the_tempo_arrives_on_a_track_with_no_midi(host):
    host.has_midi = False
    assert_sounds_as(host.play(SOUND, 4096, transport=Transport(200)), PEDALS, set={"tempo": 200})


def test_strange_events_are_passed_over(host):
    messages = [b"", b"\xb0", b"\xb0\x07", b"\x07\x00", b"\xf0" + bytes(5000) + b"\xf7"]
    events = [atom(f"{MIDI}MidiEvent", it) for it in messages] + [atom(f"{ATOM}Object", b""), atom("urn:other", b"?")]
    events += [position(beatsPerMinute=("Float", it), speed=("Float", 1), beat=("Double", it)) for it in (np.nan, -1)]
    first = host.process(SOUND[:100], atoms=[(frame, it) for frame in (-5, 50, 1 << 40) for it in events])
    assert_sounds_as(np.concatenate([first, host.play(SOUND[100:], 4096)]), PEDALS)


def test_damaged_state_is_refused_and_changes_nothing(host):
    other = host.save().properties
    host.process(SOUND[:64], [(0, [0xB0, 7, 0])])
    before = host.save()
    for data in damaged(next(iter(other.values()))[1]):
        assert not host.load(State({}, {key: (kind, data) for key, (kind, _) in other.items()}))
    assert host.save() == before
