"""A whole show is built on the page, from nothing, and sounds the same after a restart."""

import itertools
from contextlib import contextmanager

import numpy as np
import pytest

from tests.panel.browser import chromium
from tests.panel.fingers import PHONE
from tests.panel.firefox import firefox
from tests.panel.musician import Chromium, Musician
from tests.panel.running import RunningPanel
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.signals import RATE, impulse

CLICK = impulse(RATE // 4, 0.25)
FILES = {
    "gig.yaml": "name: Gig\nsetlist:\n  - verse\n  - outro\n",
    "outro.yaml": "name: Outro\nnodes:\n  delay: {type: delay, time: 25 ms}\n",
    "verse.yaml": """name: Verse
nodes:
  echo: {type: echo, feedback: 0%, time: 40 ms}
  reverb: {type: reverb, in: input, decay: 200 ms, modulation: 0%}
out: [echo, reverb]
snapshots:
  long:
    echo.time: 70 ms
    echo.feedback: 0%
    echo.bypass: false
    reverb.decay: 200 ms
    reverb.modulation: 0%
    reverb.bypass: false
midi:
  - {cc: 21, channel: 1, to: reverb.mix}
""",
}


@contextmanager
def musician_with(means, folder):
    if means == "firefox":
        with firefox(folder / "profile") as tab:
            yield Musician(tab)
        return
    with chromium() as browser:
        page = browser.new_page(**PHONE if means == "touch" else {"viewport": {"width": 1280, "height": 800}})
        yield Musician(Chromium(page, means == "touch"), least_pixels=44 if means == "touch" else 0)


def build(me, pedal, look):
    me.answer("New patch", "Verse")
    me.see(".toolbar .hint", "This song has no effects yet, so you hear the input.")
    look("empty")
    me.press("Add an effect", "echo")
    me.enter("echo feedback", "0", "0%")
    me.enter("echo time", "70", "70 ms")
    me.press("Add beside", "Search the effects")
    me.tab.type("plate\n")
    me.enter("reverb decay", "200 ms", "200 ms")
    me.enter("reverb modulation", "0", "0%")  # Its sweep is never in the same place twice.
    me.press("Snapshots")
    me.answer("New snapshot", "long")
    me.press("Effects")
    me.enter("echo time", "40", "40 ms")
    me.press("Learn reverb mix")
    me.see("[aria-label='Learn reverb mix']", "move it")
    pedal.send([0xB0, 21, 64])
    me.see("[aria-label='Learn reverb mix']", "CC 21")
    me.press("reverb")
    look("verse")

    me.press("Set")
    me.answer("Make a set list", "Gig")
    me.answer("New song", "Outro")
    me.press("Go to Outro")
    me.see("h1", "Outro")
    look("set")
    me.press("Effects", "Add between input and output", "delay")
    me.enter("delay time", "25", "25 ms")


def perform(me, pedal):
    """Pauses at each sound of the show."""
    me.press("Set", "Go to Verse")
    me.see("h1", "Verse")
    yield "verse"
    me.press("Snapshots", "Recall long")
    me.see(".rows [aria-current=true] b", "long")
    yield "snapshot"
    me.press("Effects")
    pedal.send([0xB0, 21, 127])
    me.see("[aria-label='reverb mix value']", "100%")
    yield "pedal"
    me.press("Set", "Go to Outro")
    me.see("h1", "Outro")
    yield "outro"


def is_same(one, other):
    return np.abs(one - other).max() < 3e-6


def steady_sound(tap):
    """Once the knobs are at rest and the song before has rung out."""
    takes = [tap.play(CLICK)]
    wait_until(lambda: takes.append(tap.play(CLICK)) or is_same(*takes[-2:]), "a steady sound")
    return takes[-1]


@pytest.mark.parametrize("means", ["mouse", "touch", "firefox"])
def test_a_set_that_is_built_from_nothing_sounds_the_same_after_a_restart(
    means, jack_server, tmp_path, own_config_folder
):
    pedal, tap = MidiSender(jack_server), Tap(jack_server)
    with musician_with(means, tmp_path) as me:

        def look(name):
            (tmp_path / f"{name}.png").write_bytes(me.tab.screenshot())

        try:
            with RunningPanel(None) as host:
                me.tab.visit(host.link)
                build(me, pedal, look)
                tap.connect()
                sounds = {name: steady_sound(tap) for name in perform(me, pedal)}
                assert not list(own_config_folder.rglob("*.yaml"))
                me.press("Save")
                me.see(".saving small", "")
            with RunningPanel("gig", port=host.port):
                tap.connect()
                for name in perform(me, pedal):
                    wait_until(lambda name=name: is_same(tap.play(CLICK), sounds[name]), f"the sound of {name}")
        finally:
            look("last")
        assert not me.tab.troubles

    for one, other in itertools.combinations(sounds.values(), 2):
        assert np.abs(one - other).max() > 0.005
    for name, milliseconds in {"verse": 40, "snapshot": 70, "outro": 25}.items():
        assert 1 + np.argmax(np.abs(sounds[name][1:, 0])) == pytest.approx(milliseconds * RATE / 1000, abs=5)
    assert {it.name: it.read_text() for it in own_config_folder.rglob("*.yaml")} == FILES
