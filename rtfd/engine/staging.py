"""The quick way from Python into the engine, for short blocks.

Asking numpy for an array's address takes longer than a chorus takes for 128 frames. So a short block is copied
through buffers whose addresses are known, and all else about the call is prepared once for each shape and type.
"""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.engine.runner import Engine, run_in_blocks
from rtfd.native.kernel import entry
from rtfd.native.loader import routine
from rtfd.native.memory import Doubles, Floats, Struct

MOST_FRAMES = 2048
TYPES = (np.dtype(np.float32), np.dtype(np.float64))
_MOST_WITH_GIL = 512  # frames; a busy thread that is handed the GIL keeps it for milliseconds

Call = tuple[NDArray[Any], Callable[[], int], NDArray[np.float32]]
"""Where to put the input, what to call, and where the output then lies until the next call."""


class Staging(Struct):
    engine: Engine
    doubles: Doubles  # an input on its way to `inputs`; numpy would warn of one that overflows
    inputs: Floats
    outputs: Floats


@entry
def run_staged(staging: Staging, frames: int, doubles: int) -> int:
    """Returns a count that changes whenever the guard has met a sample that is worth a notice."""
    engine = staging.engine
    for i in range(doubles):
        staging.inputs[i] = staging.doubles[i]
    run_in_blocks(engine, staging.inputs, staging.outputs, frames, frames)
    return engine.input.not_finite + engine.output.not_finite + engine.output.over


class StagedCalls:
    def __init__(self, engine: Engine) -> None:
        inputs, outputs = (Floats(MOST_FRAMES * edge.width) for edge in (engine.input, engine.output))
        self._staging = Staging(engine=engine, doubles=Doubles(len(inputs.array)), inputs=inputs, outputs=outputs)
        self._holding, self._releasing = (
            prototype(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)(routine(run_staged).address)
            for prototype in (ctypes.PYFUNCTYPE, ctypes.CFUNCTYPE)
        )

    def prepare(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Call:
        """For an input of the engine's width, one of `TYPES` and at most `MOST_FRAMES`."""
        staging, frames, samples, is_double = self._staging, shape[0], math.prod(shape), dtype == np.float64
        inputs = (staging.doubles if is_double else staging.inputs).array[:samples].reshape(shape)
        outputs = staging.outputs.array.reshape(MOST_FRAMES, -1)[:frames]
        native = self._holding if frames <= _MOST_WITH_GIL else self._releasing
        run = functools.partial(native, staging.address, frames, samples * is_double)
        vars(run)["memory"] = staging  # An address keeps nothing alive.
        return inputs, run, outputs
