"""An LV2 host. Its declarations follow the specification and not the shim, so that each checks the other."""

import ctypes
import math
import struct
import threading
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from typing import NamedTuple

import numpy as np

from tests.support.plugin_host import DeclinedError, Host, buffers
from tests.support.turtle import read_turtle

CORE, EXTENSIONS = "http://lv2plug.in/ns/lv2core#", "http://lv2plug.in/ns/ext/"
ATOM, MIDI, PRESETS, TIME, URID = (f"{EXTENSIONS}{it}#" for it in ("atom", "midi", "presets", "time", "urid"))
SCHEMA = "http://www.w3.org/2000/01/rdf-schema#"


class _Feature(ctypes.Structure):
    _fields_ = (("uri", c_char_p), ("data", c_void_p))


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", CFUNCTYPE(c_void_p, c_void_p, c_double, c_char_p, POINTER(POINTER(_Feature)))),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", CFUNCTYPE(None, c_void_p)),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", CFUNCTYPE(None, c_void_p)),
        ("cleanup", CFUNCTYPE(None, c_void_p)),
        ("extension_data", CFUNCTYPE(c_void_p, c_char_p)),
    )


_Store = CFUNCTYPE(c_int, c_void_p, c_uint32, c_void_p, c_size_t, c_uint32, c_uint32)
_Retrieve = CFUNCTYPE(c_void_p, c_void_p, c_uint32, POINTER(c_size_t), POINTER(c_uint32), POINTER(c_uint32))
_PLAIN_AND_PORTABLE = 3


class _StateInterface(ctypes.Structure):
    _fields_ = (
        ("save", CFUNCTYPE(c_int, c_void_p, _Store, c_void_p, c_uint32, c_void_p)),
        ("restore", CFUNCTYPE(c_int, c_void_p, _Retrieve, c_void_p, c_uint32, c_void_p)),
    )


class State(NamedTuple):
    ports: dict  # values, by symbol
    properties: dict  # a type and bytes, by key


_urids, _mapping = {}, threading.Lock()


def urid(uri):
    with _mapping:
        return _urids.setdefault(uri, len(_urids) + 1)


_map_function = CFUNCTYPE(c_uint32, c_void_p, c_char_p)(lambda _, uri: urid(uri.decode()))
_map = (c_void_p * 2)(None, ctypes.cast(_map_function, c_void_p))
_MAP_FEATURE = _Feature(f"{URID}map".encode(), ctypes.addressof(_map))


def atom(kind, body):
    return struct.pack("II", len(body), urid(kind)) + body + bytes(-len(body) % 8)


def position(**properties):
    """A time:Position. Each property is an atom's type and a number."""
    body = struct.pack("II", 0, urid(f"{TIME}Position"))
    for name, (kind, value) in properties.items():
        number = struct.pack({"Int": "i", "Long": "q", "Float": "f", "Double": "d"}[kind], value)
        body += struct.pack("II", urid(TIME + name), 0) + atom(ATOM + kind, number)
    return atom(f"{ATOM}Object", body)


class Port:
    def __init__(self, properties):
        self.properties, self.kinds = properties, {it.rpartition("#")[2] for it in properties["a"]}
        self.index, self.symbol = int(self["index"]), self["symbol"]
        self.value = c_float(self["default"] or 0)

    def __getitem__(self, name):
        return next(iter(self.properties[CORE + name]), None)


