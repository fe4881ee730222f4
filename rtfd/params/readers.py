"""The names of the delay line's readers, and what can be known of one without building it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.units import AMOUNT, NUMBER, Timing
from rtfd.params.words import parse_switch

DESIGNS = ("sinc", "minimax", "least_squares", "spline", "oetken")
ANTIALIAS, ANTIALIAS_TAPS = "antialias", (8, 96)
ORDERS = {"lagrange": (1, 23), "farrow": (1, 23), "newton": (1, 23), "thiran": (1, 16)}
TAPS = (2, 128)
PROTOTYPE_LIMIT = 200
USUAL: tuple[str, ...] = ("linear", "allpass", "lagrange3", "lagrange5", "farrow5", "newton9", "thiran4")
USUAL += ("sinc32", "minimax48", "antialias32")
_SHORT_NAMES = {"linear": "lagrange", "allpass": "thiran"}
_BY_TAPS = (*DESIGNS, ANTIALIAS)


@dataclass(frozen=True)
class ReaderSpec:
    """A reader. `order` is one less than an FIR's taps."""

    type: str
    order: int
    prototype: int | None = None  # a truncated Thiran filter's original order
    modified: bool = False  # Farrow: centre the polynomial's variable
    design: str | None = None  # Farrow: the FIR design to fit, if not Lagrange
    degree: int | None = None  # Farrow: of that fit
    band: float | None = None  # of the Nyquist frequency

    @property
    def minimum(self) -> float:
        """The shortest delay in samples. A feedback loop needs one sample more."""
        return self.order - 0.5 if self.type == "thiran" else (self.order - 1) / 2

    def written(self) -> str | dict[str, str]:
        """The short form where there is one, or else the long form."""
        settings = {it.name: str(value).lower() for it in fields(self)[2:] if (value := getattr(self, it.name))}
        size = {"taps": str(self.order + 1)} if self.type in _BY_TAPS or self.design else {"order": str(self.order)}
        if settings:
            return {"type": self.type} | size | settings
        for name, family in _SHORT_NAMES.items():
            if (self.type, self.order) == (family, 1):
                return name
        return self.type + size.popitem()[1]

    def __str__(self) -> str:
        form = self.written()
        return form if isinstance(form, str) else "{" + ", ".join(f"{key}: {it}" for key, it in form.items()) + "}"


def parse_reader(written: object) -> ReaderSpec:
    """From `lagrange5`, or from the long form as a mapping or as text in braces."""
    if isinstance(written, ReaderSpec):
        return written
    if isinstance(written, str) and written.strip().startswith("{"):
        pairs = [part.partition(":") for part in re.split(r",(?![0-9])", written.strip(" {},"))]
        written = {key.strip().casefold(): value for key, _, value in pairs}
        if len(written) < len(pairs):
            raise InputError("a reader's long form has a duplicate key. Keep one.")
    given = written if isinstance(written, Mapping) else {"type": written}
    settings = {str(key).strip().casefold(): value for key, value in given.items()}
    if "type" not in settings:
        raise InputError("a reader's long form needs a type, as in {type: thiran, order: 5}.")
    name = str(settings.pop("type")).strip().casefold().replace("-", "_")
    match = re.fullmatch(r"([a-z_]+?)[ _]?([0-9]{0,9})", name)
    if not match or match[1] not in (*_SHORT_NAMES, *ORDERS, *_BY_TAPS) or (match[1] in _SHORT_NAMES and match[2]):
        digits = match[2] if match and match[1] not in _SHORT_NAMES else ""
        choices = (*_SHORT_NAMES, *(family + digits for family in (*ORDERS, *_BY_TAPS))) if digits else USUAL
        raise InputError(f"{quoted(name)} is not a reader. {nearest(name, choices)}")
    return _with_settings(_SHORT_NAMES.get(match[1], match[1]), "1" if match[1] in _SHORT_NAMES else match[2], settings)


def _with_settings(family: str, size: str, settings: dict[str, object]) -> ReaderSpec:
    design = str(settings.pop("design", "lagrange")).strip().casefold() if family == "farrow" else family
    if family == "farrow" and design not in (*DESIGNS, "lagrange"):
        raise InputError(f"{quoted(design)} is not an FIR design. {nearest(design, (*DESIGNS, 'lagrange'))}")
    is_fitted, by_taps = family == "farrow" and design in DESIGNS, design in _BY_TAPS
    allowed = [] if size else ["taps", "order"] if by_taps else ["order"]
    allowed += ["band"] * (design in DESIGNS) + ["degree"] * is_fitted
    allowed += {"thiran": ["prototype"], "farrow": ["modified", "design"]}.get(family, [])
    if unknown := [key for key in settings if key not in allowed]:
        raise InputError(
            f"the {family}{size} reader has no setting {quoted(unknown[0])}. {nearest(unknown[0], allowed)}"
        )
    if "order" in settings and "taps" in settings:
        raise InputError(f"the {family} reader is given both an order and taps. Keep one.")
    if not (size or "order" in settings or "taps" in settings):
        raise InputError(f"the {family} reader needs a size, as in {family}{32 if by_taps else 5}.")
    taps = ANTIALIAS_TAPS if family == ANTIALIAS else TAPS
    if by_taps and "order" not in settings:
        order = _whole(size or settings["taps"], f"the taps of the {design} reader", *taps) - 1
    else:
        low, high = (taps[0] - 1, taps[1] - 1) if by_taps else ORDERS[family]
        order = _whole(size or settings["order"], f"the order of the {family} reader", low, high)
    if design in ("oetken", ANTIALIAS) and order % 2 == 0:
        raise InputError(f"an {design} reader needs an even number of taps. Try {order + 2}.")
    band = round(AMOUNT.in_base_unit(AMOUNT.parse(settings["band"]), Timing()), 9) if "band" in settings else None
    if band is not None and not 0.3 <= band <= 0.95:
        raise InputError("a reader's band is a share of the Nyquist frequency. Choose from 30% to 95%.")
    prototype = _whole(settings.get("prototype", order), "the prototype's order", order, PROTOTYPE_LIMIT)
    return ReaderSpec(
        family,
        order,
        prototype=prototype if prototype > order else None,
        modified=parse_switch(settings.get("modified", False)),
        design=design if is_fitted else None,
        degree=_whole(settings.get("degree", 8), "the degree of a Farrow fit", 1, 12) if is_fitted else None,
        band=band,
    )


def _whole(written: object, what: str, low: int, high: int) -> int:
    number = NUMBER.parse(written).number
    if not (number.is_integer() and low <= number <= high):
        raise InputError(f"{what} cannot be {number:g}. Choose a whole number from {low} to {high}.")
    return int(number)
