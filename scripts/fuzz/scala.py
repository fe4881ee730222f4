"""Fuzz the Scala readers."""

import math
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.tuning.pitch import name_pitch
from rtfd.tuning.scala import format_scale, parse_scale
from rtfd.tuning.tuning import make_tuning

SEEDS = [b"Fifths\n2\n701.955\n2/1\n", b"3\n0\nx\n2\n"]
path = Path("input")
# Each input goes on from each of these, so that the fuzzer starts at every depth.
SCALE_STARTS = (b"", b"\n2\n3/2\n")
KEYMAP_STARTS = (b"", b"3\n0\n127\n60\n", b"3\n0\n127\n60\n60\n440\n")


def try_tuning(argument: str, data: bytes) -> None:
    path.write_bytes(data)
    try:
        tuning = make_tuning(**{argument: path})
    except InputError as error:
        assert str(error).startswith(str(path))
        return
    assert all(hz is None or 0 < hz < math.inf for hz in tuning.frequencies(442))
    assert math.isfinite(name_pitch(440, tuning).cents)
    if argument == "scale":
        scale = parse_scale(data, "read")
        assert parse_scale(format_scale(scale).encode(), "written").pitches == scale.pitches


def try_input(data: bytes) -> None:
    for start in SCALE_STARTS:
        try_tuning("scale", start + data)
    for start in KEYMAP_STARTS:
        try_tuning("keymap", start + data)
