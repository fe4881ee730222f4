"""Answer each job on the standard input with object code, or with the reason why there is none."""

import gc
import os
import pickle
import sys

from rtfd.native import cache
from rtfd.native.compiler.build import object_code
from rtfd.native.compiler.linking import translate_only

gc.disable()  # numba makes millions of objects, and this process is short-lived.
translate_only()
with os.fdopen(os.dup(1), "wb") as answers:
    for stream in (1, 2):  # A user's file may print, and nobody reads that.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        job, is_outside, name = pickle.load(sys.stdin.buffer)
        answer: bytes | str = cache.CHANGED
        try:
            function = pickle.loads(job)() if is_outside else pickle.loads(job)
            if cache.file_name(function) == name:  # New code must not be kept under the old code's name.
                answer = object_code(function)
        except Exception as error:
            answer = f"{name}: {error}"
        pickle.dump(answer, answers)
        answers.flush()
os._exit(0)  # Freeing them all would take a second.
