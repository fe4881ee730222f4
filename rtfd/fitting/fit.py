"""From takes to a patch, whose levels are corrected against what the string really plays."""

import json
import tempfile
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfd.files.audio_writer import AudioWriter
from rtfd.fitting.envelopes import Envelopes, aligned, distance_db, find_partials, gain_db, measure
from rtfd.fitting.rows import Row, filled, hertz_of, most_typical, recorded_row
from rtfd.fitting.take import RATE, Take, onset_of
from rtfd.offline.render import render
from rtfd.tuning.partials import Floats
from rtfd.tuning.tuning import key_name

_CORRECTIONS = 2
_VELOCITY = 100  # at which a row sounds as written
_ALL_SOUND_OFF = 120
_LISTED_PARTIALS = 32
_CONTROLS = """midi:
  - {cc: 1, to: string.vibrato, range: [0 cents, 35 cents]}
  - {cc: 11, to: string.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 71, to: string.brightness}
"""


@dataclass(frozen=True)
class Match:
    """How close the patch comes to one take."""

    take: Take
    row: Row
    levels: Floats  # the render's, to be laid over the take's envelopes

    @property
    def distance_db(self) -> float:
        return distance_db(self.take.envelopes, self.levels)


class Fit:
    def __init__(self, takes: Sequence[Take], has_excitation: bool, progress: Callable[[str], None]) -> None:
        candidates: dict[int, list[Row]] = {}
        for index, take in enumerate(takes):
            progress(f"Fitting {take.path.name}, {index + 1} of {len(takes)}")
            candidates.setdefault(take.key, []).append(recorded_row(take))
        self.rows = filled([most_typical(rows) for rows in candidates.values()], has_excitation)
        self._has_excitation = has_excitation
        for index in range(_CORRECTIONS):
            progress(f"Equalising, {index + 1} of {_CORRECTIONS}")
            for row, sound in zip(self.rows, self._play(), strict=True):
                row.correct(sound, _measured(sound, row))
        progress("Comparing")
        played = {}
        for row, sound in zip(self.rows, self._play(), strict=True):
            row.level(sound)  # A gain leaves the comparison as it is.
            played[row.key] = row, sound
        self._parts = self._excitations()
        self.matches = [_match(take, *played[take.key]) for take in sorted(takes, key=lambda it: it.key)]

    def text(self, name: str, sound_name: str) -> str:
        keys = [key_name(row.key) for row in self.rows if row.is_recorded]
        span = keys[0] if len(keys) == 1 else f"{len(keys)} notes from {keys[0]} to {keys[-1]}"
        lines = [f"name: {json.dumps(name, ensure_ascii=False)}", f"description: A string that was fitted to {span}"]
        lines += ["nodes:", "  string:", "    type: string", "    spread: 25%", "    trails: true"]
        if self._has_excitation:
            lines.append(f"    excitation: {json.dumps(sound_name, ensure_ascii=False)}")
        lines.append("    by_key:")
        start = 0
        for row, part in zip(self.rows, self._parts, strict=True):
            fields = _decay_fields(row, any(it.decay.has_second for it in self.rows)) if row.is_recorded else []
            if self._has_excitation:
                span = f"from: {1000 * start // RATE} ms, to: {1000 * (start + len(part)) // RATE} ms"
                fields.append(f"pitch: {row.pitch:.3f} Hz, {span}")
            else:
                levels = ", ".join(f"{it:.1f}" for it in np.clip(row.starts[:_LISTED_PARTIALS], -120, 0))
                fields += textwrap.wrap(f"partials: [{levels}]", 104)
            lines.append(f"      {key_name(row.key)}: {{" + ",\n        ".join(it.rstrip(",") for it in fields) + "}")
            start += len(part)
        return "\n".join(lines) + "\n" + _CONTROLS

    def write_sound(self, path: Path) -> None:
        with AudioWriter(path, RATE, 1, 24) as writer:
            writer.write(np.concatenate(self._parts))

    def _excitations(self) -> list[Floats]:
        """Each row's excitation, in whole milliseconds."""
        parts = [row.excitation() if self._has_excitation else np.zeros(0) for row in self.rows]
        return [np.pad(part, (0, -len(part) % (RATE // 1000))) for part in parts]

    def _play(self) -> list[Floats]:
        """Each row's note as it now stands, from its onset."""
        self._parts = self._excitations()
        lengths = [len(row.take.sound) / RATE + 0.1 if row.is_recorded else 0.7 for row in self.rows]
        starts = np.cumsum([0, *(length + 0.15 for length in lengths)])
        midi = []
        for row, start, length in zip(self.rows, starts, lengths, strict=False):
            midi += [(float(start), [0x90, row.key, _VELOCITY]), (float(start + length), [0xB0, _ALL_SOUND_OFF, 0])]
        with tempfile.TemporaryDirectory() as folder:
            patch = Path(folder, "fit.yaml")
            if self._has_excitation:
                self.write_sound(patch.with_suffix(".flac"))
            patch.write_text(self.text("fit", "fit.flac"), encoding="utf-8")
            sound = render(patch, midi=midi, seconds=float(starts[-1]), rate=RATE).mean(axis=1, dtype=np.float64)
        notes = (sound[round(it * RATE) :][: round(length * RATE)] for it, length in zip(starts, lengths, strict=False))
        return [note[onset_of(note) :] for note in notes]


def _measured(sound: Floats, row: Row) -> Envelopes:
    return measure(sound, RATE, find_partials(sound, RATE, hertz_of(row.key))[0])


def _match(take: Take, row: Row, sound: Floats) -> Match:
    levels = aligned(_measured(sound, row), take.envelopes)
    return Match(take, row, levels + gain_db(take.envelopes, levels))


def _decay_fields(row: Row, has_second: bool) -> list[str]:
    """If any row has a second polarisation, each must say so, or else it would take its neighbours'."""
    decay = row.decay
    fields = [f"decay: {decay.decay:.3g} s, treble_decay: {decay.treble_decay:.3g} s, stiffness: {row.stiffness:.0%}"]
    if has_second:
        fields[0] += f", level: {-decay.start_db:.1f} dB"
        fields.append(
            f"second_level: {decay.second_level:.1f} dB, second_decay: {decay.second_decay:.3g} s, "
            f"second_treble_decay: {decay.second_treble_decay:.3g} s, beat: {decay.beat:.3f} Hz"
        )
    return fields
