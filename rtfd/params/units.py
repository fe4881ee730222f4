"""Numbers with units, as people type them."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted

SPEED_OF_SOUND = 343.0  # m/s, in air at 20 °C
SILENT_DB = -120.0
BEATS_IN = {"note": 4.0, "dotted": 6.0, "triplet": 8 / 3, "beats": 1.0, "bars": 4.0}


@dataclass(frozen=True)
class Timing:
    """What samples and note values are measured against."""

    rate: float = 48000.0
    tempo: float = 120.0


@dataclass(frozen=True)
class Quantity:
    """A number and the unit that it was written in."""

    number: float
    unit: str = ""

    @property
    def follows_tempo(self) -> bool:
        return self.unit in BEATS_IN

    def __str__(self) -> str:
        if self.unit in ("note", "dotted", "triplet"):
            part = Fraction(self.number).limit_denominator(9999)
            return f"{part.numerator}/{part.denominator} {self.unit}".removesuffix(" note")
        digits = repr(float(self.number)).removesuffix(".0")
        return digits + self.unit if self.unit in ("", "%") else f"{digits} {self.unit}"

    def rounded(self, digits: int = 5) -> "Quantity":
        return self if self.follows_tempo else Quantity(float(f"{self.number:.{digits}g}"), self.unit)


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity. Its units are given with their size in the base unit, which comes first."""

    name: str
    units: dict[str, float]
    example: str
    bare: str | None = None  # the unit of a number written alone, where that is unambiguous
    other_units: tuple[str, ...] = field(default=())  # those that no factor converts

    def parse(self, written: object) -> Quantity:
        """A quantity from text such as `0,5 ms`, or from a plain number."""
        text = _normalised(written, self)
        quantity = _note_value(text) or _number_and_unit(text, self)
        if quantity.unit == "" and self.bare is None:
            if self is TIME and quantity.number == 0:
                return Quantity(0.0, "ms")
            raise InputError(f"{quoted(text)} needs a unit. Write {self._spellings(quantity)}.")
        if quantity.unit == "" and self is ANGLE and abs(quantity.number) > 1:
            raise InputError(f"{quoted(text)} needs a unit. Write '{text} deg', or a part of a cycle such as 25%.")
        unit = quantity.unit or self.bare or ""
        if unit not in self.units and unit not in self.other_units:
            raise InputError(f"{quoted(text)} is not {self.name}. Write something like {self.example}.")
        if quantity.number <= 0 and self is RATE and quantity.follows_tempo:
            raise InputError(f"{quoted(text)} is no length for a cycle. Write something like {self.example}.")
        return Quantity(quantity.number, unit)

    def in_base_unit(self, quantity: Quantity, timing: Timing) -> float:
        number, unit = quantity.number, quantity.unit
        if unit in self.units:
            return number * self.units[unit]
        if unit == "samples":
            return number / timing.rate
        if unit == "%":
            return max(20 * math.log10(number / 100), SILENT_DB) if number > 0 else SILENT_DB + number
        seconds = number * BEATS_IN[unit] * 60 / timing.tempo
        return 1 / seconds if self is RATE else seconds

    def from_base_unit(self, number: float, like: Quantity, timing: Timing) -> Quantity:
        """A number in the base unit, in the unit of `like` if a factor converts to it."""
        if like.unit == "samples":
            return Quantity(number * timing.rate, "samples")
        unit = like.unit if like.unit in self.units else next(iter(self.units))
        if unit in ("s", "ms"):
            unit = "ms" if abs(number) < 1 else "s"
        elif unit in ("Hz", "kHz"):
            unit = "Hz" if abs(number) < 1000 else "kHz"
        return Quantity(number / self.units[unit], unit)

    def for_kernel(self, quantity: Quantity, timing: Timing) -> float:
        """Times become samples, rates become cycles per sample, and the rest stay in their base unit."""
        if quantity.unit == "samples":
            return quantity.number
        number = self.in_base_unit(quantity, timing)
        if self is TIME:
            # 10 ms at 44.1 kHz is exactly 441 samples, though the product of the floats is not.
            return round(number * timing.rate, 8)
        return number / timing.rate if self is RATE else number

    def _spellings(self, quantity: Quantity) -> str:
        if self is LEVEL:
            return f"'{quantity} dB', or a share of full level such as '50%'"
        units = ("s", "ms", "samples") if self is TIME else self.units
        return " or ".join(f"'{quantity} {unit}'" for unit in units)


