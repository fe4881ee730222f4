"""Taking turns with other programs to open a JACK client.

On Linux, a client that is being opened listens on a socket that has its name and not its server's. Two of one name that
are opened at the same moment take that socket from each other, and fail as if there were no server.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_SOCKETS = "/dev/shm"
_PATIENCE_SECONDS = 1.0  # Whoever has the turn may be waiting for a server that hangs.


@contextmanager
def turn_to_open() -> Iterator[None]:
    """The lock is on the sockets' folder, so that no file is left behind."""
    with ExitStack() as held:
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                held.callback(os.close, folder := os.open(_SOCKETS, os.O_RDONLY))
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.002)
        yield
