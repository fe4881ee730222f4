"""Answer each job on the standard input with object code, or with the reason why there is none."""

import gc
import os
import pickle
import signal
import sys
import threading
import time


def serve() -> None:
    from rtfd.native import cache
    from rtfd.native.compiler.build import object_code
    from rtfd.native.compiler.linking import translate_only

    translate_only()
    with os.fdopen(os.dup(1), "wb") as answers:
        for stream in (1, 2):  # A user's file may print, and nobody reads that.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        while sys.stdin.buffer.peek():  # type: ignore[union-attr]
            job, is_outside, target, name = pickle.load(sys.stdin.buffer)
            answer: bytes | str = cache.CHANGED
            try:
                function = pickle.loads(job)() if is_outside else pickle.loads(job)
                if cache.file_name(function, target) == name:  # New code must not be kept under the old code's name.
                    answer = object_code(function, target)
            except Exception as error:
                answer = f"{name}: {error}"
            pickle.dump(answer, answers)
            answers.flush()


def end_with(parent: int) -> None:
    """For a parent that is killed."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


signal.signal(signal.SIGINT, signal.SIG_IGN)  # What Ctrl-C means is for the parent to say.
if sys.platform != "win32":  # There the number stays, and it is the closed pipe that ends this process.
    threading.Thread(target=end_with, args=[os.getppid()], daemon=True).start()
gc.disable()  # numba makes millions of objects, and this process is short-lived.
serve()
os._exit(0)  # Freeing them all would take a second.
