"""Historical temperaments, each as the cents of the twelve notes above its root."""

import math

_FIFTH = 1200 * math.log2(3 / 2)
_PYTHAGOREAN_COMMA = 12 * _FIFTH - 7 * 1200
_SYNTONIC_COMMA = 1200 * math.log2(81 / 80)
# With the root on C. The fifth from G# back to Eb takes whatever is left.
_CHAIN = ("Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#")
_JUST = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)


def _from_fifths(narrowed: dict[str, float]) -> tuple[float, ...]:
    """The notes of a chain of fifths, where the fifth above each named note is narrow by so many cents."""
    chain = [0.0]
    for note in _CHAIN:
        chain.append(chain[-1] + _FIFTH - narrowed.get(note, 0.0))
    return tuple(sorted((cents - chain[_CHAIN.index("C")]) % 1200 for cents in chain))


def _each(notes: str, cents: float) -> dict[str, float]:
    return dict.fromkeys(notes.split(), cents)


TEMPERAMENTS: dict[str, tuple[float, ...]] = {
    "equal": tuple(100.0 * step for step in range(12)),
    "pythagorean": _from_fifths({}),
    "just": tuple(1200 * math.log2(ratio) for ratio in _JUST),
    "meantone": _from_fifths(dict.fromkeys(_CHAIN, _SYNTONIC_COMMA / 4)),
    "meantone6": _from_fifths(dict.fromkeys(_CHAIN, _SYNTONIC_COMMA / 6)),
    "werckmeister3": _from_fifths(_each("C G D B", _PYTHAGOREAN_COMMA / 4)),
    "kirnberger3": _from_fifths(_each("C G D A", _SYNTONIC_COMMA / 4) | {"F#": _PYTHAGOREAN_COMMA - _SYNTONIC_COMMA}),
    "vallotti": _from_fifths(_each("F C G D A E", _PYTHAGOREAN_COMMA / 6)),
    "young": _from_fifths(_each("C G D A E B", _PYTHAGOREAN_COMMA / 6)),
    "kellner": _from_fifths(_each("C G D A B", _PYTHAGOREAN_COMMA / 5)),
}
