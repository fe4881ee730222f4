"""The command line: a file to a command. Each imports what it needs only when it runs, so that help is quick."""

import logging
import os
import sys

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.text import printable


def main() -> None:
    _open_closed_streams()
    # Idle BLAS threads would only compete with the audio.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rtfd.cli.app import app
    from rtfd.cli.signals import interruptible
    from rtfd.cli.terminal import NoticeHandler

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("rtfd")
    logger.addHandler(NoticeHandler())
    logger.setLevel(logging.DEBUG if os.environ.get("RTFD_DEBUG") else logging.INFO)
    try:
        with interruptible():
            app(prog_name="rtfd")
    except KeyboardInterrupt:  # a second one, while the first was being dealt with
        sys.exit(130)
    except InputError as error:
        _fail(str(error), 2)
    except DeviceError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("There is not enough memory for this. Shorten the delays, or close other programs.", 1)
    except Exception as error:
        if os.environ.get("RTFD_DEBUG"):
            raise
        if isinstance(error, OSError) and error.strerror:
            _fail(f"rtfd cannot go on: {error.strerror}{f': {error.filename}' if error.filename else ''}.", 1)
        _fail(f"rtfd failed: {error!r}. For the details, run it again with RTFD_DEBUG=1.", 1)


def _open_closed_streams() -> None:
    """A service may start with none. The next file to be opened would take their place, and get what C code prints."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)  # It takes the lowest number that is free.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w" if descriptor else "r"))  # noqa: PTH123, SIM115


def _fail(message: str, status: int) -> None:
    print(printable(message), file=sys.stderr)
    sys.exit(status)
