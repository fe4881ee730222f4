"""Nodes' pictures in Chromium, against what the nodes do to the sound."""

import re

import numpy as np
import soundfile
from playwright.sync_api import expect

import rtfd
from tests.panel.running import RunningPanel
from tests.support.jack import wait_until
from tests.support.jack_clients import Tap
from tests.support.signals import RATE, decibels, gain_at, impulse, node, sine

EQS = [
    {"low_cut": "60 Hz", "low_cut_slope": "steep", "bass": "9 dB", "mid": "-15 dB", "mid_q": "12", "level": "-3 dB"},
    {"low_cut": "10 Hz", "high_cut": "9 kHz", "treble": "12 dB", "high_mid": "10 dB", "low_mid_frequency": "1/64"},
    {"high_cut": "19 kHz", "high_cut_slope": "steep", "high_mid_frequency": "16 kHz", "low_mid": "7 dB"},
]
PATCH = """nodes:
  press: {type: compressor, threshold: -24 dB, ratio: 3, knee: 0 dB, level: 0 dB}
  top: {type: limiter, ceiling: -22 dB}
  door: {type: gate, threshold: 0 dB, floor: -10 dB}
  tone: {type: eq}
  loop: {type: looper, max_time: 60 s}
"""


def enter(page, label, text):
    field = page.get_by_label(re.compile(f"^{label}( value)?$")).and_(page.locator("input, select"))
    if label.endswith("slope"):
        field.select_option(text)
    else:
        field.fill(f"+{text}" if re.match("[0-9]+ dB", text) else text)
        field.press("Enter")


def error_of_the_curve(page, values):
    heard = rtfd.render(node("eq", **values), impulse(4 * RATE, 0.01), rate=RATE)[:, 0] / 0.01
    true = np.clip(decibels(np.abs(np.fft.rfft(np.float64(heard)))), -24, 24)
    path = page.get_by_role("img", name="The curve of tone").locator(".trace")

    def error():
        x, y = np.array(re.findall("([-0-9.]+) ([-0-9.]+)", path.get_attribute("d")), float).T / 1000
        assert (x[0], x[-1]) == (0, 1)
        return np.abs(24 - 48 * y - np.interp(20 * 1000**x, np.fft.rfftfreq(len(heard), 1 / RATE), true)).max()

    return error


def test_reductions_a_curve_and_a_loop_are_what_sounds(jack_server, tmp_path, visit):
    (tmp_path / "mine.yaml").write_text(PATCH)
    soundfile.write(tmp_path / "in.wav", sine(1000, 120, level=10 ** (-6 / 20)), RATE)
    with RunningPanel(tmp_path / "mine.yaml", "--input", tmp_path / "in.wav") as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#play")
        for name, reduction in {"press": 18 - 18 / 3, "top": 22 - 18, "door": 10}.items():
            meter = page.get_by_role("meter", name=f"The reduction of {name}", include_hidden=True)
            expect(meter).to_have_attribute("aria-valuenow", f"{reduction:.1f}")
        assert abs(decibels(gain_at(tap.capture(0.2)[:, 0], 1000)) + 6 + 12 + 4 + 10) < 0.1

        looper = page.get_by_role("group", name="loop transport")
        steps = {"Record": "recording", "Play": "playing", "Overdub": "overdubbing", "Stop": "stopped"}
        for press, state in steps.items():
            looper.get_by_role("button", name=press, exact=True).click()
            expect(looper.get_by_role("status")).to_have_text(state)
            if state == "recording":
                expect(looper).to_contain_text(re.compile(r"(0\.[6-9]|[1-9]\.\d) of 60.0 s"))
        looper.get_by_role("button", name="Erase").click()
        page.get_by_role("dialog").get_by_role("button", name="Erase").click()
        expect(looper.get_by_role("status")).to_have_text("empty")

        page.get_by_role("link", name="Edit", exact=True).click()
        values = {}
        for changes in EQS:
            for name, text in changes.items():
                enter(page, f"tone {name.replace('_', ' ')}", text)
            error = error_of_the_curve(page, values := values | changes)
            wait_until(lambda: error() < 0.1, "a curve within 0.1 dB of the impulse response")  # noqa: B023
