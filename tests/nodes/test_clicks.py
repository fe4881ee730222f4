"""No live parameter clicks when it jumps, and the test that says so would hear it if one did."""

from typing import NamedTuple

import numpy as np
import pytest

import rtfd
from rtfd.dsp.control import Control
from rtfd.effect.node import Instrument
from rtfd.nodes import node_types
from rtfd.params.units import Timing
from tests.support.nodes import CHORD, PARAMETERS, PRESS, patch_of
from tests.support.signals import RATE, cc, click, sine, times

LIVE = [f"{kind}.{name}" for kind, name in PARAMETERS if node_types()[kind].parameters[name].live]
# No round delay holds a whole number of cycles of either tone, and the jumps fall on unrelated phases of them.
FADE_IN = np.sin(np.minimum(times(3.3) / 0.2, 1) * np.pi / 2) ** 2
TONES = np.column_stack([sine(hertz, 3.3, level=0.25) * FADE_IN for hertz in (223.607, 173.205)])
# From end to end, and also part of the way: the two ends of a phase are the same.
JUMPS = {1.5037: 127, 1.7811: 0, 2.0473: 127, 2.3229: 0, 2.5953: 47, 2.8641: 127}


class Scene(NamedTuple):
    """Circumstances in which a parameter matters."""

    values: dict
    channels: int = 1
    also: tuple | None = None  # (name, start, end) of another parameter, which CC 21 moves
    midi: list | None = None  # in place of an instrument's chord
    direction: int = 1  # -1 starts at the top


JUST_BEFORE = cc(1.4, 21, 127)
BEFORE_EACH = [cc(moment - 0.1, 21, 127 * (1 - index % 2)) for index, moment in enumerate(JUMPS)]
LOW_NOTE = [(0.0, [0x90, 45, 127])]
# Each parameter is tried as its node comes, and in the scenes of its name and of its address.
SCENES = {
    "bypass": Scene({}, channels=2),
    "trails": Scene({}, also=("bypass", False, True), midi=[*LOW_NOTE, JUST_BEFORE]),
    "gain.bypass": Scene({"level": "-12 dB"}),
    "pan.bypass": Scene({"position": "80%"}),
    "eq.bypass": Scene({"mid": "12 dB"}),
    "eq.low_cut_slope": Scene({"low_cut": "300 Hz"}),
    "eq.high_cut_slope": Scene({"high_cut": "300 Hz"}),
    **{f"eq.{band}_frequency": Scene({band: "12 dB"}) for band in ("bass", "low_mid", "mid", "high_mid", "treble")},
    **{f"eq.{band}_q": Scene({band: "12 dB"}) for band in ("low_mid", "mid", "high_mid")},
    "beam.angle": Scene({"array": "speakers"}),
    "beam.focus": Scene({"positions": "[0 m, 2 m]"}, channels=2),
    "channel.number": Scene({}, channels=2),
    "sync": Scene({"rate": "1/4"}, also=("rate", "1/4", "1/8 dotted"), midi=BEFORE_EACH),
    "chorus.stagger": Scene({"voices": 4}),
    "chorus.shimmer_rate": Scene({"shimmer": "100%", "depth": "10 ms"}),
    "vibrato.rate": Scene({"depth": "3 ms"}),
    "flanger.damping": Scene({"feedback": "80%"}),
    "delay.fade_law": Scene({"fade": "200 ms"}, also=("time", "100 ms", "171 ms"), midi=BEFORE_EACH),
    "echo.duck_release": Scene({"duck": "100%"}),
    **{f"echo.head{it}_at": Scene({f"head{it}": "100%"}) for it in (2, 3, 4)},
    "envelope.attack": Scene({}, also=("gain", "0 dB", "24 dB"), midi=[JUST_BEFORE], direction=-1),
    "envelope.release": Scene(
        {"attack": "0 ms", "gain": "12 dB"}, also=("gain", "12 dB", "-60 dB"), midi=[JUST_BEFORE], direction=-1
    ),
    "compressor.knee": Scene({"threshold": "-12 dB", "attack": "0 ms", "release": "0 ms"}),
    "gate.floor": Scene({"threshold": "0 dB"}),
    "gate.bypass": Scene({"threshold": "0 dB"}),
    "swell.mix": Scene({"level": "-12 dB"}),
    "bore.key_breath": Scene({}, midi=LOW_NOTE),
    "drone.brightness": Scene({}, midi=LOW_NOTE),
    "drone.fade": Scene({"level": "12 dB"}, midi=[(0.0, [0x90, 52, 127])], direction=-1),
    "sympathetic.spread": Scene({"notes": "[A3]"}, channels=2),
}
# Two octaves up, a bright string's own partials pass 4 kHz, however slowly it gets there. So these are tried dark.
ONLY_IN_ITS_SCENE = {
    "string.transpose": Scene({"brightness": "0%"}, midi=LOW_NOTE),
    "sympathetic.transpose": Scene({"brightness": "0%"}, midi=LOW_NOTE),
}
OVERDUBBING = Scene({}, midi=[cc(moment, PRESS, 127) for moment in (0.2, 0.9, 1.0)])
ONLY_IN_ITS_SCENE |= {address: OVERDUBBING for address in LIVE if address.startswith("looper.")}
# An overdub at a quarter of the speed comes back three octaves up at twice, where the measure hears the tone itself.
ONLY_IN_ITS_SCENE["looper.speed"] = Scene({}, midi=OVERDUBBING.midi[:2])
# These are smoothed by their node, for as long as another of its parameters says.
WITHOUT_OWN_SMOOTHING = {"delay.time": {"fade": "0 ms"}, "echo.time": {"fade": "0 ms"}}
WITHOUT_OWN_SMOOTHING |= {f"echo.head{it}_at": {"fade": "0 ms"} for it in (2, 3, 4)}
CANNOT_CLICK = {
    "It is read only when a note or a change of time starts or ends": """
        delay.change delay.fade echo.change echo.fade drone.latch
        string.position string.stiffness string.glide string.release sympathetic.release""",
    "It only says when, or how fast, a gain moves along its own curve": """
        compressor.attack compressor.release gate.threshold gate.hysteresis gate.attack gate.hold gate.release
        limiter.release swell.attack swell.sensitivity swell.threshold""",
    "It has no smoothing: the gain takes the lookahead to get there": "limiter.ceiling",
    "It acts only as one note follows another, which test_swell.py measures": "swell.ring swell.dip",
    "It only sets how fast a gain moves, which is smoothed afterwards": "echo.duck_release",
    "The looper crossfades from one head to another": "looper.reverse looper.sync looper.bar",
    "The harmony glides to its new interval": "harmonizer.scale harmonizer.steps",
    "It only chooses which notes start": "string.channel sympathetic.channel drone.channel wind.channel",
    "Each voice glides to a new pitch, as after a bend": "string.transpose sympathetic.transpose drone.transpose",
    "A pipe's breath and length pass lags of their own, which test_wind.py measures": """
        wind.breath wind.release wind.transpose wind.vibrato wind.vibrato_rate""",
    "It only scales a noise, which hides any step": "wind.noise",
    "The phase glides to the bar, which test_sync.py measures": "lfo.sync flanger.sync chorus.sync vibrato.sync",
    "Its phase glides to the bar, as theirs does": "phaser.sync tremolo.sync",
    "The reverb's lines glide, and its taps crossfade": "reverb.size reverb.predelay reverb.modulation",
    "Its own octaves pass 4 kHz, so test_reverb.py tries a little of it": "reverb.shimmer",
    "It only chooses which keys finger and blow": "bore.channel",
    "A hole follows at a limited speed, which test_bore.py measures": "bore.shift1 bore.shift10",
    "It only sets the speed of a head, which test_retune.py measures": """
        retune.target retune.notes retune.time retune.amount retune.channel""",
    "It only bends the sweep of gentle filters": "phaser.rate",
    "It only steers a rotor, whose speed follows with inertia": """
        leslie.speed leslie.brake_front leslie.horn_slow leslie.horn_fast leslie.drum_slow leslie.drum_fast
        leslie.horn_rise leslie.horn_fall leslie.drum_rise leslie.drum_fall""",
    "A string crossfades to its new filters, and reaches a new length along a curve": """
        string.decay string.decay_tracking string.brightness string.reader string.vibrato string.vibrato_rate
        sympathetic.decay sympathetic.brightness sympathetic.reader""",
    "It has no smoothing: one reader takes over from another, and they agree on a low tone": """
        chorus.reader delay.reader echo.reader flanger.reader harmonizer.reader leslie.reader vibrato.reader
        retune.reader""",
}
EXCUSED = " ".join(CANNOT_CLICK.values()).split()


