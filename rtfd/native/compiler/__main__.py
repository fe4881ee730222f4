"""Compile the entries given as SYMBOL=PATH, sharing the work with others through a folder of claims."""

import gc
import importlib
import os
import sys
from pathlib import Path

from rtfd.native import cache
from rtfd.native.compiler.build import object_code

gc.disable()  # numba makes millions of objects, and this process is short-lived.
claims, *jobs = sys.argv[1:]
for job in jobs:
    symbol, _, path = job.partition("=")
    try:
        Path(claims, symbol).touch(exist_ok=False)
    except FileExistsError:
        continue
    module, _, name = symbol.rpartition(".")
    if cache.read(Path(path)) is None:  # Another first start may have got there first.
        function = getattr(importlib.import_module(module), name)
        if cache.path_of(function).name != Path(path).name:  # New code must not be kept under the old code's name.
            sys.exit("Its source has changed since this program started. Start it again.")
        code = object_code(function)
        try:
            cache.write(Path(path), code)
        except OSError as error:
            sys.exit(f"{error.strerror}. Make room there, or set RTFD_CACHE_DIR to another folder.")
os._exit(0)  # Freeing them all would take a second.
