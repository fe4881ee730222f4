"""The errors that users see. Each names the place, the cause and the cure."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, value or option is wrong. The command line exits with status 2."""


class PatchError(InputError):
    """A patch or set list is wrong. The message has a line for each problem."""


class DeviceError(OSError):
    """An audio device, MIDI port or socket failed. The command line exits with status 1."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """The cure for a misspelling, as a sentence: the closest valid word, or else all of them."""
    choices = list(valid)
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:80], by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    if not choices:
        return "There is none to choose from."
    return f"Choose from: {', '.join(choices[:40])}{', ...' if len(choices) > 40 else ''}."