TIME = Dimension(
    "a time",
    {
        "s": 1,
        "ms": 1e-3,
        "us": 1e-6,
        "m": 1 / SPEED_OF_SOUND,
        "cm": 0.01 / SPEED_OF_SOUND,
        "mm": 0.001 / SPEED_OF_SOUND,
        "ft": 0.3048 / SPEED_OF_SOUND,
    },
    "'250 ms', '0.5 s', '480 samples', '3 m' or '1/8 dotted'",
    other_units=("samples", *BEATS_IN),
)
RATE = Dimension("a rate", {"Hz": 1, "kHz": 1e3, "rpm": 1 / 60}, "'2 Hz', '400 rpm' or '1/4'", "Hz", (*BEATS_IN,))
AMOUNT = Dimension("an amount", {"": 1, "%": 0.01}, "'70%' or '0.7'", "")
LEVEL = Dimension("a level", {"dB": 1}, "'-6 dB'", other_units=("%",))
INTERVAL = Dimension("an interval", {"st": 1, "cents": 0.01}, "'7 st' or '-12 cents'", "st")
ANGLE = Dimension("an angle", {"": 1, "%": 0.01, "deg": 1 / 360}, "'90 deg' or '25%'", "")
DISTANCE = Dimension("a distance", {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048}, "'40 cm' or '1.5 m'")
TEMPO = Dimension("a tempo", {"BPM": 1}, "'120'", "BPM")
NUMBER = Dimension("a plain number", {"": 1}, "'2'", "")

_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "μs",
    "samples": "sample smp frames",
    "m": "metre metres meter meters",
    "cm": "",
    "mm": "millimetre millimetres millimeter millimeters",
    "ft": "foot feet",
    "Hz": "hertz",
    "kHz": "",
    "rpm": "",
    "%": "percent",
    "dB": "",
    "st": "semitone semitones",
    "cents": "cent ct",
    "deg": "° degree degrees",
    "BPM": "",
    "beats": "beat",
    "bars": "bar",
}
_UNITS = {spelling.casefold(): unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others.split())}
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-") | {0x2044: "/"}
_NOTE_VALUE = re.compile(r"(dotted |triplet )?([0-9]{1,4}) ?/ ?([0-9]{1,4}) ?(dotted|triplet|d|t|\.)?(?: ?note)?")
_NUMBER = re.compile(r"([+-]?) ?([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(e[+-]?[0-9]+)? ?([^0-9]*)")


def _normalised(written: object, dimension: Dimension) -> str:
    if isinstance(written, bool) or not isinstance(written, str | Real | Quantity) or len(str(written)) > 100:
        raise InputError(f"this must be {dimension.name}, such as {dimension.example}.")
    # Each character is folded alone, and digits not at all, so that 1½ or 10² cannot turn into another number.
    folded = (it if it.isnumeric() else unicodedata.normalize("NFKC", it) for it in str(written))
    return " ".join("".join(folded).translate(_DASHES).casefold().split())


def _note_value(text: str) -> Quantity | None:
    match = _NOTE_VALUE.fullmatch(text)
    if not match or not int(match[3]) or (match[1] and match[4]):
        return None
    unit = {"d": "dotted", ".": "dotted", "t": "triplet", "n": "note"}[(match[1] or match[4] or "n")[0]]
    return Quantity(int(match[2]) / int(match[3]), unit)


def _number_and_unit(text: str, dimension: Dimension) -> Quantity:
    if dimension is LEVEL and re.fullmatch(r"-(\.?inf|∞) ?(db)?", text):
        return Quantity(SILENT_DB, "dB")
    match = _NUMBER.fullmatch(text)
    if not match and re.match(r"[+-]?[0-9]{1,3}([ ,'_][0-9]{3})+\b", text):
        raise InputError(f"{quoted(text)} has a mark between its thousands. Leave the mark out.")
    if not match:
        raise InputError(f"{quoted(text)} is not {dimension.name}. Write something like {dimension.example}.")
    sign, digits, exponent, unit = match.groups("")
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        thousands, decimal = digits.replace(",", ""), digits.replace(",", ".").rstrip("0").rstrip(".")
        raise InputError(f"{quoted(text)} is ambiguous: the comma may mark thousands. Write {thousands} or {decimal}.")
    number = float(sign + digits.replace(",", ".") + exponent)
    if not math.isfinite(number):
        raise InputError(f"{quoted(text)} is too large a number. Write something like {dimension.example}.")
    if unit and unit not in _UNITS:
        known = [it for it in (*dimension.units, *dimension.other_units) if it in _SPELLINGS]
        if not known:
            raise InputError(f"{quoted(text)} is not {dimension.name}. Write something like {dimension.example}.")
        raise InputError(f"{quoted(text)} has the unknown unit {quoted(unit)}. {nearest(unit, known)}")
    return Quantity(number + 0.0, _UNITS.get(unit, ""))
