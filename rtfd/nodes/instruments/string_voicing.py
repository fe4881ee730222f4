"""From `by_key` and `excitation` to what each of a note's loops is to do, at every semitone.

A second polarisation is two loops, one as far above the pitch as the other is below. So it beats with the first and
leaves the note in tune.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.resampling import fixed_ratio
from rtfd.dsp.waveguide.excitation import Wave, continued, sinc_table, wave_of_partials, without_dc
from rtfd.effect.blocks import AMOUNT, LEVEL, RATE, TIME, Floats, Setup, quantity
from rtfd.nodes.instruments.string_voice import KEYS, USUAL_BRIGHTNESS, Voicing, treble_seconds
from rtfd.params.key_table import Series
from rtfd.params.units import Quantity
from rtfd.tuning.tuning import key_name

USUAL_DECAY, USUAL_TRACKING = 4.0, 0.5
LONGEST_SECONDS = 1.0  # of one excitation
_FADE_SECONDS = 0.002
_WIDEST_BEAT = 0.25  # of the pitch
_WORTH_EXCHANGING = 1.5
_PLUCK_RMS = 0.07  # about that of the built-in one
_MOST_PARTIALS = 64
_HERTZ = 440 * 2 ** ((np.arange(KEYS) - 69) / 12)

COLUMNS = {
    "decay": quantity(TIME, None, "20 ms", "200 s", "The time in which the fundamental falls by 60 dB"),
    "treble_decay": quantity(TIME, None, "1 ms", "1000 s", "The time in which damping alone takes 60 dB from 3 kHz"),
    "stiffness": quantity(AMOUNT, None, "0%", "100%", "How sharp the upper partials are"),
    "level": quantity(LEVEL, None, "-120 dB", "40 dB", "Of the whole note"),
    "second_level": quantity(LEVEL, None, "-120 dB", "40 dB", "Of a second polarisation, against the first"),
    "second_decay": quantity(TIME, None, "20 ms", "200 s", "The second polarisation's decay"),
    "second_treble_decay": quantity(TIME, None, "1 ms", "1000 s", "The second polarisation's treble_decay"),
    "beat": quantity(RATE, None, "0 Hz", "10 Hz", "How fast the two polarisations' fundamentals beat"),
    "pitch": quantity(RATE, None, "8 Hz", "13 kHz", "Of the note that the excitation was made for"),
    "from": quantity(TIME, None, "0 ms", "600 s", "Where this key's part of the excitation starts"),
    "to": quantity(TIME, None, "0 ms", "600 s", "Where this key's part of the excitation ends"),
    "partials": Series(
        dimension=LEVEL,
        default=None,
        low=Quantity(-160, "dB"),
        high=Quantity(0, "dB"),
        most=_MOST_PARTIALS,
        help="Each partial's level at the pluck, in dB",
    ),
}

Values = NDArray[np.float64]
Loop = dict[str, Values]
"""The fields of a `Voicing`, at every key."""
Part = tuple[int, int, float]
"""An excitation's first frame, its end and its period, which is 0 if it has no pitch."""


def loops_per_note(setup: Setup) -> int:
    if not _column(setup, "second_level"):
        return 1
    return 3 if any(_column(setup, "beat").values()) else 2


def check_voicing(setup: Setup) -> int:
    """Refuse what cannot be played. Returns about how many bytes the excitations will take."""
    for name in ("second_decay", "second_treble_decay", "beat"):
        if _column(setup, name) and loops_per_note(setup) == 1:
            setup.refuse("by_key", f"{name} needs a second polarisation. Give a row a second_level, such as -6 dB.")
    if setup.values.get("excitation") is None:
        return int(16 * setup.rate) if _column(setup, "partials") else 0
    frames, channels = setup.file_shape("excitation")
    if not frames:
        return 0
    parts, seconds = _parts(setup, frames), f"{frames / setup.rate:.4g} s"
    for key, (start, end, _) in parts.items():
        name, row = ("by_key", f"{key_name(key)}: ") if key in _rows(setup) else ("excitation", "")
        if max(start + 1, end - 0.001 * setup.rate) > frames:
            setup.refuse(name, f"{row}the excitation ends at {seconds}. Lower 'from' and 'to', or choose another file.")
        elif end <= start:
            setup.refuse(name, f"{row}'to' is not after 'from'. Raise it.")
        elif end - start > LONGEST_SECONDS * setup.rate + 1:
            cause = f"an excitation of {(end - start) / setup.rate:.4g} s is longer than {LONGEST_SECONDS:g} s"
            setup.refuse(name, f"{row}{cause}. Cut the file, or choose a part with 'from' and 'to' in by_key.")
    whole = 4 * frames * channels  # All of it is read, for each node.
    return whole + 8 * sum(max(end - start, 0) for start, end, _ in parts.values())


