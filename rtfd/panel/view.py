"""The host as pages see it: topics, each as JSON. They are made once, for any number of pages."""

import json
import time
from contextlib import suppress
from dataclasses import asdict

from rtfd.common.errors import InputError
from rtfd.live.masters import turned_down
from rtfd.live.session import LiveSession
from rtfd.live.state import State
from rtfd.live.unsaved import Turned, turned_in
from rtfd.panel.contents import describe_pitches, describe_texts
from rtfd.panel.layout import Json, describe_song
from rtfd.panel.pictures import Spectrum, decibels, readings_of
from rtfd.params.address import Address
from rtfd.params.key_table import Rows
from rtfd.params.parameter import Value, written_form
from rtfd.params.units import Quantity, Timing
from rtfd.patch.change import in_view
from rtfd.patch.library import is_shipped
from rtfd.patch.patch import GLOBALS, Patch, Show
from rtfd.patch.value_text import as_shown
from rtfd.tuning.tuning import Tuning, key_name

encode = json.JSONEncoder(separators=(",", ":")).encode


class View:
    """A value's topic is its address after "="."""

    def __init__(self, live: LiveSession) -> None:
        self.topics: dict[str, str] = {}
        self._live, self._tap, self._spectrum = live, live.taps.output, Spectrum(live.taps.output, live.rate)
        self._show: Show | None = None
        self._patch: Patch | None = None
        self._index, self._timing = 0, Timing()
        self._shown: dict[str, Value] = {}
        self._saved: dict[str, Value] = {}
        self._sources: dict[str, list[str]] = {}
        self._addresses: set[str] = set()
        self._count = 0
        self._drafts: object = None
        self._files: list[Json] = []
        self._turned = Turned([], {})
        self._tuning: Tuning | None = None

    def refresh(self) -> None:
        live, state = self._live, self._live.state
        is_same = state.show is self._show and state.patch is self._patch and state.index == self._index
        if not is_same or live.editor.drafts.by_path is not self._drafts:
            self._enter(state)
        if state.values != self._shown:
            self._turned = turned_in(state)
        if state.tuning != self._tuning:
            self._tuning = state.tuning
            self.topics["pitches"] = encode(describe_pitches(state.tuning))
        self._follow(state)
        stats, reading = live.stats, live.taps.tuner.reading if live.supervisor.state == "playing" else None
        readings, editor = readings_of(state.instances, live.rate), live.editor
        done, undone = editor.drafts.done, editor.drafts.undone
        latched = {int(key) for it in readings.values() for key in it.get("latched", ())}
        topics = {
            "snapshot": state.snapshot,
            "learning": state.learning,
            "edited": bool(self._files or self._turned.kept),
            "unsaved": {"files": self._files, "values": self._turned.kept, "notKept": self._turned.not_kept},
            "history": {
                "undo": "Turn a knob" if editor.has_turns else done[-1].label if done else None,
                "redo": undone[-1].label if undone and not editor.has_turns else None,
            },
            "copies": [{"copy": key, "name": it.name, "time": it.time} for key, it in editor.recovery.copies.items()],
            "keys": {"down": state.keys, "latched": sorted(latched)},
            "down": turned_down(state.values),
            "error": live.edit_error,
            "device": {"state": live.supervisor.state, "description": live.supervisor.description},
            "load": round(100 * stats.load, 1),
            "xruns": stats.xruns,
            "meters": [decibels(peak) for peak in live.taps.meters.peaks()],
            "tuner": reading and asdict(reading),
            "readings": {
                "seconds": round(stats.frames / live.rate, 4),
                "nodes": readings,
            },
        }
        if live.taps.output is not self._tap:  # The host has moved to another engine.
            self._tap, self._spectrum = live.taps.output, Spectrum(live.taps.output, live.rate)
        if self._count % 2 == 0:
            topics["spectrum"] = self._spectrum.measure()
        self._count += 1
        self.topics |= {topic: encode(it) for topic, it in topics.items()}

    def _enter(self, state: State) -> None:
        show, index, patch = state.show, state.index, state.patch
        self._show, self._index, self._patch, self._shown, self._sources = show, index, patch, {}, {}
        editor, song = self._live.editor, show.songs[index]
        self._drafts, self._saved = editor.drafts.by_path, state.start | editor.saved_values(show, song)
        self._files = [
            {"file": path.name, "isNew": draft.base is None, "isShipped": is_shipped(path)}
            for path, draft in editor.unsaved.items()
        ]
        with suppress(InputError, LookupError, AttributeError, TypeError):  # A file that is ahead of the sound.
            self.topics |= {topic: encode(it) for topic, it in describe_texts(editor, show, song).items()}
        outer = (it for part in show.outer for it in part.mappings)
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
            "text": " ".join(map(key_name, value)) if isinstance(value, tuple) else written_form(as_shown(value)),
            "isEdited": value != self._saved.get(address, value),
            "midi": self._sources.get(address, []),
        }
        if isinstance(value, Rows):
            described["rows"] = list(value.written)
        if isinstance(value, Quantity):
            position = patch.parameter(address).position(patch.travel(Address(address)), value, self._timing)
            described["position"] = round(position, 4)
        return described
