"""Times to start and to load, and a render's memory: python scripts/figures/scaling.py

Times are processor time, the least of several runs, so that a busy computer changes them little.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import chdir
from pathlib import Path

RTFD = ("-m", "rtfd")
CACHED_FUNCTION = "import numba\n@numba.njit(cache=True)\ndef twice(x): return 2 * x\ntwice(1.0)\n"
WRITE_NOISE = """
import sys, numpy, soundfile
second = numpy.random.default_rng(0).uniform(-0.2, 0.2, 44100)
with soundfile.SoundFile("in.wav", "w", 44100, 1) as file:
    for _ in range(int(sys.argv[1])):
        file.write(second)
"""


def cost_of(*arguments: str) -> tuple[float, float]:
    """Seconds, and the peak of memory in MB, of a Python process on Linux."""
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen([sys.executable, *arguments], env=variables, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def starts() -> None:
    Path("cached.py").write_text(CACHED_FUNCTION)
    for name, arguments in {
        "numba and one cached function": ("cached.py",),
        "rtfd render flanger": (*RTFD, "render", "flanger", "--tail", "0", "in.wav", "-o", os.devnull),
        "rtfd check flanger": (*RTFD, "check", "flanger"),
        "rtfd --help": (*RTFD, "--help"),
    }.items():
        print(f"{name}: {min(cost_of(*arguments)[0] for _ in range(5)):.2f} s")


def memory() -> None:
    for seconds in (60, 3600):
        cost_of("-c", WRITE_NOISE, str(seconds))
        for options in ((), ("--rate", "48000")):
            _, megabytes = cost_of(*RTFD, "render", "flanger", "in.wav", "-o", os.devnull, *options)
            print(f"render of {seconds} s {' '.join(options)}: {megabytes:.1f} MB")


def loading() -> None:
    import rtfd

    for count in (10, 100, 1000):
        nodes = "".join(f"  d{n}: {{type: delay, time: 5 ms, max_time: 10 ms, mix: 30%}}\n" for n in range(count))
        mappings = "".join(f"  - {{cc: 1, to: d{n}.mix, range: [0%, 50%]}}\n" for n in range(count))
        timer = timeit.Timer(lambda text=f"nodes:\n{nodes}midi:\n{mappings}": rtfd.loads(text), timer=time.process_time)
        print(f"{count} nodes, each with a mapping: {1000 * min(timer.repeat(5, 1)):.1f} ms")


with tempfile.TemporaryDirectory() as folder, chdir(folder):
    cost_of("-c", WRITE_NOISE, "1")
    starts()
    memory()  # Before this process grows, since a child's peak starts from its parent's size.
    loading()
