"""Calling a driver that may never return."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from rtfd.common.chatter import hushed

T = TypeVar("T")


class Worker:
    """A thread that makes calls in order. Unlike an executor's, it does not hold up the program's exit."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def call(self, job: Callable[[], T], deadline: float) -> T:
        """The job's result. After `deadline` seconds this raises TimeoutError, and the job goes on."""
        with hushed():
            return self.submit(job).result(deadline)

    def submit(self, job: Callable[[], T]) -> Future[T]:
        result: Future[T] = Future()
        self._jobs.put((job, result))
        return result

    def retire(self) -> None:
        self._jobs.put(None)

    def _serve(self) -> None:
        for job, result in iter(self._jobs.get, None):
            try:
                result.set_result(job())
            except Exception as error:
                result.set_exception(error)
