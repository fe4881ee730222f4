"""From an empty cache to sound in a JACK client, beside the first release. It needs this project's git history."""

import io
import signal
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from tests.support.jack import JackServer
from tests.support.jack_clients import Tap

_ROOT = Path(__file__).resolve().parents[2]
_RELEASE = "408ef6d"
_ROUNDS = 3


def _seconds_to_sound(source: Path) -> float:
    """Python's own bytecode is there beforehand, as after `pip install`."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", source / "rtfd"], check=True)
    with tempfile.TemporaryDirectory() as empty, closing(JackServer(synchronous=False)) as server:
        tap, tone = Tap(server.start()), 0.2 * np.sin(np.arange(1024) / 8)
        folders = dict.fromkeys(("RTFD_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), empty)
        command, variables = [sys.executable, "-m", "rtfd", "run", "flanger"], server.env | folders
        variables["PYTHONPATH"], quiet, started = str(source), subprocess.DEVNULL, time.monotonic()
        with subprocess.Popen(command, cwd=empty, env=variables, stdin=quiet, stdout=quiet, stderr=quiet) as process:
            try:
                tap.connect()
                while np.abs(tap.play(tone)).max() < 0.01:
                    if process.poll() is not None:
                        raise SystemExit(f"rtfd in {source} ended with status {process.returncode}.")
                return time.monotonic() - started
            finally:
                process.send_signal(signal.SIGINT)


def report(rounds: int = _ROUNDS) -> None:
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=_ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
        times = [(_seconds_to_sound(Path(release)), _seconds_to_sound(_ROOT)) for _ in range(rounds)]
    old, new = map(statistics.median, zip(*times, strict=True))
    print(f"`rtfd run flanger` from an empty cache, until a tone comes through. Medians of {rounds} rounds.\n")
    print(f"| {_RELEASE}, s | Now, s | Ratio |", "|---" * 3 + "|", sep="\n")
    print(f"| {old:.1f} | {new:.1f} | {new / old:.2f} |")
