"""Keeping a live host playing until it is time to stop, and then stopping whatever state its devices are in."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from rtfd.cli.keys import LEFT, PAGE_DOWN, PAGE_UP, RIGHT, key_presses, no_keys
from rtfd.cli.signals import ending_signals
from rtfd.cli.status import opening_line, status_line
from rtfd.cli.terminal import SCREEN
from rtfd.common.errors import InputError
from rtfd.common.notices import inform, notify
from rtfd.common.text import quoted
from rtfd.engine.tracks import QUIET
from rtfd.live.session import LiveSession
from rtfd.live.unsaved import turned_in

KEYS = "Keys: n next song, p previous, 1-9 song, s snapshot, t tap, m mute, u tuner, x panic, w save, q quit."
_ACTIONS = {
    **dict.fromkeys(("n", " ", RIGHT, PAGE_DOWN), "host.next"),  # Page-turning pedals send the last two.
    **dict.fromkeys(("p", LEFT, PAGE_UP), "host.previous"),
    "s": "host.snapshot",
    "t": "host.tap",
    "x": "host.panic",
}
_SWITCHES = {"m": "host.mute", "u": "host.tuner"}
_CLOSING_SECONDS = 1.3
_LAST_SECONDS = 1.6
_TURN_SECONDS = 0.1  # the longest wait for a key, and so for a signal to be noticed
_STATUS_SECONDS = 0.2
_MOST_NAMED = 5


def play(
    live: LiveSession, seconds: float | None, until_quiet: bool, show: Callable[[], None] | None = None
) -> NoReturn:
    """Start the session, and end the process with it. `until_quiet` stops once its files have played and died away."""
    stopping: list[int] = []

    def stop(number: int, _frame: object) -> None:
        stopping.append(number)
        # Whatever this thread is stuck in, be it a lock or a write to a full pipe, the process ends.
        threading.Timer(_LAST_SECONDS, os._exit, [0]).start()

    live.start()
    for number in {signal.SIGINT, signal.SIGTERM, *ending_signals()}:
        signal.signal(number, stop)
    inform(opening_line(live))
    started, next_status, last_heard = time.monotonic(), 0.0, 0.0
    with key_presses() as typed:
        if typed is not no_keys and show is None:
            inform(KEYS)
        while not stopping and not _is_over(live, seconds, time.monotonic() - started):
            played = live.stats.frames / live.rate
            left = _TURN_SECONDS if seconds is None else seconds - played
            key = typed(min(max(left, 0.005), _TURN_SECONDS))
            if not _take_key(live, key):
                break
            if until_quiet:
                if live.taps.meters.peaks()[1] > QUIET or not live.has_finished_files:
                    last_heard = live.stats.frames / live.rate
                if played - last_heard > live.longest_silence / live.rate:
                    break
            if show:
                show()
            elif SCREEN.is_due and (key or live.taps.tuner.reading or time.monotonic() >= next_status):
                next_status = time.monotonic() + _STATUS_SECONDS
                SCREEN.show(status_line(live, live.taps.meters.peaks()))
    # Running out of time with no device is a failure. Being told to stop never is.
    has_failed = (
        live.supervisor.state == "lost" and _is_over(live, seconds, time.monotonic() - started) and not stopping
    )
    _finish(live, int(has_failed))


def _is_over(live: LiveSession, seconds: float | None, elapsed: float) -> bool:
    if seconds is None:
        return False
    return live.stats.frames >= seconds * live.rate or (elapsed >= seconds and live.supervisor.state != "playing")


def _take_key(live: LiveSession, key: str) -> bool:
    """Returns whether to go on."""
    key = key if key in _ACTIONS else key.lower()
    if key in _ACTIONS:
        live.set(_ACTIONS[key])
    elif key in _SWITCHES:
        live.toggle(_SWITCHES[key])
    elif "1" <= key <= "9":
        live.select(int(key) - 1)
    elif key == "w":
        _save(live)
    return key != "q"


def _save(live: LiveSession) -> None:
    try:
        live.save()
    except InputError as error:
        notify(str(error))


def _close(live: LiveSession) -> None:
    live.close()
    state = live.state
    if state.show.path and (turned := turned_in(state).kept):
        more = f" and {len(turned) - _MOST_NAMED} more" if turned[_MOST_NAMED:] else ""
        song = quoted(state.show.songs[state.index].name)
        inform(f"What was turned in {song} was not saved: {', '.join(turned[:_MOST_NAMED])}{more}.")


def _finish(live: LiveSession, status: int) -> NoReturn:
    """A driver that has lost its server can hang in `close` and in its exit hooks, so neither is waited for long."""
    closing = threading.Thread(target=_close, args=[live], daemon=True)
    closing.start()
    closing.join(_CLOSING_SECONDS)
    stats = live.stats
    SCREEN.show("")
    ignored = f", {stats.malformed} malformed messages ignored" if stats.malformed else ""
    worst = f"longest callback {1e6 * stats.worst_callback:.0f} µs"
    inform(f"Stopped after {stats.frames / live.rate:.1f} s: {stats.xruns} xruns, {worst}{ignored}.")
    sys.stdout.flush()
    os._exit(status)
