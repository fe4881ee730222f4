"""Giving notes to an instrument's voices. A voice is any record with `is_sounding`, `note` and `serial`."""

from collections.abc import Callable
from typing import Any

from rtfd.native.kernel import kernel
from rtfd.native.memory import Array

Voices = Array[Any]
Elapsed = Callable[[Any], float]
"""The frames since something happened to a voice, or a negative number if it has not."""


@kernel
def free_voice(voices: Voices, first: int) -> int:
    """The first that is silent, or -1."""
    for index in range(first, len(voices)):
        if not voices[index].is_sounding:
            return index
    return -1


@kernel
def allocate(
    voices: Voices, first: int, polyphony: int, note: int, since_release: Elapsed, since_cut: Elapsed, cut: Any
) -> int:
    """The voice for a new note, among more than `polyphony` of them, so that one which is stolen can fade.

    `cut(voice)` starts that fade: for the note's own voice and, if too many play, for the one that was released
    longest ago, or else the oldest.
    """
    playing, victim, best_claim = 0, first, -1e30
    for index in range(first, len(voices)):
        voice = voices[index]
        if voice.is_sounding and voice.note == note:
            cut(voice)
        elif voice.is_sounding and since_cut(voice) < 0:
            playing += 1
            claim = since_release(voice) if since_release(voice) >= 0 else -1.0 - voice.serial
            if claim > best_claim:
                victim, best_claim = index, claim
    if playing >= polyphony:
        cut(voices[victim])
    chosen = free_voice(voices, first)
    if chosen < 0:
        chosen = first
        for index in range(first, len(voices)):
            if since_cut(voices[index]) > since_cut(voices[chosen]):
                chosen = index
    return chosen
