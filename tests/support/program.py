"""rtfd as a user runs it: a process."""

import os
import signal
import subprocess
import sys
import tempfile

from tests.support.data import ROOT
from tests.support.jack import wait_until

COMMAND = [sys.executable, "-m", "rtfd"]


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT)} | {name: str(value) for name, value in more.items()}


def run_rtfd(*arguments, status=0, env=None, **options):
    """The finished process, which has exited with `status` and without a traceback."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, env=environment(**env or {}), **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert "rtfd failed" not in done.stderr
    return done


class Running:
    """`rtfd ARGUMENTS` in the background, from when it plays until the end of a `with` block."""

    def __init__(self, *arguments, env=None):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=environment(**env or {}),
        )

    def __enter__(self):
        try:
            self.wait_for("Playing")
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, failure, *_):
        if self.process.poll() is None:
            status = self.stop()
            assert failure or status == 0, self.said
        assert "Traceback" not in self.said, self.said
        assert "failed, and goes on" not in self.said, self.said

    @property
    def said(self):
        with open(self._log.name, errors="replace") as log:  # noqa: PTH123
            return log.read()

    def wait_for(self, words, times=1):
        wait_until(lambda: self.said.count(words) >= times or self.process.poll() is not None, repr(words), 120)
        assert self.said.count(words) >= times, self.said

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()
