"""Keeping Python from holding up OSC and the panel. The sound and MIDI need none of this."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_TURN_SECONDS = 0.0005  # A busy thread would otherwise keep the GIL for 5 ms at a time.


@contextmanager
def kept_responsive() -> Iterator[None]:
    with ExitStack() as undo:
        if (before := sys.getswitchinterval()) > 2 * _TURN_SECONDS:
            sys.setswitchinterval(_TURN_SECONDS)
            undo.callback(sys.setswitchinterval, before)
        if not gc.get_freeze_count():
            gc.freeze()  # Looking through the libraries and a prepared set takes a fifth of a second.
            undo.callback(gc.unfreeze)
        yield
