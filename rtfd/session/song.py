"""A patch that is ready to play, and the values that it has now."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from rtfd.common.errors import PatchError
from rtfd.dsp.readers.build import build_reader
from rtfd.effect.node import Instrument
from rtfd.engine import keys
from rtfd.engine.client import EngineClient
from rtfd.engine.reset import reset
from rtfd.engine.steps import Listener
from rtfd.graph.graph import Graph
from rtfd.midi.follower import Follower
from rtfd.midi.keyboard import Keyboard
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import Doubles
from rtfd.params.parameter import ReaderChoice, Value
from rtfd.params.readers import ReaderSpec
from rtfd.params.units import RATE, Quantity, Timing
from rtfd.patch.change import with_values
from rtfd.patch.describe import Description, describe_nodes
from rtfd.patch.patch import Patch

_QUIET_SECONDS = 0.25


class Revision(NamedTuple):
    """A version of a song that is known to be playable."""

    patch: Patch
    values: dict[str, Value]
    descriptions: dict[str, Description]


def revise(patch: Patch, client: EngineClient, playing: "Song | None" = None) -> Revision:
    """A knob that was turned stays where it is, unless the edit is to that very value."""
    channels, written = client.engine.input.channels, patch.written_values()
    revision = Revision(patch, written, describe_nodes(patch, client.rate, channels))
    if playing is None:
        return revision
    before = playing.patch.written_values()
    turned = {
        address: value
        for address, value in playing.values.items()
        if value != before[address]
        and written.get(address, ...) == before[address]
        and patch.parameter(address) is playing.patch.parameter(address)
    }
    try:
        return Revision(patch, written | turned, describe_nodes(with_values(patch, turned), client.rate, channels))
    except PatchError:
        # A knob can go where a file may not, such as below a reader's minimum. The others must not jump for that.
        live = {address: value for address, value in turned.items() if patch.parameter(address).live}
        return revision._replace(values=written | live)


def build_readers(patch: Patch, rate: float) -> None:
    """Design every reader that a pedal or a snapshot can choose. That is slow the first time, and MIDI cannot wait."""
    values = [*patch.written_values().values(), *(value for it in patch.snapshots.values() for value in it.values())]
    for mapping in patch.mappings:
        if isinstance(parameter := patch.parameter(mapping.address), ReaderChoice):
            positions = (0, 127) if mapping.switch else range(128)
            values += [parameter.between(mapping.ends, it / 127, patch.timing) for it in positions]
    for value in values:
        if isinstance(value, ReaderSpec):
            build_reader(value, rate)


class Song:
    def __init__(self, revision: Revision, client: EngineClient) -> None:
        self.feed, self.level = client.fader(0.0), client.fader(1.0)
        self.listener = Listener()
        self.values: dict[str, Value] = {}
        self.followers: dict[tuple[str, int], list[Follower]] = {}
        self.snapshot: str | None = None
        self._client, self._keys = client, keys.Keys.new()
        self._key_states: dict[tuple[int, int], float] = {}
        self._has_played = self._has_memories = False
        self.graph = Graph(client, self._keys)
        self.take(revision, fade=False)

    @property
    def timing(self) -> Timing:
        tempo: Any = self.values["tempo"]
        return Timing(self._client.rate, tempo.number)

    @property
    def a4(self) -> float:
        reference: Any = self.values["tuning.a4"]
        return RATE.in_base_unit(reference, self.timing)

    @property
    def longest_silence(self) -> int:
        """After this many silent frames, with no input, it will stay silent."""
        return sum(it.memory_frames for it in self.graph.instances.values()) + int(_QUIET_SECONDS * self._client.rate)

    def take(self, revision: Revision, fade: bool) -> None:
        self.patch, self.values = revision.patch, dict(revision.values)
        build_readers(self.patch, self._client.rate)
        instances = self.graph.build(self.patch, revision.descriptions, fade)
        self.graph.become(self.patch, revision.descriptions, instances, self.timing, fade)
        old = {follower.mapping: follower for group in self.followers.values() for follower in group}
        self.followers = defaultdict(list)
        for mapping in dict.fromkeys(self.patch.mappings):
            parameter = self.patch.parameter(mapping.address)
            is_same = mapping in old and old[mapping].parameter is parameter
            follower = old[mapping] if is_same else Follower(mapping, parameter)
            self.followers[mapping.source.kind, mapping.source.number].append(follower)
        self._instruments = [it for it in self.graph.instances.values() if isinstance(it.node, Instrument)]
        if fade:
            self._send_all(at_once=False)

    def begin(self, is_sounding: bool, tempo: float | None) -> None:
        """Go back to the written values. Unless it is still sounding, it starts from silence."""
        self.values, self.snapshot = self.patch.written_values(), None
        if tempo:
            self.values["tempo"] = Quantity(tempo, "BPM")
        for follower in (it for group in self.followers.values() for it in group):
            follower.let_go()
        if not is_sounding:
            self.graph.finish_fades()
            for instance in self.graph.instances.values() if self._has_memories else ():
                self._client.send(reset, instance.memories)
        if self._has_played or tempo:
            self._send_all(at_once=not is_sounding)
        self._has_played = self._has_memories = True

    def wipe(self) -> None:
        """Empty its lines on this thread, where a long one causes no dropout. The audio thread must be done with it."""
        for instance in self.graph.instances.values():
            callable_from_python(reset, keep_gil=False)(instance.memories, 0.0, 0.0, 0.0, 0.0)
        self._has_memories = False

    def leave(self) -> None:
        self.tell(keys.LET_GO, 0)
        for name, instance in self.graph.instances.items():
            for switch in instance.kind.holds:
                self.set(f"{name}.{switch}", False)

    def set(self, address: str, value: Value) -> None:
        """For a checked value that its node can take."""
        self.values[address] = value
        if address == "tempo":
            self.graph.set_depths(self.timing, at_once=False)
            for other, setting in self.values.items():
                if isinstance(setting, Quantity) and setting.follows_tempo:
                    self._send(other)
        else:
            self._send(address)

    def tell(self, message: int, note: int, value: float = 0.0, channel: int = 0) -> None:
        for instance in self._instruments:
            is_bypassed = message == keys.NOTE_ON and self.values[f"{instance.description.spec.name}.bypass"]
            if not is_bypassed and (receive := instance.kind.entries.get("receive")):
                self._client.send(receive, instance.node, message, note, value, channel)

    def follow_channel(self, keyboard: Keyboard, number: int) -> None:
        channel = keyboard.channels[number]
        self._set_key_state(self._keys.bends, number, channel.bend)
        self._set_key_state(self._keys.pressures, number, channel.pressure)
        self._set_key_state(self._keys.timbres, number, channel.timbre)

    def follow_tuning(self, keyboard: Keyboard) -> None:
        transposition = 12 * math.log2(self.a4 / self.patch.tuning.a4) + keyboard.master_fine + keyboard.master_coarse
        self._set_key_state(self._keys.transpose, 0, transposition)
        for key, written in enumerate(self.patch.tuning.frequencies() if self._instruments else ()):
            hertz = 440 * 2 ** ((keyboard.retuned[key] - 69) / 12) if key in keyboard.retuned else written or 0.0
            self._set_key_state(self._keys.pitches, key, hertz / self._client.rate)

    def _set_key_state(self, table: Doubles, index: int, value: float) -> None:
        if self._instruments and self._key_states.get((table.address, index), 0.0) != value:
            self._key_states[table.address, index] = value
            self._client.send(keys.set_key_state, self._keys, table.address, index, value)

    def _send(self, address: str, at_once: bool = False) -> None:
        node, _, name = address.partition(".")
        if (instance := self.graph.instances.get(node)) and name in instance.controls:
            instance.send(self._client, name, self.values[address], self.timing, at_once)

    def _send_all(self, at_once: bool) -> None:
        self.graph.set_depths(self.timing, at_once)
        for address in self.values:
            self._send(address, at_once)
