"""Measure the panel's cost to the host, and print the figures in docs/performance.md. It needs jackd and chromium.

python -m scripts.figures.panel [PATCH] [SECONDS]
"""

import os
import sys
import time
from contextlib import closing

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import rtfd
from rtfd.live.session import LiveSession, Options
from rtfd.panel.server import Panel
from tests.panel.browser import chromium
from tests.support.jack import NO_DEVICES, JackServer

SETTLING_SECONDS = 3


def measure(live: LiveSession, seconds: float) -> str:
    """The browser and the JACK server are other processes, so the processor time is the host's alone."""
    time.sleep(SETTLING_SECONDS)
    before, used, started = live.stats, time.process_time(), time.monotonic()
    time.sleep(seconds)
    after, used, elapsed = live.stats, time.process_time() - used, time.monotonic() - started
    frames = (after.frames - before.frames) / elapsed
    return f"{100 * used / elapsed:.1f}% | {frames:.0f} | {after.xruns - before.xruns}"


def main(patch: str = "flanger", seconds: str = "30") -> None:
    with closing(JackServer(period=256, synchronous=False)) as server:
        os.environ.update(NO_DEVICES, JACK_DEFAULT_SERVER=server.start().name)
        live = LiveSession(rtfd.load(patch), Options())
        with closing(live), closing(Panel(live, 0)) as panel, chromium() as browser:
            live.start()
            window = browser.new_context()
            print("| Pages open | Host's processor time, of one core | Frames a second | Xruns |\n|---|---|---|---|")
            for count in (0, 1, 5):
                while len(window.pages) < count:
                    page = window.new_page()
                    page.goto(panel.links[0] + ("#play" if len(window.pages) % 2 else "#edit"))
                    page.wait_for_selector("h1")
                print(f"| {count} | {measure(live, float(seconds))} |", flush=True)
                if any(page.locator("main").evaluate("it => it.parentNode.inert") for page in window.pages):
                    sys.exit("A page lost its connection, so that row is not valid. Try again on an idle machine.")


if __name__ == "__main__":
    main(*sys.argv[1:])
