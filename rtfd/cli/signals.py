"""The signals that end a program, made to end it in good order."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from rtfd.common.files import remove_drafts

# Those of a crash are left alone, and Python itself turns SIGPIPE and SIGXFSZ into errors.
_NAMES = "INT TERM HUP QUIT BREAK ALRM USR1 USR2 XCPU VTALRM PROF POLL PWR STKFLT"


def ending_signals() -> list[int]:
    """Without those that are ignored: nohup leaves SIGHUP so, and means it."""
    named = [getattr(signal, f"SIG{name}") for name in _NAMES.split() if hasattr(signal, f"SIG{name}")]
    real_time = range(getattr(signal, "SIGRTMIN", 1), getattr(signal, "SIGRTMAX", 0) + 1)
    return [it for it in (*named, *real_time) if signal.getsignal(it) != signal.SIG_IGN]


@contextmanager
def interruptible() -> Iterator[None]:
    """Each of them acts as Ctrl-C does, unless it has a handler already, such as a profiler's."""
    usual = (signal.SIG_DFL, signal.default_int_handler)
    before = {it: signal.signal(it, _interrupt) for it in ending_signals() if signal.getsignal(it) in usual}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _interrupt(_number: int, _frame: object) -> None:
    remove_drafts()  # Now, because a second signal could cut the unwinding short. A closing terminal sends two.
    raise KeyboardInterrupt