class Lv2Host(Host):
    """A bare host has no features, and connects no optional port."""

    has_midi = True  # On a track without it, Ardour sends nothing at all to a port that takes MIDI.

    def __init__(self, bundle, rate=48000, is_bare=False):
        manifest = read_turtle(bundle / "manifest.ttl")
        files = {name for it in manifest.values() for name in it[f"{SCHEMA}seeAlso"]}
        self.graph = read_turtle(bundle / "manifest.ttl", *(bundle / it for it in files))
        (self.uri,) = self._subjects(f"{CORE}Plugin")
        self.plugin = self.graph[self.uri]
        ports = sorted((Port(self.graph[it]) for it in self.plugin[f"{CORE}port"]), key=lambda it: it.index)
        assert [it.index for it in ports] == list(range(len(ports)))
        self.ports = {it.symbol: it for it in ports}
        assert len(self.ports) == len(ports), "two ports share a symbol"
        library = ctypes.CDLL(str(bundle / self.plugin[f"{CORE}binary"][0]))
        library.lv2_descriptor.restype = POINTER(_Descriptor)
        self.descriptor = library.lv2_descriptor(0).contents
        assert self.descriptor.uri.decode() == self.uri
        assert not library.lv2_descriptor(1)
        self._state = _StateInterface.from_address(
            self.descriptor.extension_data(f"{EXTENSIONS}state#interface".encode())
        )
        self._features = (POINTER(_Feature) * 2)(None if is_bare else ctypes.pointer(_MAP_FEATURE))
        self.rate, self._is_bare, self._expected = rate, is_bare, None
        self.handle = self.descriptor.instantiate(ctypes.byref(self.descriptor), rate, bytes(bundle), self._features)
        if not self.handle:
            raise DeclinedError
        for port in self.find("ControlPort"):
            self.connect(port, ctypes.addressof(port.value))
        self.start()

    def restart(self):
        self.stop()
        self.start()

    def start(self):
        if self.descriptor.activate:
            self.descriptor.activate(self.handle)

    def stop(self):
        if self.descriptor.deactivate:
            self.descriptor.deactivate(self.handle)

    def close(self):
        self.stop()
        self.descriptor.cleanup(self.handle)

    def find(self, *kinds):
        return [it for it in self.ports.values() if it.kinds >= set(kinds)]

    def designated(self, name):
        (port,) = [it for it in self.ports.values() if it["designation"] == CORE + name]
        return port

    def connect(self, port, address):
        if not (self._is_bare and f"{CORE}connectionOptional" in port.properties[f"{CORE}portProperty"]):
            self.descriptor.connect_port(self.handle, port.index, address)

    @property
    def latency(self):
        """It is known after a block, even an empty one."""
        return self.designated("latency").value.value

    @property
    def presets(self):
        """The values of each, by its label."""
        return {
            self.graph[preset][f"{SCHEMA}label"][0]: {
                self.graph[it][f"{CORE}symbol"][0]: self.graph[it][f"{PRESETS}value"][0]
                for it in self.graph[preset][f"{CORE}port"]
            }
            for preset in self._subjects(f"{PRESETS}Preset")
            if self.uri in self.graph[preset][f"{CORE}appliesTo"]
        }

    def set(self, values):
        for symbol in values.keys() & self.ports.keys():
            self.ports[symbol].value.value = values[symbol]

    @property
    def names(self):
        return [it["name"] for it in self.ports.values()]

    def turn(self, name, number):
        (port,) = [it for it in self.ports.values() if it["name"] == name]
        port.value.value = number

    def save(self):
        state = State({it.symbol: it.value.value for it in self.find("ControlPort", "InputPort")}, {})

        def store(_, key, value, size, kind, flags):
            state.properties[key] = kind, ctypes.string_at(value, size)
            return flags != _PLAIN_AND_PORTABLE

        assert not self._state.save(self.handle, _Store(store), None, _PLAIN_AND_PORTABLE, self._features)
        return state

    def load(self, state):
        """Whether the plugin took it. That may not overlap a block."""
        copies = {key: _on_the_heap(it) for key, (_, it) in state.properties.items()}

        def retrieve(_, key, size, kind, flags):
            if key not in copies:
                return None
            size[0], kind[0], flags[0] = len(copies[key]), state.properties[key][0], _PLAIN_AND_PORTABLE
            return copies[key].ctypes.data

        self.set(state.ports)
        return not self._state.restore(self.handle, _Retrieve(retrieve), None, 0, self._features)

    def process(self, audio, midi=(), transport=None, in_place=False, atoms=()):
        """`atoms` are more events, as (frame, atom) pairs."""
        times, sequences = self._news_of(transport, len(audio)), []
        notes = [(frame, atom(f"{MIDI}MidiEvent", bytes(message))) for frame, message in midi]
        for port in self.find("AtomPort", "InputPort"):
            supported = port.properties[f"{ATOM}supports"]
            events = [*times, *atoms] if f"{TIME}Position" in supported else []
            if f"{MIDI}MidiEvent" in supported:
                events = events + notes if self.has_midi else []
            sequences.append(_sequence(events))
            self.connect(port, sequences[-1].ctypes.data)
        inputs, outputs = buffers(audio, len(self.find("AudioPort", "OutputPort")), in_place)
        for direction, rows in (("InputPort", inputs), ("OutputPort", outputs)):
            for index, port in enumerate(self.find("AudioPort", direction)):
                self.connect(port, rows[index].ctypes.data)
        self.descriptor.run(self.handle, len(audio))
        return outputs.T

    def _news_of(self, transport, frames):
        """Like Ardour and jalv, it tells the position only when that is not what a plugin could work out."""
        expected, self._expected = self._expected, transport and transport.after(frames / self.rate)
        if not transport or (expected and _is_same(expected, transport)):
            return []
        (beats, unit), (bar, within) = transport.metre, divmod(transport.position, transport.bar_length)
        news = position(
            frame=("Long", round(transport.position * 60 / transport.tempo * self.rate)),
            speed=("Float", transport.is_playing),
            barBeat=("Float", within * unit / 4),
            bar=("Long", int(bar)),
            beatUnit=("Int", unit),
            beatsPerBar=("Float", beats),
            beatsPerMinute=("Float", transport.tempo),  # in quarter notes, as Ardour and JUCE give it
        )
        return [(0, news)]

    def _subjects(self, kind):
        return [subject for subject, properties in self.graph.items() if kind in properties["a"]]


def _is_same(one, other):
    return one._replace(position=0) == other._replace(position=0) and math.isclose(one.position, other.position)


def _sequence(events):
    body = b"".join(struct.pack("q", frame) + it for frame, it in sorted(events, key=lambda it: it[0]))
    return _on_the_heap(atom(f"{ATOM}Sequence", bytes(8) + body))


def _on_the_heap(data):
    """Where a sanitizer sees a read past its end. ctypes keeps a short buffer within its object."""
    return np.frombuffer(data, np.uint8).copy()
