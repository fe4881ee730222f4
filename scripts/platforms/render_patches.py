"""Render each shipped patch, and a user's effect, from the audio in one file into another. It runs on every system."""

import sys

import numpy as np

import rtfd
from rtfd.patch.library import SHIPPED

USERS_EFFECT = "nodes: {mine: {type: comb}}"  # It has to be compiled on the system itself.
NOTES = [(0.05, [0x90, 45, 100]), (0.3, [0x90, 69, 80]), (0.6, [0xE0, 0, 80]), (1.2, [0x80, 45, 0])]


def main(source: str, destination: str) -> None:
    dry, renders = np.load(source), {}
    shows = {path.stem: rtfd.load(path) for path in sorted(SHIPPED.glob("*.yaml"))}
    for name, show in (shows | {"a user's effect": rtfd.loads(USERS_EFFECT)}).items():
        numbers = sorted({it.source.number for it in show.songs[0].mappings} - {80, 81})  # Those two would bypass.
        moves = [(0.9, [0xB0, number, 90]) for number in numbers if 0 <= number < 120]
        renders[name] = rtfd.render(show, dry, midi=sorted(NOTES + moves))[: len(dry)]
    np.savez(destination, **renders)


main(*sys.argv[1:])
