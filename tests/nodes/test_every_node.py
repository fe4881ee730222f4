"""What holds for every node and every parameter, from their declarations alone."""

import numpy as np
import pytest

import rtfd
from rtfd.effect.tuned import Tuned
from rtfd.nodes import node_types
from rtfd.offline.render import Renderer
from rtfd.params.key_table import KeyTable
from rtfd.params.parameter import Action, AudioFile, Choice, Continuous, KeyRange, MidiChannel, Notes, Switch
from rtfd.params.positions import Positions
from rtfd.params.scales import ScaleChoice
from rtfd.params.toneholes import Fingerings, Holes
from rtfd.params.units import Timing
from tests.support.nodes import BORE, CHORD, LOOPING, PARAMETERS, patch_of, text_of
from tests.support.responses import written_response
from tests.support.sessions import program, set_list
from tests.support.signals import RATE, cc, noise, sine

GESTURES = [cc(0.05, 1, 100), (0.06, [0xD0, 90]), (0.07, [0xE0, 0, 80]), *LOOPING]
LIFT = [(0.15, [0x80, message[1], 0]) for _, message in CHORD]


def extremes(parameter):
    if isinstance(parameter, AudioFile):
        return written_response(4800, 1), written_response(30_000, 2)
    if isinstance(parameter, Holes | Fingerings):
        return parameter.default, BORE[parameter.name]
    if isinstance(parameter, Continuous):
        return parameter.low, parameter.high
    if isinstance(parameter, Positions):
        return "[0 m, 1 mm]", "[[-100 m, -100 m], [100 m, 100 m]]"
    if isinstance(parameter, KeyTable):
        return None, parameter.example
    if isinstance(parameter, KeyRange):
        return (0, 0), (0, 127)
    if isinstance(parameter, MidiChannel):
        return "any", "1", "16"
    if isinstance(parameter, ScaleChoice):
        return "all", "C#"
    if isinstance(parameter, Notes):
        return (), tuple(range(36, 36 + parameter.most))
    return parameter.choices if isinstance(parameter, Choice) else parameter.travel


def playable_patch(kind, name, value):
    """A time at the end of its range may need a reader with no minimum, or be a ceiling that a time must be under."""
    declared = node_types()[kind]
    under = {time: value for time, ceiling in declared.ceilings.items() if ceiling == name}
    under |= {"array": "speakers"} if name == "positions" else {}  # Microphones would take only so many channels.
    try:
        return patch_of(kind, under | {name: value})
    except rtfd.PatchError:
        return patch_of(kind, {"reader": "linear"} | under | {name: value})


@pytest.mark.parametrize(("kind", "name"), PARAMETERS)
def test_ends_of_the_range_are_bounded_die_away_and_ignore_the_block_size(kind, name):
    declared = node_types()[kind]
    for value in extremes(declared.parameters[name]):
        patch = playable_patch(kind, name, value)
        for rate, channels in [(it, count) for it in (44100, 48000, 96000) for count in (1, 2)]:
            burst, midi = (
                noise(0.2, rate, channels, level=0.25),
                CHORD + GESTURES + LIFT + [cc(0.2, 123, 0)] * (name == "latch"),
            )
            output = rtfd.render(patch, burst, rate=rate, block=17, midi=midi, tail=0.1)
            renderer = Renderer(patch, rate, channels, 4096, midi)
            other = np.empty_like(output)
            renderer.process(np.pad(burst, ((0, len(output) - len(burst)), (0, 0))), other)
            peak = np.abs(output).max()
            assert peak < (300 if "dB" in str(value) else 8), (value, rate, channels)
            assert np.abs(output - other).max() <= 1e-6 * max(peak, 1), (value, rate, channels)
            if kind == "looper":
                renderer.session.let_go()
            if not (name in declared.holds and value) and (kind, name, str(value)) != ("bore", "breath", "100%"):
                assert dies_away(renderer, max(peak, 0.1) / 30), (value, rate, channels)
            assert renderer.client.engine.output.not_finite == 0


def dies_away(renderer, threshold):
    """Whether, within half an hour, it stays below the threshold for longer than anything it can remember."""
    quiet = 0
    for piece in renderer.silence(int(1800 * renderer.rate)):
        peak = max(piece.max(), -piece.min())
        assert peak < 300
        quiet = quiet + len(piece) if peak < threshold else 0
        if quiet > min(renderer.session.song.longest_silence, 10 * renderer.rate):
            return True
    return False


def circumstances(declared, name):
    """Settings of the other parameters, and a move of one, under which a parameter might come to matter."""
    others = {
        key: it for key, it in declared.parameters.items() if key != name and key not in declared.ceilings.values()
    }
    others = {key: it for key, it in others.items() if not isinstance(it, Action)}
    yield {}, None
    continuous = {key: it for key, it in others.items() if isinstance(it, Continuous)}
    middle = {key: it.between(it.travel, 0.6, Timing()) for key, it in continuous.items()}
    yield middle, None
    for base in ({}, middle):
        for key, other in others.items():
            if other.live:
                yield base, (key, *other.travel)
            if isinstance(other, Switch | Choice):
                yield from ((base | {key: value}, None) for value in extremes(other))


def late_entry(kind, folder, sync):
    show = rtfd.load(set_list(folder, "nodes: {}", text_of(kind, {"sync": sync})))
    return rtfd.render(show, noise(0.5), midi=[program(0.13, 1)])


@pytest.mark.parametrize(("kind", "name"), PARAMETERS)
def test_parameter_changes_the_sound(kind, name, tmp_path):
    declared = node_types()[kind]
    parameter = declared.parameters[name]
    if name in declared.ceilings.values():
        with pytest.raises(rtfd.PatchError, match=name):
            patch_of(kind, {name: parameter.low})
        return
    values = extremes(parameter)
    if name == "sync" and kind != "looper":  # From the first frame, a sweep is in step anyway. So it is entered late.
        first, last = (late_entry(kind, tmp_path, it) for it in values)
        assert np.abs(first - last).max() > 1e-4
        return
    if isinstance(parameter, Continuous):
        values = [parameter.between(parameter.travel, position, Timing()) for position in (0.02, 0.7)]
    audio = noise(1.0, channels=2, level=0.2) * (np.arange(RATE) % 24000 < 16000)[:, None]
    if kind in ("gate", "swell"):  # They answer to changes of level, small and large.
        audio *= np.repeat(10 ** (np.array([-30, -25, 0, 0, 0, -20, -44, -44, -44, -44]) / 20), RATE // 10)[:, None]
    if issubclass(declared, Tuned):  # It needs a pitch to follow.
        audio = audio / 100 + sine(152, 1.0, level=0.2)[:, None]
    if (kind, name) == ("looper", "max_time"):  # A recording must be left to run into it.
        first, last = (rtfd.render(patch_of(kind, {name: it}), audio, midi=LOOPING[:1], tail=8) for it in values)
        assert np.abs(first - last).max() > 1e-4
        return
    midi = [*CHORD, *GESTURES, cc(0.1, 20, 60), *LIFT, cc(0.3, 20, 127), cc(0.6, 20, 40), cc(0.7, 20, 9)]
    for others, moved in circumstances(declared, name):
        first, last = (
            rtfd.render(patch_of(kind, others | {name: it}, moved), audio, midi=midi) for it in (values[0], values[-1])
        )
        if np.abs(first - last).max() > 1e-4:
            return
    pytest.fail(f"{kind}.{name} changes nothing")
