"""The host as pages see it: topics, each as JSON. They are made once, for any number of pages."""

import json
import time
from dataclasses import asdict

from rtfd.live.masters import turned_down
from rtfd.live.session import LiveSession
from rtfd.live.state import State
from rtfd.panel.layout import Json, describe_song
from rtfd.panel.pictures import Spectrum, decibels, readings_of
from rtfd.params.address import Address
from rtfd.params.parameter import Value, written_form
from rtfd.params.units import Quantity, Timing
from rtfd.patch.change import in_view
from rtfd.patch.patch import GLOBALS, Patch, Show
from rtfd.tuning.tuning import key_name

encode = json.JSONEncoder(separators=(",", ":")).encode


class View:
    """A value's topic is its address after "="."""

    def __init__(self, live: LiveSession) -> None:
        self.topics: dict[str, str] = {}
        self._live, self._spectrum = live, Spectrum(live.output_tap, live.rate)
        self._show: Show | None = None
        self._patch: Patch | None = None
        self._index, self._timing = 0, Timing()
        self._shown: dict[str, Value] = {}
        self._saved: dict[str, Value] = {}
        self._sources: dict[str, list[str]] = {}
        self._addresses: set[str] = set()
        self._count = 0

    def refresh(self) -> None:
        live, state = self._live, self._live.state
        if state.show is not self._show or state.patch is not self._patch or state.index != self._index:
            self._enter(state)
        self._follow(state)
        stats, reading = live.stats, live.tuner.reading
        topics = {
            "snapshot": state.snapshot,
            "learning": state.learning,
            "edited": any(state.values.get(address, saved) != saved for address, saved in self._saved.items()),
            "down": turned_down(state.values),
            "error": live.edit_error,
            "device": {"state": live.supervisor.state, "description": live.supervisor.description},
            "load": round(100 * stats.load, 1),
            "xruns": stats.xruns,
            "meters": [decibels(peak) for peak in live.meters.peaks()],
            "tuner": reading and asdict(reading),
            "readings": {
                "seconds": round(stats.frames / live.rate, 4),
                "nodes": readings_of(state.instances, live.rate),
            },
        }
        if self._count % 2 == 0:
            topics["spectrum"] = self._spectrum.measure()
        self._count += 1
        self.topics |= {topic: encode(it) for topic, it in topics.items()}

    def _enter(self, state: State) -> None:
        show, index, patch = state.show, state.index, state.patch
        self._show, self._index, self._patch, self._shown, self._sources = show, index, patch, {}, {}
        self._saved = state.start
        outer = (it for part in show.patches[len(show.songs) :] for it in part.mappings)
        for mapping in (*patch.mappings, *(it for it in outer if it.address.node not in patch.nodes)):
            self._sources.setdefault(mapping.address, []).append(str(mapping.source))
        self.topics = {topic: it for topic, it in self.topics.items() if not topic.startswith("=")}
        self.topics["song"] = encode(describe_song(show, index, patch))
        self._addresses = {*GLOBALS, *in_view(show, patch).addresses()}
        for address in self._addresses - state.values.keys():  # An action has no value, but it may have a pedal.
            self.topics[f"={address}"] = encode({"midi": self._sources.get(address, [])})

    def _follow(self, state: State) -> None:
        has_new_tempo, self._timing = state.timing != self._timing, state.timing
        patch = in_view(state.show, state.patch)
        for address, value in state.values.items():
            has_moved = has_new_tempo and isinstance(value, Quantity) and value.follows_tempo
            if (has_moved or self._shown.get(address, ...) != value) and address in self._addresses:
                self.topics[f"={address}"] = encode(self._describe(patch, address, value))
                time.sleep(0)  # A new song has hundreds of values, and MIDI must not wait for them all.
        self._shown = state.values

    def _describe(self, patch: Patch, address: str, value: Value) -> Json:
        described: Json = {
            "text": " ".join(map(key_name, value)) if isinstance(value, tuple) else written_form(_shortened(value)),
            "isEdited": value != self._saved.get(address, value),
            "midi": self._sources.get(address, []),
        }
        if isinstance(value, Quantity):
            position = patch.parameter(address).position(patch.travel(Address(address)), value, self._timing)
            described["position"] = round(position, 4)
        return described


def _shortened(value: Value) -> Value:
    """What was typed stays as it is. A knob's sixteen digits become three."""
    if not isinstance(value, Quantity) or value.rounded(4) == value:
        return value
    digits = 4 if value.unit in ("BPM", "samples") or (value.unit == "Hz" and value.number > 100) else 3
    return value if value.follows_tempo else Quantity(round(value.number, 3) + 0.0, value.unit).rounded(digits)
