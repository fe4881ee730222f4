"""Fuzz one parser with atheris: python -m scripts.fuzz TARGET -max_total_time=600

A target is a module here that has `SEEDS` and `try_input(data)`, and perhaps `mutate(data, chance)`. It works in a
scratch folder, which also stands in for the user's own. An input that fails is written to the working folder, and
naming that file in place of the option runs it again.
"""

import importlib
import logging
import os
import random
import sys
import tempfile
from pathlib import Path

import atheris

from scripts.fuzz.inputs import TARGETS

if not sys.argv[1:] or sys.argv[1] not in TARGETS:
    sys.exit(f"Name a target: {', '.join(TARGETS)}.")
name, *given = sys.argv[1:]
options = [it if it.startswith("-") else str(Path(it).absolute()) for it in given]
logging.getLogger("rtfd").addHandler(logging.NullHandler())


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Bytes changed at random seldom leave an input whole, so most of the changes are the target's own."""
    chance = random.Random(seed)
    if hasattr(target, "mutate") and chance.random() < 0.7:
        return bytes(target.mutate(data, chance)[:most])
    return bytes(atheris.Mutate(data, most))


with atheris.instrument_imports(include=["rtfd"]):
    target = importlib.import_module(f"scripts.fuzz.{name}")

with tempfile.TemporaryDirectory(prefix="rtfd-fuzz-") as folder:
    os.environ.update(XDG_CONFIG_HOME=f"{folder}/config", XDG_STATE_HOME=f"{folder}/state")
    (seeds := Path(folder, "seeds")).mkdir()
    for number, seed in enumerate(target.SEEDS):
        (seeds / str(number)).write_bytes(seed)
    corpus = [] if any(Path(it).is_file() for it in options) else [str(seeds)]
    arguments = [sys.argv[0], f"-artifact_prefix={Path.cwd()}/{name}-", "-timeout=60", *options, *corpus]
    os.chdir(folder)
    atheris.Setup(arguments, target.try_input, custom_mutator=mutate)
    atheris.Fuzz()
