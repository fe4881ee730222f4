"""Starting with no patch, and choosing devices in Chromium, between a real JACK server and a real PipeWire."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.devices.test_pipewire import heard
from tests.panel.test_show_views import PHONE, button, choose, fits, go
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.program import Running


def apply(page):
    button(page, "Apply").tap()
    button(page, "Change").tap()


def test_a_choice_moves_the_sound_and_one_that_fails_leaves_it(jack_server, start_pipewire, visit):
    other = start_pipewire()
    pedal = MidiSender(jack_server, "<b>pedal")

    def sounds(is_heard):
        """The key both starts and stops the tone."""

        def try_the_key():
            pedal.send([0x90, 81, 100], [0x80, 81, 0])
            return any(is_heard() for _ in range(3))

        wait_until(lambda: is_heard() or try_the_key(), "the tone")

    def is_on_the_right():
        levels = np.abs(tap.capture(0.1)).max(axis=0)
        return levels[-1] > 0.01 and not levels[:-1].any()

    with Running("run", "--panel", 0, env=other.env) as host:
        page = visit(re.search(r"The panel is at (\S+)", host.said)[1], **PHONE)
        expect(page.get_by_text("Nothing is playing yet")).to_be_visible()
        button(page, "Drone").tap()
        expect(page.locator("h1")).to_have_text("Drone")
        go(page, "Devices")
        state = page.get_by_text("Playing on")
        expect(page.get_by_role("listitem")).to_have_text([re.compile("^<b>pedal:.*(?<!not )connected$")])

        button(page, "Output channel 1").tap()
        fits(page)
        apply(page)
        expect(page.get_by_role("status")).to_contain_text("Now on system")
        tap = Tap(jack_server).connect()
        sounds(is_on_the_right)
        button(page, "Output channel 1").tap()

        choose(page, Output="pipewire, ALSA")
        other.stop()
        apply(page)
        expect(page.get_by_role("main").get_by_role("alert")).to_contain_text("'pipewire, ALSA'. Look again")
        expect(page.get_by_role("main").get_by_role("alert")).to_be_in_viewport()
        expect(page.get_by_role("combobox", name="Output")).to_have_value("system, JACK")
        expect(button(page, "Output channel 1")).to_have_attribute("aria-pressed", "false")
        expect(state).to_contain_text("Playing on system")
        tap.connect()
        sounds(is_on_the_right)

        other.start()
        choose(page, Output="pipewire, ALSA", **{"Block size": "1024"})
        button(page, "Output channel 1").tap()
        apply(page)
        expect(state).to_contain_text("on pipewire, from system on a clock of its own, 48000 Hz, 1024 frames")
        expect(page.get_by_role("combobox", name="Input")).to_have_value("system, JACK")
        go(page, "Tuning")
        button(page, "Panic").tap()
        button(page, "A4, 0 cents, 440 Hz").tap()
        wait_until(lambda: abs(heard(other)[0] - 440) < 1, "the tone on the other device")
