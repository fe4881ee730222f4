"""A user's effect, in `rtfd run` on a real JACK server and on its panel."""

import numpy as np
from playwright.sync_api import expect
from scipy import signal

from tests.panel.running import RunningPanel
from tests.support.data import EXAMPLES
from tests.support.jack import wait_until
from tests.support.jack_clients import Tap
from tests.support.signals import impulse

COMB = (EXAMPLES / "comb.py").read_text(encoding="utf-8")


def test_it_plays_is_turned_from_the_page_and_follows_its_file(jack_server, write_effect, tmp_path, visit):
    def expect_comb(feedback, gain=1):
        wanted = signal.lfilter([gain], np.r_[1, np.zeros(239), -feedback], impulse(9600))
        wait_until(lambda: np.allclose(tap.play(impulse(9600))[:, 0], wanted, atol=1e-5), "the comb's response")

    write_effect(COMB, head="")
    (tmp_path / "it.yaml").write_text("nodes:\n  ring: {type: comb}\n")
    with RunningPanel(tmp_path / "it.yaml") as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#edit")
        expect_comb(0.5)
        expect(page.get_by_role("slider", name="ring delay")).to_have_attribute("aria-valuetext", "5 ms")
        page.get_by_label("ring feedback value", exact=True).fill("25%")
        page.keyboard.press("Enter")
        expect_comb(0.25)
        write_effect(COMB.replace("return y", "return z"), head="")
        expect(page.get_by_text("mine.py:14: 'z' is not defined").first).to_be_visible()
        expect_comb(0.25)
        write_effect(COMB.replace("return y", "return -y"), head="")
        host.wait_for("Reloaded")
        expect_comb(0.25, gain=-1)