def voicings(setup: Setup) -> list[list[Voicing]]:
    """For each of a note's loops, one for each key of equal temperament."""
    none = Wave.new(np.zeros(0), 0.0, Floats.table([0.0]))
    if not _rows(setup) and setup.values.get("excitation") is None:
        return [[Voicing(gain=1.0, decay=1.0, treble_decay=1.0, pitch_ratio=1.0, wave=none)] * KEYS]
    usual_decay = USUAL_DECAY * (_HERTZ[60] / _HERTZ) ** USUAL_TRACKING
    usual_treble, ones = np.full(KEYS, treble_seconds(USUAL_BRIGHTNESS)), np.ones(KEYS)
    first = {
        "gain": 10 ** (_across(_column(setup, "level")) / 20),
        "decay": _ratios(_column(setup, "decay"), usual_decay, ones),
        "treble_decay": _ratios(_column(setup, "treble_decay"), usual_treble, ones),
        "stiffness": _across(_column(setup, "stiffness")),
        "pitch_ratio": ones,
    }
    second = first | {
        "gain": first["gain"] * 10 ** (_across(_column(setup, "second_level")) / 20),
        "decay": _ratios(_column(setup, "second_decay"), usual_decay, first["decay"]),
        "treble_decay": _ratios(_column(setup, "second_treble_decay"), usual_treble, first["treble_decay"]),
    }
    count, beats = loops_per_note(setup), _column(setup, "beat")
    loops = _beating(first, second, beats, usual_decay) if count == 3 else [first, second][:count]
    waves, trims = _partial_waves(setup) or [none] * KEYS, ones
    if setup.values["excitation"]:
        waves = _file_waves(setup)
        trims = np.array([_trim(wave, setup.rate / hertz) for wave, hertz in zip(waves, _HERTZ, strict=True)])
    loops = [it | {"gain": it["gain"] * trims, "detune": np.log2(it["pitch_ratio"])} for it in loops]
    return [
        [Voicing(wave=waves[key], **{name: float(it[key]) for name, it in loop.items()}) for key in range(KEYS)]
        for loop in loops
    ]


def _beating(first: Loop, second: Loop, beats: dict[int, float], usual_decay: Values) -> list[Loop]:
    """One polarisation in tune, and the other as a pair. That is the second, unless the first can beat faster."""
    # Below the lowest row the interval holds, since the same beat would be ever further out of tune.
    wanted = _HERTZ * np.minimum(_across(beats) / np.maximum(_HERTZ, _HERTZ[min(beats)]), _WIDEST_BEAT)
    as_written, exchanged = (
        np.minimum(wanted, _fastest_beat(*it, usual_decay)) for it in ((first, second), (second, first))
    )
    single, pair = (
        {name: np.where(exchanged > _WORTH_EXCHANGING * as_written, other[name], one[name]) for name in one}
        for one, other in ((first, second), (second, first))
    )
    beat = np.where(exchanged > _WORTH_EXCHANGING * as_written, exchanged, as_written) / _HERTZ
    return [single, *(pair | {"gain": pair["gain"] / 2, "pitch_ratio": 1 + side * beat} for side in (1, -1))]


def _fastest_beat(single: Loop, pair: Loop, usual_decay: Values) -> Values:
    """In hertz. Any faster, the pair would cancel the single loop and be heard alone, as two pitches."""
    own, pairs = single["decay"] * usual_decay, pair["decay"] * usual_decay
    times = np.geomspace(1e-3, 1, 128)[:, None] * np.maximum(own, pairs)
    lead = np.log(pair["gain"] / single["gain"]) + math.log(1e3) * times * (1 / own - 1 / pairs)
    limits = np.arccos(-np.exp(-np.maximum(lead, 0))) / (math.tau * times)
    return np.asarray(np.where(lead > 0, limits, np.inf).min(axis=0))


