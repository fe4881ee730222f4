"""Take the pictures of the panel in docs/images, from a live host. It needs jackd and chromium.

python -m scripts.figures.screenshots
"""

import io
import os
import re
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import soundfile
from PIL import Image

import rtfd
from tests.panel.browser import chromium
from tests.panel.fingers import PHONE
from tests.panel.running import RunningPanel
from tests.support.data import ROOT
from tests.support.jack import NO_DEVICES, JackServer

LAPTOP = {"viewport": {"width": 1280, "height": 800}}
GAP_PIXELS = 16
PATCH = """name: Rising echoes
nodes:
  dirt: {type: drive, level: -6 dB}
  sway: {type: lfo, rate: 0.3 Hz}
  line: {type: delay, time: 320 ms, in: [dirt, back]}
  fifth: {type: harmonizer, shift: 7 st, mix: 100%}
  back: {type: gain, level: -9 dB}
  hall: {type: reverb, in: [dirt, line]}
modulate:
  - {from: sway, to: line.time, depth: 2 ms}
midi:
  - {cc: 11, to: line.feedback}
snapshots:
  verse: {back.level: -18 dB}
  chorus: {back.level: -6 dB}
"""


def shot(browser: Any, link: str, screen: dict[str, Any], *buttons: str, seconds: float = 1) -> Image.Image:
    with browser.new_page(**screen) as page:
        page.goto(link)
        for name in buttons:
            page.get_by_role("button", name=re.compile(f"^{name}")).first.click()
        page.wait_for_timeout(1000 * seconds)  # The pictures of the sound fill up.
        return Image.open(io.BytesIO(page.screenshot()))


def save(name: str, *pictures: Image.Image) -> None:
    width, height = pictures[0].size
    sheet = Image.new("RGB", (len(pictures) * (width + GAP_PIXELS) - GAP_PIXELS, height), "white")
    for place, picture in enumerate(pictures):
        sheet.paste(picture, (place * (width + GAP_PIXELS), 0))
    sheet.quantize(method=Image.Quantize.FASTOCTREE).save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as home, closing(JackServer(period=1024)) as server, chromium() as browser:
        os.environ.update(
            NO_DEVICES, JACK_DEFAULT_SERVER=server.start().name, XDG_CONFIG_HOME=home, XDG_STATE_HOME=home
        )
        played, patch = Path(home, "played.wav"), Path(home, "rising.yaml")
        notes = [(it / 4, [0x90, (45, 52, 57, 61, 64, 61)[it % 6], 90]) for it in range(240)]
        soundfile.write(played, rtfd.render("string", seconds=60, midi=notes) / 2, server.rate)
        patch.write_text(PATCH)
        with RunningPanel("demo-set", "--input", played) as host:
            save("panel", shot(browser, host.link, LAPTOP, "Next", seconds=5))
            phones = [shot(browser, host.link + "#play", PHONE, seconds=4), shot(browser, host.link + "#set", PHONE)]
        with RunningPanel(patch, "--input", played) as host:
            save("panel-edit", shot(browser, host.link + "#edit", LAPTOP, "line", seconds=5))
            save("panel-phone", *phones, shot(browser, host.link + "#edit", PHONE, "Add an effect"))


if __name__ == "__main__":
    main()
