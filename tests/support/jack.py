"""A private JACK server on the dummy driver, which stands in for a sound card."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from rtfd.devices.jack_turns import turn_to_open

# In force for every test, so that none reaches the user's own server, sound card or MIDI gear.
NO_DEVICES = {
    "JACK_DEFAULT_SERVER": f"rtfd-absent-{os.getpid()}",
    "JACK_NO_START_SERVER": "1",
    "JACK_NO_AUDIO_RESERVATION": "1",
    "PIPEWIRE_REMOTE": "rtfd-absent",
    "PULSE_SERVER": "unix:/rtfd-absent",
    "ALSA_CONFIG_PATH": str(Path(__file__).with_name("jack_alsa.conf")),
}
without_devices = pytest.mark.skipif(sys.platform != "linux", reason="only on Linux can the real devices be hidden")
SIGKILL = getattr(signal, "SIGKILL", None)  # Windows has none.
# JACK's registry holds eight servers, and frees a killed one's slot only when its name is used again.
_SLOTS = 6


def wait_until(condition, what="the condition", seconds=30):
    """Return the first true value of `condition()`. The limit is generous, for a loaded machine."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain for {what}"
        time.sleep(0.01)
    return value


class JackServer:
    """`env` leads a subprocess to it. A synchronous server waits for slow clients, and so loses no samples."""

    def __init__(self, rate=48000, period=512, synchronous=True, inputs=2, outputs=2):
        if not shutil.which("jackd"):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("jackd is not installed")
        self.rate, self.period, self.synchronous, self.inputs, self.outputs = rate, period, synchronous, inputs, outputs
        self.name, self._lock = wait_until(_claim_name, "a free server name", 120)
        self.process = None
        self.clients = []
        self._log = tempfile.TemporaryFile()  # noqa: SIM115

    @property
    def env(self):
        return {**os.environ, **NO_DEVICES, "JACK_DEFAULT_SERVER": self.name}

    def start(self):
        """Start, or start again after `kill`, and return once clients are accepted."""
        tied_to_us = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
        mode = ["-S", "-t", "2000"] if self.synchronous else []
        driver = f"-d dummy -r {self.rate} -p {self.period} -C {self.inputs} -P {self.outputs}".split()
        # SIGPIPE stays ignored, as in Python: jackd would die of it when a client vanishes.
        self.process = subprocess.Popen(
            [*tied_to_us, "jackd", "-n", self.name, "-R", *mode, *driver],
            env=self.env,
            stdout=self._log,
            stderr=self._log,
            restore_signals=False,
        )
        wait_until(self._answers, "jackd", 60)
        return self

    def open_client(self, name):
        import jack

        with turn_to_open():
            return jack.Client(name, servername=self.name)

    def kill(self, how=SIGKILL):
        """End the server under its clients. The rig's own clients are closed first; make new ones afterwards."""
        self._close_clients()
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        try:
            self.process.wait(4)  # A synchronous server can wait a minute for clients that died.
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def restart(self, how=SIGKILL):
        self.kill(how)
        self.start()

    def close(self):
        with self._lock, self._log:
            if self.process:
                self.kill(signal.SIGTERM)
                if self.process.returncode:  # Only a clean exit frees the slot and the shared memory.
                    self.start().kill(signal.SIGTERM)

    def _close_clients(self):
        self.process.send_signal(signal.SIGCONT)
        while self.clients:
            self.clients.pop().close()

    def _answers(self):
        if self.process.poll() is not None:
            self._log.seek(0)
            pytest.fail(f"jackd stopped:\n{self._log.read().decode(errors='replace')}")
        # Not by a client: one that closes while another opens stalls jackd for five seconds or more.
        with socket.socket(socket.AF_UNIX) as probe:
            return not probe.connect_ex(f"/dev/shm/jack_{self.name}_{os.getuid()}_0")


def _claim_name():
    import fcntl

    for name in (f"rtfd-test-{os.getuid()}-{number}" for number in range(_SLOTS)):
        lock = (Path(tempfile.gettempdir()) / f"{name}.lock").open("w")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
        else:
            return name, lock
    return None
