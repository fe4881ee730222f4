"""A job that a thread repeats for as long as the host plays."""

import threading
from collections.abc import Callable

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import LOGGER, notify

_PAUSE_SECONDS = 0.001  # A job with no pause of its own must not spin on a failure.


class PeriodicThread:
    """The show goes on: a failure is told once, and the job runs again. `wake` ends the wait of a job that blocks."""

    def __init__(
        self, name: str, seconds: float, job: Callable[[], None], wake: Callable[[], None] = lambda: None
    ) -> None:
        self._seconds, self._job, self._wake = seconds, job, wake
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name=f"rtfd {name}", daemon=True)
        self._thread.start()

    def stop(self, deadline: float) -> bool:
        """Whether it ended in time. One that is stuck in a driver is left behind."""
        self._stopping.set()
        self._wake()
        if self._thread is not threading.current_thread():  # A handler of the log may close the host.
            self._thread.join(deadline)
        return not self._thread.is_alive()

    def _repeat(self) -> None:
        last_failure = ""
        while not self._stopping.wait(self._seconds):
            try:
                self._job()
            except Exception as error:
                is_expected = isinstance(error, InputError | DeviceError)
                failure = str(error) if is_expected else f"{self._thread.name} failed, and goes on: {error!r}"
                if failure != last_failure or is_expected:
                    LOGGER.debug("The failure in full", exc_info=True)
                    notify(failure)
                last_failure = failure
                self._stopping.wait(_PAUSE_SECONDS)