def scenes_of(address):
    if address in ONLY_IN_ITS_SCENE:
        return [ONLY_IN_ITS_SCENE[address]]
    return [Scene({}), *(SCENES[key] for key in (address.partition(".")[2], address) if key in SCENES)]


def excess(address, scene):
    """By how many dB the jumps pass -80 dB above 4 kHz, or twice what the node makes up there when left alone."""
    kind, name = address.split(".")
    declared = node_types()[kind]
    parameter = declared.parameters[name]
    ends = parameter.travel[:: scene.direction]
    midi = scene.midi or (CHORD if issubclass(declared, Instrument) else [])

    def measure(first, jumps):
        patch = patch_of(kind, scene.values | {name: first}, (name, *ends), scene.also)
        output = rtfd.render(patch, TONES[:, : scene.channels], midi=midi + jumps)
        return click(output[RATE:], skip=0.5, peak=max(np.abs(output).max(), 0.25))

    heard = measure(ends[0], [cc(moment, 20, value) for moment, value in JUMPS.items()])
    if heard <= -80:
        return heard + 80
    steps = [parameter.between(ends, position, Timing()) for position in (0, 0.25, 0.5, 0.75, 1)]
    return heard - max(-80, *(measure(value, []) + 6 for value in dict.fromkeys(steps)))


@pytest.mark.parametrize("address", LIVE)
def test_moving_a_parameter_does_not_click(address):
    for scene in scenes_of(address):
        assert excess(address, scene) <= 0, scene


@pytest.mark.parametrize("address", LIVE)
def test_without_smoothing_the_click_is_heard(address, monkeypatch):
    """If this fails for a new parameter, give it a scene in which it matters, or the reason why it cannot click."""
    smoothed, values = Control.at, WITHOUT_OWN_SMOOTHING.get(address, {})
    monkeypatch.setattr(Control, "at", lambda value, lag: smoothed(value, lag and 0.0))
    is_heard = any(excess(address, it._replace(values=it.values | values)) > 0 for it in scenes_of(address)[::-1])
    assert is_heard != (address in EXCUSED)


def test_the_tables_name_only_what_there_is():
    named = {*SCENES, *ONLY_IN_ITS_SCENE, *WITHOUT_OWN_SMOOTHING, *EXCUSED}
    assert named <= {*LIVE, *(address.partition(".")[2] for address in LIVE)}
