"""A chance value for any parameter, as a patch would write it, from its declaration alone."""

import math

from rtfd.params.key_table import KeyTable, Series
from rtfd.params.parameter import (
    AudioFile,
    Choice,
    Continuous,
    KeyRange,
    MidiChannel,
    Notes,
    ReaderChoice,
    Switch,
    written_form,
)
from rtfd.params.positions import Positions
from rtfd.params.readers import ANTIALIAS_TAPS, DESIGNS, ORDERS, TAPS, USUAL
from rtfd.params.scales import ScaleChoice
from rtfd.params.toneholes import FINGERS, MOST_HOLES, Fingerings, Holes
from rtfd.params.units import RATE, TIME, Quantity, Timing
from tests.support.responses import written_response

_NOTE_VALUES = ("1/128", "1/64 triplet", "1/32", "1/16 dotted", "1/8", "1/4", "3/16", "1 beats", "2 bars")


def spread(chance, low, high):
    """Each ratio is as likely as any other."""
    return low * (high / low) ** chance.random()


def value_of(chance, parameter, others=None):
    """`others` are the node's values so far. The value may still be one that they, or the rate, rule out."""
    match parameter:
        case Series():
            return [_continuous(chance, parameter) for _ in range(chance.randint(1, parameter.most))]
        case Continuous():
            return _continuous(chance, parameter)
        case Switch():
            return written_form(chance.random() < (0.25 if parameter.name == "bypass" else 0.5))
        case MidiChannel():
            return chance.choice(("any", "any", "1", "2"))
        case Choice():
            return chance.choice(parameter.choices)
        case ReaderChoice():
            return _reader(chance)
        case ScaleChoice():
            return chance.choice(("all", "G major", "Eb blues", "C#", "C E G", "60 61 71"))
        case KeyRange():
            return sorted(chance.choices(range(128), k=2))
        case Notes():
            return chance.sample(range(128), chance.choice((0, 1, 3, parameter.most)))
        case AudioFile():
            return written_response(chance.choice((1, 2, 63, 257, 4800, 30_000)), chance.randint(1, 2)).written
        case KeyTable():
            return {str(key): _row(chance, parameter) for key in chance.sample(range(128), chance.randint(1, 4))}
        case Positions():
            return _positions(chance)
        case Holes():
            places = sorted(chance.sample(range(10, 600, 12), chance.randint(0, MOST_HOLES)))
            sizes = {"radius": (0.5, 3, 6), "height": (0, 4, 50)}
            return [{"at": f"{at} mm"} | {key: f"{chance.choice(it)} mm" for key, it in sizes.items()} for at in places]
        case Fingerings():
            holes = len((others or {}).get("holes", ()))
            keys = chance.sample(range(36, 84), 12) if holes else ()
            return {str(key): "".join(chance.choices(list(FINGERS), k=holes)) for key in keys}
    raise NotImplementedError(f"Say here what a {type(parameter).__name__} can be.")


def depth_of(chance, parameter):
    """Of a modulation: from next to nothing to the whole range."""
    low, high = (parameter.dimension.in_base_unit(it, Timing()) for it in (parameter.low, parameter.high))
    depth = min(high - low, 2.0 if parameter.dimension is TIME else math.inf) * chance.choice((1, -1))
    return _written(parameter, depth * chance.choice((1, chance.random(), spread(chance, 1e-4, 1))))


def _continuous(chance, parameter):
    draw, ends = chance.random(), (parameter.low, parameter.high)
    if draw < 0.3:
        return str(chance.choice(ends))
    if draw < 0.4 and parameter.dimension in (TIME, RATE):
        samples = f"{chance.choice((chance.randint(0, 40), round(spread(chance, 1, 5000), 2)))} samples"
        return samples if parameter.dimension is TIME and chance.random() < 0.5 else chance.choice(_NOTE_VALUES)
    if draw < 0.5 and not parameter.whole:  # Just inside an end.
        low, high = (parameter.dimension.in_base_unit(it, Timing()) for it in ends)
        step = (high - low) * spread(chance, 1e-7, 1e-2)
        return _written(parameter, chance.choice((low + step, high - step)))
    value = parameter.between(ends if draw < 0.7 else parameter.travel, chance.random(), Timing())
    return str(value.rounded())


def _written(parameter, number):
    return str(Quantity(number, next(iter(parameter.dimension.units))).rounded(9))


def _reader(chance):
    if chance.random() < 0.6:
        return chance.choice(USUAL)
    family = chance.choice([*ORDERS, *ORDERS, *DESIGNS, "antialias", "antialias"])
    low, high = ORDERS.get(family, ANTIALIAS_TAPS if family == "antialias" else TAPS)
    size = chance.choice((low, high, chance.randint(low, high), chance.randint(low, min(high, 12))))
    if chance.random() < 0.7 or family not in ("thiran", "farrow", *DESIGNS):
        return f"{family}{size}"
    if family == "thiran":
        return {"type": family, "order": size, "prototype": chance.randint(size, 200)}
    if family == "farrow":
        fitted = {"design": chance.choice(DESIGNS), "taps": 2 * size, "degree": chance.randint(1, 12)}
        return {"type": family} | chance.choice((fitted, {"order": size, "modified": "true"}))
    return {"type": family, "taps": size, "band": f"{chance.choice((30, 60, 95))}%"}


def _row(chance, table):
    return {name: value_of(chance, it) for name, it in table.columns.items() if chance.random() < 0.6}


def _positions(chance):
    size, count = spread(chance, 0.001, 100), chance.choice((1, 2, 2, 3, 4, 8, 64))
    places = [[f"{chance.uniform(-size, size):.4g} m" for _ in "xy"] for _ in range(count)]
    return places if chance.random() < 0.5 else [it[0] for it in places]
