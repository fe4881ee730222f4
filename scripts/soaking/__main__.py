"""Play a set for an evening, live on a private JACK server or offline, and report how it held up.

It plays whole rounds of the set, of a minute and a half each. Ctrl-C ends it with a report of those that it has played.
The exit status is 1 if anything did not hold.
"""

import argparse
import math
import os
import signal
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from rtfd.native.loader import compile_all
from scripts.soaking.live import LiveSoak
from scripts.soaking.offline import OfflineSoak
from scripts.soaking.show import RATE, environment

_REPORTS = Path(__file__).parents[2] / "build"
_MOST_MINUTES = 720  # JACK's count of frames wraps round within a day.


def report(soak: LiveSoak | OfflineSoak) -> str:
    return "\n".join([soak.report(), *(faults_of(soak) or ["Everything held."]), ""])


def faults_of(soak: LiveSoak | OfflineSoak) -> list[str]:
    return [fault for fault, is_so in soak.faults().items() if is_so]


def play(soak: LiveSoak | OfflineSoak, minutes: float, path: Path) -> bool:
    each, text, has_held = soak.score.frames / RATE / 60, "No round was finished.", False
    try:
        with suppress(KeyboardInterrupt):
            for number in range(1, math.ceil(minutes / each) + 1):
                progress = soak.play_round()
                text, has_held = report(soak), not faults_of(soak)
                path.write_text(text)
                print(f"{number * each:6.1f} min: {progress}", flush=True)
    finally:
        print(f"\n{text}", flush=True)
    return has_held


def main() -> None:
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, help="how long to play (default: 60, or offline 480)")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--offline", action="store_true", help="render it, and check that time is kept to the frame")
    how.add_argument("--hurry", action="store_true", help="edit without a rest, to show a leak sooner")
    options = parser.parse_args()
    minutes = (480 if options.offline else 60) if options.minutes is None else options.minutes
    if not 0 < minutes <= _MOST_MINUTES:
        parser.error(f"--minutes is {minutes}. Give a number above 0, up to {_MOST_MINUTES}.")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    _REPORTS.mkdir(exist_ok=True)
    path = _REPORTS / f"soak{'-offline' * options.offline}.md"
    print(f"After each round, the report so far is in {path}.", flush=True)
    with ExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory()))
        os.environ.update(environment(folder))
        if not options.offline:
            compile_all()  # Or the host would, while it plays.
        soak = OfflineSoak(folder) if options.offline else LiveSoak(folder, resources, minutes, options.hurry)
        has_held = play(soak, minutes, path)
    sys.exit(0 if has_held else "The soak failed.")


if __name__ == "__main__":
    main()
