"""A patch that is ready to play, and the values that it has now."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from rtfd.effect.node import Instrument
from rtfd.engine import keys
from rtfd.engine.client import EngineClient
from rtfd.engine.reset import reset
from rtfd.engine.steps import Listener
from rtfd.graph.graph import Graph
from rtfd.graph.instance import Instance
from rtfd.midi.follower import Follower
from rtfd.midi.keyboard import Keyboard
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import Doubles
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.params.units import RATE, Quantity, Timing
from rtfd.patch.describe import Description
from rtfd.patch.patch import Patch

_QUIET_SECONDS = 0.25


class Revision(NamedTuple):
    """A version of a song that has been built, and can be taken in a moment."""

    patch: Patch
    settings: dict[str, Value]
    start: dict[str, Value]
    kept: dict[str, Value]  # an address here keeps its present value, if it has been turned away from this one
    imposed: dict[str, Value]
    built: Patch
    descriptions: dict[str, Description]
    instances: dict[str, Instance]
    spare: "tuple[Song, Revision] | None"


class Song:
    """It is empty until it takes a revision."""

    patch: Patch  # as its file has it
    settings: dict[str, Value]  # from the command line
    start: dict[str, Value]  # every value, as those two give it
    built: Patch  # with the values that its nodes were built for

    def __init__(self, client: EngineClient) -> None:
        self.feed, self.level = client.fader(0.0), client.fader(1.0)
        self.listener = Listener()
        self.values: dict[str, Value] = {}
        self.spare: tuple[Song, Revision] | None = None  # to take its place, if its nodes cannot go back to `start`
        self.followers: dict[tuple[str, int], list[Follower]] = {}
        self.snapshot: str | None = None
        self._client, self._keys = client, keys.Keys.new()
        self._key_states: dict[tuple[int, int], float] = {}
        self._is_stale = False  # whether its controls are not at `start`
        self.graph = Graph(client, self._keys)

    @property
    def turned(self) -> dict[str, Value]:
        """The values that have been changed since the song began."""
        return {address: value for address, value in self.values.copy().items() if value != self.start[address]}

    @property
    def holds(self) -> list[Address]:
        """The switches that sustain a sound."""
        return [Address.of(spec.name, hold) for spec in self.patch.nodes.values() for hold in spec.kind.holds]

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
        turned = {it: value for it, value in self.values.items() if value != revision.kept.get(it, value)}
        self._is_stale |= bool(self.values)
        self.patch, self.settings, self.start = revision.patch, revision.settings, revision.start
        self.built, self.spare = revision.built, revision.spare
        self.values = revision.start | turned | revision.imposed
        self.graph.become(self.built, revision.descriptions, revision.instances, self.timing, fade)
        old = {follower.mapping: follower for group in self.followers.values() for follower in group}
        self.followers = defaultdict(list)
        for mapping in dict.fromkeys(self.patch.mappings):
            parameter = self.patch.parameter(mapping.address)
            is_same = mapping in old and old[mapping].parameter == parameter
            follower = old[mapping] if is_same else Follower(mapping, parameter)
            self.followers[mapping.source.kind, mapping.source.number].append(follower)
        self._instruments = [it for it in self.graph.instances.values() if isinstance(it.node, Instrument)]
        if fade:
            self._send_all(at_once=False)

    def begin(self, is_sounding: bool, tempo: float | None) -> None:
        """Go back to the values of `start`. Unless it is still sounding, it starts from silence."""
        self.values, self.snapshot = dict(self.start), None
        if tempo:
            self.values["tempo"] = Quantity(tempo, "BPM")
        for follower in (it for group in self.followers.values() for it in group):
            follower.let_go()
        if not is_sounding:
            self.graph.finish_fades()
        if self._is_stale or tempo:
            self._send_all(at_once=not is_sounding)
        self._is_stale = True

    def wipe(self) -> None:
        """Empty its lines on this thread, where a long one causes no dropout. The audio thread must be done with it."""
        for instance in self.graph.instances.values():
            callable_from_python(reset, keep_gil=False)(instance.memories, 0.0, 0.0, 0.0, 0.0)

    def leave(self) -> None:
        self.tell(keys.LET_GO, 0)
        for address in self.holds:
            self.set(address, False)

    def fire(self, action: Address) -> None:
        self.graph.instances[action.node].send(self._client, action.name, True, self.timing, False)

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
            is_bypassed = message == keys.NOTE_ON and self.values[Address.of(instance.description.spec.name, "bypass")]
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

    def _send(self, written: str, at_once: bool = False) -> None:
        address = Address(written)
        if (instance := self.graph.instances.get(address.node)) and address.name in instance.controls:
            instance.send(self._client, address.name, self.values[address], self.timing, at_once)

    def _send_all(self, at_once: bool) -> None:
        self.graph.set_depths(self.timing, at_once)
        for address in self.values:
            self._send(address, at_once)
