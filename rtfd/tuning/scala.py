"""Scala's scale (.scl) and keyboard map (.kbm) files."""

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.files import read_limited
from rtfd.common.text import decode, printable, quoted

KEYS = 128
Pitch = Fraction | float  # a ratio, or cents

_LONGEST_VALUE = 400  # characters; keeps every number within the range of a float
_WIDEST_CENTS = 1e6
_CENTS = re.compile(r"[+-]?(?:[0-9]+\.[0-9]*|\.[0-9]+)")
_RATIO = re.compile(r"\+?([0-9]+)(?:\s*/\s*([0-9]+))?")
_WHOLE = re.compile(r"[+-]?[0-9]{1,9}(?![0-9])")
_WHOLE_IN_MAP = re.compile(_WHOLE.pattern + r"(?:\.0*(?![0-9]))?")
_HERTZ = re.compile(r"\+?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# Text after a value is a remark, unless the number seems to go on in a way that the format lacks:
# 701,955  3:2  7\12  1.2e3  1O0.0  2^(1/12)  1.5/1  3/
_NUMBER_GOES_ON = re.compile(r"[^\s!;#(\[][+-]?\d|\.|\^|/(?!/)|//\d|\s*[/\\]\s*[+-]?\.?\d|\s*/$")
_PITCH_CURE = "Write cents with a period, as in 701.955, or a ratio, as in 3/2."


@dataclass(frozen=True)
class Scale:
    """The pitches of degrees 1 and up. Degree 0 is 1/1, and the last pitch is the interval of repetition."""

    description: str
    pitches: tuple[Pitch, ...]
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def octaves(self, degree: int) -> float:
        """How far any degree, however high or low, lies above degree 0."""
        if not self.pitches:
            return 0.0
        repeats, step = divmod(degree, len(self.pitches))
        return repeats * _octaves(self.pitches[-1]) + (_octaves(self.pitches[step - 1]) if step else 0.0)


@dataclass(frozen=True)
class Keymap:
    """Which degree each key plays. With size 0, each key plays the degree after its neighbour's."""

    size: int = 0
    first_key: int = 0
    last_key: int = KEYS - 1
    middle_key: int = 60
    reference_key: int = 69
    reference_hz: float = 440.0
    octave_degree: int = 0  # 0 stands for the scale's last degree
    degrees: tuple[int | None, ...] = ()  # entries that are missing at the end are unmapped
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def place(self, key: int) -> tuple[int, int | None]:
        """How many whole patterns a key lies above the middle key, and its degree if it has one."""
        if not self.size:
            return 0, key - self.middle_key
        repeats, entry = divmod(key - self.middle_key, self.size)
        return repeats, self.degrees[entry] if entry < len(self.degrees) else None


def read_scale(path: Path) -> Scale:
    return parse_scale(read_limited(path, limits.SCALA_BYTES, "a Scala scale"), str(path))


def read_keymap(path: Path) -> Keymap:
    return parse_keymap(read_limited(path, limits.SCALA_BYTES, "a Scala keymap"), str(path))


def parse_scale(data: bytes, name: str) -> Scale:
    """The scale in the bytes of a .scl file. `name` is for messages."""
    lines = _lines(data, name)
    filled = [line for line in lines if line.text]
    # The description may be empty, but a blank line before a real description is only a blank line.
    described = bool(filled) and (bool(lines[0].text) or not _WHOLE.match(filled[0].text) or _is_title(filled[:2]))
    description = filled.pop(0).text if described else ""
    if not filled:
        raise _end(lines, name).error("the file ends before the number of pitches. Is it a whole .scl file?")
    head, *rest = filled
    count = _value(_WHOLE, head)
    if count is None or int(count[0]) < 0:
        raise head.error(
            f"{quoted(head.text)} is not the number of pitches. "
            "A .scl file has a line of description, which may be empty, then that number, then the pitches."
        )
    size = int(count[0])
    pitches = tuple(_pitch(line) for line in rest[:size])
    if len(pitches) < size:
        shortfall = f"{size} pitches are announced on line {head.number}, but {len(pitches)} follow"
        if gap := _gap(lines, rest):
            raise gap.error(f"the line is blank: {shortfall}. Put the missing pitch here, or correct the number.")
        raise _end(lines, name).error(f"the file ends early: {shortfall}. Add the rest, or correct the number.")
    warnings = [
        line.say(f"{pitch} is read as the ratio {pitch}/1. For cents, write {pitch}.0.")
        for line, pitch in zip(rest, pitches, strict=False)
        if line.text.isdigit() and pitch >= 100
    ][:1]
    warnings += _surplus(rest[size:], head, (_CENTS, _RATIO))
    return Scale(description, pitches, tuple(warnings))


def parse_keymap(data: bytes, name: str) -> Keymap:
    """The keyboard map in the bytes of a .kbm file. `name` is for messages."""
    lines = _lines(data, name)
    filled = [line for line in lines if line.text]

    def line_for(index: int, what: str) -> _Line:
        if index >= len(filled):
            raise _end(lines, name).error(f"the file ends before {what}. A .kbm file starts with seven values.")
        return filled[index]

    def whole(index: int, what: str, lowest: float = -math.inf) -> int:
        line = line_for(index, what)
        value = _whole_in_map(line)
        if value is None or value < lowest:
            bound = f", {lowest} or more" if lowest > -math.inf else ""
            raise line.error(f"{quoted(line.text)} is not {what}. Write a whole number{bound}.")
        return value

    size = whole(0, "the size of the map", 0)
    first_key = whole(1, "the first key")
    last_key = whole(2, "the last key", max(first_key, 0))
    if first_key >= KEYS:
        raise filled[1].error(f"the first key is {first_key}, so no key would sound. MIDI keys are 0 to 127.")
    middle_key = whole(3, "the middle key")
    reference_key = whole(4, "the reference key")
    reference_hz = _hertz(line_for(5, "the reference frequency"))
    octave_degree = whole(6, "the degree of the formal octave", 0)
    entries = filled[7:]
    degrees = tuple(_degree(line) for line in entries[:size])
    if len(degrees) < size and (gap := _gap(lines, entries)):
        raise gap.error("the line is blank, and the map is short of entries. Write a degree, or x for a silent key.")
    warnings = _surplus(entries[size:], filled[0], (_WHOLE,))
    if len(degrees) < size:
        warnings.append(filled[0].say(f"the map has {len(degrees)} of its {size} entries. The other keys are silent."))
    keymap = Keymap(
        size, first_key, last_key, middle_key, reference_key, reference_hz, octave_degree, degrees, tuple(warnings)
    )
    if keymap.place(reference_key)[1] is None:
        raise filled[4].error(
            f"the reference key {reference_key} is unmapped, so it cannot sound at {reference_hz:g} Hz. "
            "Choose a key that has a degree."
        )
    return keymap


def format_scale(scale: Scale) -> str:
    """The text of a .scl file that reads back as the same pitches."""
    description = printable(" ".join(scale.description.split())).lstrip("! ")
    pitches = [
        f"{pitch.numerator}/{pitch.denominator}" if isinstance(pitch, Fraction) else _with_period(pitch)
        for pitch in scale.pitches
    ]
    return "\n".join(["!", description, str(len(pitches)), "!", *pitches, ""])


def format_keymap(keymap: Keymap) -> str:
    """The text of a .kbm file that reads back as the same map."""
    head = {
        "Size of the pattern": keymap.size,
        "First key": keymap.first_key,
        "Last key": keymap.last_key,
        "Middle key": keymap.middle_key,
        "Reference key": keymap.reference_key,
        "Its frequency": _with_period(keymap.reference_hz),
        "Degree of the formal octave": keymap.octave_degree,
    }
    degrees = ["x" if degree is None else str(degree) for degree in keymap.degrees]
    return "\n".join([*(f"! {name}\n{value}" for name, value in head.items()), "! Degrees", *degrees, ""])


class _Line(NamedTuple):
    file: str
    number: int
    text: str

    def say(self, message: str) -> str:
        return f"{self.file}: line {self.number}: {message}"

    def error(self, message: str) -> InputError:
        return InputError(self.say(message))


def _lines(data: bytes, name: str) -> list[_Line]:
    """The lines that are not comments. Not `splitlines`, which also breaks at bytes that old descriptions hold."""
    unpadded = data.rstrip(b"\0\x1a")  # Old systems filled a file's last block. Other zeros mean UTF-16.
    texts = decode(data if b"\0" in unpadded else unpadded).replace("\u2212", "-").removesuffix("\n").split("\n")
    lines = (_Line(name, number, text.strip()) for number, text in enumerate(texts, 1))
    return [line for line in lines if not line.text.startswith("!")]


def _is_title(pair: list[_Line]) -> bool:
    """Whether the first line is words that start with a number, as in "12-tone", and the second is the count."""
    return len(pair) == 2 and not pair[0].text.isdigit() and bool(_WHOLE.fullmatch(pair[1].text))


def _end(lines: list[_Line], name: str) -> _Line:
    return next((line for line in reversed(lines) if line.text), _Line(name, 1, ""))


def _gap(lines: list[_Line], values: list[_Line]) -> _Line | None:
    """The first blank line among `values`."""
    blanks = (line for line in lines if not line.text and values[0].number < line.number < values[-1].number)
    return next(blanks, None) if values else None


def _surplus(rest: list[_Line], count: _Line, forms: tuple[re.Pattern[str], ...]) -> list[str]:
    """The format ignores whatever follows the last value, but one more value suggests a wrong count."""
    if rest and any(form.fullmatch(rest[0].text.split()[0]) for form in forms):
        return [rest[0].say(f"{quoted(rest[0].text)} is ignored. To use it, raise the number on line {count.number}.")]
    return []


def _value(form: re.Pattern[str], line: _Line) -> re.Match[str] | None:
    text = line.text[: 2 * _LONGEST_VALUE]
    match = form.match(text)
    if match and match.end() <= _LONGEST_VALUE and not _NUMBER_GOES_ON.match(text, match.end()):
        return match
    return None


def _pitch(line: _Line) -> Pitch:
    if cents := _value(_CENTS, line):
        if abs(float(cents[0])) > _WIDEST_CENTS:
            raise line.error(f"{quoted(line.text)} is more than a million cents. Check the place of the period.")
        return float(cents[0])
    ratio = _value(_RATIO, line)
    if ratio is None:
        raise line.error(f"{quoted(line.text)} is not a pitch. {_PITCH_CURE}")
    if not ratio[2] and re.match(r"\s*(?:cents?\b|¢)", line.text[ratio.end() :], re.IGNORECASE):
        raise line.error(f"{quoted(line.text)} has no period, so it would be read as a ratio. {_PITCH_CURE}")
    above, below = int(ratio[1]), int(ratio[2] or 1)
    if not above or not below:
        raise line.error(f"the ratio {quoted(line.text)} has a zero in it. {_PITCH_CURE}")
    return Fraction(above, below)


def _whole_in_map(line: _Line) -> int | None:
    match = _value(_WHOLE_IN_MAP, line)
    return int(float(match[0])) if match else None


def _hertz(line: _Line) -> float:
    match = _value(_HERTZ, line)
    if not match or not 1e-6 <= float(match[0]) <= 1e6:
        raise line.error(f"{quoted(line.text)} is not the reference frequency. Write it in Hz, above 0, as in 440.0.")
    return float(match[0])


def _degree(line: _Line) -> int | None:
    if re.match(r"[xX]\b", line.text):
        return None
    degree = _whole_in_map(line)
    if degree is None:
        raise line.error(f"{quoted(line.text)} is not a scale degree. Write a whole number, or x for a silent key.")
    return degree


def _octaves(pitch: Pitch) -> float:
    if isinstance(pitch, Fraction):
        return math.log2(pitch.numerator) - math.log2(pitch.denominator)
    return pitch / 1200


def _with_period(cents: float) -> str:
    text = format(Decimal(repr(cents)), "f")
    return text if "." in text else text + ".0"