def _rows(setup: Setup) -> dict[int, dict[str, Any]]:
    table = setup.values.get("by_key")
    return table.by_key if table else {}


def _column(setup: Setup, name: str) -> dict[int, Any]:
    """By key, for the rows that have it, in seconds, hertz, dB or shares."""

    def number(value: Quantity | tuple[Quantity, ...]) -> Any:
        if isinstance(value, Quantity):
            return COLUMNS[name].dimension.in_base_unit(value, setup.timing)
        return np.array([*map(number, value)])

    return {key: number(row[name]) for key, row in _rows(setup).items() if name in row}


def _across(column: dict[int, float]) -> Values:
    return np.interp(np.arange(KEYS), list(column), list(column.values())) if column else np.zeros(KEYS)


def _ratios(times: dict[int, float], usual: Values, otherwise: Values) -> Values:
    """Times are kept as ratios to what the knobs give at their defaults, so that the knobs still act."""
    return np.exp(_across({key: math.log(it / usual[key]) for key, it in times.items()})) if times else otherwise


def _partial_waves(setup: Setup) -> list[Wave]:
    if not (column := _column(setup, "partials")):
        return []
    count, sinc = max(map(len, column.values())) + 3, sinc_table()
    rows = np.array([continued(it, count) for it in column.values()])
    levels = np.transpose([_across(dict(zip(column, partial, strict=True))) for partial in rows.T])
    periods = (max(round(setup.rate / it), 4) for it in _HERTZ)
    return [Wave.new(wave_of_partials(it, period), period, sinc) for it, period in zip(levels, periods, strict=True)]


def _parts(setup: Setup, frames: int) -> dict[int, Part]:
    """By key. If no row says which part is its own, all share the whole file."""
    starts, ends, pitches = (_column(setup, it) for it in ("from", "to", "pitch"))
    return {
        key: (
            round(starts.get(key, 0) * setup.rate),
            round(ends[key] * setup.rate) if key in ends else frames,
            setup.rate / pitches[key] if key in pitches else 0.0,
        )
        for key in sorted({*starts, *ends, *pitches})
    } or {-1: (0, frames, 0.0)}


def _file_waves(setup: Setup) -> list[Wave]:
    audio = setup.file_audio("excitation").mean(axis=1, dtype=np.float64)
    parts, sinc = _parts(setup, len(audio)), sinc_table()

    @cache
    def wave(row: int, octaves: int) -> Wave:
        """A note far above its row's reads a copy with fewer samples."""
        start, end, period = parts[row]
        samples = audio[start:end].copy()
        fade = min(round(_FADE_SECONDS * setup.rate), len(samples) // 4)
        samples[len(samples) - fade :] *= np.cos(np.pi / 2 * (np.arange(fade) + 1) / (fade + 1)) ** 2
        samples = without_dc(samples, period or 0.05 * setup.rate)
        for _ in range(octaves):
            samples = _halved(samples)
        return Wave.new(samples, period / 2**octaves, sinc)

    rows = [min(parts, key=lambda it: abs(it - key)) for key in range(KEYS)]
    speeds = (parts[row][2] * hertz / setup.rate for row, hertz in zip(rows, _HERTZ, strict=True))
    return [wave(row, int(math.log2(max(speed, 1)))) for row, speed in zip(rows, speeds, strict=True)]


def _trim(wave: Wave, period: float) -> float:
    """A file that was not made for a pitch can pile up in the loop, to many times its own level."""
    if wave.period:
        return 1.0
    starts = np.round(np.arange(0, wave.length, period)).astype(int)
    length = math.ceil(period)
    trips = np.pad(wave.samples.array, (0, length + 1))[starts[:, None] + np.arange(length)]
    most = np.square(trips.cumsum(axis=0, dtype=np.float64)).mean(axis=1).max()
    return _PLUCK_RMS / max(math.sqrt(most), _PLUCK_RMS)


def _halved(samples: Values) -> Values:
    padded = np.pad(samples, 16).astype(np.float32)[:, None]
    out = np.empty(((len(padded) + 1) // 2, 1), np.float32)
    fixed_ratio(0.5).fill(out, 0, padded, 0)
    return out[:, 0].astype(np.float64)
