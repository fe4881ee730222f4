"""The pitch corrector in `rtfd run`, steered through a real JACK server, and its picture."""

import soundfile
from playwright.sync_api import expect

from tests.panel.running import RunningPanel
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.signals import RATE, gain_at, sine


def test_the_page_shows_the_heard_and_the_wanted_pitch(jack_server, tmp_path, visit):
    soundfile.write(tmp_path / "in.wav", sine(220 * 2 ** (30 / 1200), 60), RATE)
    pedal = MidiSender(jack_server)
    with RunningPanel("steered-voice", "--input", tmp_path / "in.wav") as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#edit")
        expect(page.locator(".pitches")).to_have_text("A3 no key")
        pedal.send([0x90, 64, 100])
        expect(page.locator(".pitches")).to_have_text("E4 from A3")
        wait_until(lambda: gain_at(tap.capture(0.2)[:, 0], 329.63) > 0.49, "the held key's pitch")
        page.get_by_role("combobox", name="voice target").select_option("tuning")
        expect(page.locator(".pitches")).to_have_text("A3 +30 cents")
        page.get_by_label("voice notes value", exact=True).fill("b flat major pentatonic")
        page.keyboard.press("Enter")
        expect(page.locator(".pitches")).to_have_text("B♭3 -70 cents")
