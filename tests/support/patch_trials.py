"""Playing random patches between guard pages, in a process of their own, which may crash."""

import faulthandler
import json
import os
import signal
import subprocess
import sys
import tempfile
import traceback

import numpy as np

from rtfd.offline.render import Renderer
from tests.support.data import ROOT
from tests.support.guard_pages import END, START, guard_pages, guarded
from tests.support.random_patches import case_of

_HANG_SECONDS = 120  # of processor time, where a usual seed takes under one


def play(case, show, block, side):
    """The output, and the engine's notice if a node gave NaN, which the output would not show."""
    with guard_pages(side):
        renderer = Renderer(show, case.rate, case.channels, block, case.midi)
        output = guarded(np.full((case.frames, renderer.channels), np.nan, np.float32), side)
        renderer.process(guarded(case.audio(), side), output)
    return output, renderer.session.nan_notice if renderer.client.engine.output.not_finite else None


def fault_of(case, folder):
    """In words, or None. The outputs must be equal: a loop or a pitch detector can make any difference a large one."""
    show, first = case.load(folder), None
    for number, block in enumerate(case.blocks):
        output, notice = play(case, show, block, (END, START)[(case.seed + number) % 2])
        if notice or not np.isfinite(output).all():
            return f"NaN in blocks of {block}: {notice}"
        first = output if first is None else first
        if (frames := np.flatnonzero((output != first).any(axis=1))).size:
            size = f"{np.abs(output - first).max():.3g} of {np.abs(first).max():.3g}"
            return f"blocks of {case.blocks[0]} and {block} differ by {size}, from frame {frames[0]}"
    return None


def try_seeds(seeds, command=("-m", __spec__.name)):
    """Yields each seed with its fault or None, and its case as text. A crash is a fault, and the rest go on."""
    waiting = list(seeds)
    while waiting:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
            arguments, text = [sys.executable, *command, *map(str, waiting)], ""
            options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
            with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=errors, **options) as child:
                for report in (json.loads(it) for it in child.stdout if it.startswith("{")):
                    text = report.get("case", text)
                    if "fault" in report:
                        yield waiting.pop(0), report["fault"], text
                        text = ""
            if waiting:
                errors.seek(0)
                yield waiting.pop(0), f"{_ending(child.returncode)}\n{errors.read()[-2000:]}", text


def _ending(status):
    if status >= 0:
        return f"it ended with status {status}"
    return "it hung" if -status == signal.SIGPROF else f"it crashed with {signal.Signals(-status).name}"


def main():
    faulthandler.enable()
    for seed in map(int, sys.argv[1:]):
        signal.setitimer(signal.ITIMER_PROF, _HANG_SECONDS)
        try:
            case = case_of(seed, ".")
            print(json.dumps({"case": str(case)}), flush=True)
            fault = fault_of(case, ".")
        except Exception:
            fault = traceback.format_exc()
        print(json.dumps({"fault": fault}), flush=True)


if __name__ == "__main__":
    main()
