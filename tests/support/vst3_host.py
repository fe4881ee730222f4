"""A VST3 host."""

import ctypes
import platform
import sys
from collections import defaultdict
from ctypes import (
    byref,
    c_double,
    c_uint32,
    c_uint64,
    c_void_p,
)

from tests.support.plugin_host import DeclinedError, Host, buffers
from tests.support.vst3_interfaces import (
    AUDIO,
    CAN_AUTOMATE,
    INPUT,
    INTERFACES,
    OK,
    Bus,
    BusInfo,
    Changes,
    ClassInfo,
    Context,
    Event,
    Events,
    Handler,
    Interface,
    ParameterInfo,
    ProcessData,
    Queue,
    Served,
    Setup,
    Stream,
    Text,
    identifier,
    text,
)

_PLAYING, _POSITION_VALID, _TEMPO_VALID, _BAR_VALID, _METRE_VALID = 1 << 1, 1 << 9, 1 << 10, 1 << 11, 1 << 13
_PRESSURE, _BEND = 128, 129
_SPEAKERS = {1: 1 << 19, 2: 3}


def open_factory(bundle):
    if sys.platform == "win32":
        library = ctypes.CDLL(str(bundle / "Contents" / "x86_64-win" / bundle.name))
        assert library.InitDll() & 0xFF
    else:
        library = ctypes.CDLL(str(bundle / "Contents" / f"{platform.machine()}-linux" / f"{bundle.stem}.so"))
        assert library.ModuleEntry(c_void_p(library._handle)) & 0xFF
    library.GetPluginFactory.restype = c_void_p
    return Interface("unknown", library.GetPluginFactory()).query("factory")


class Vst3Host(Host):
    """Parameters go by title, and from 0 to 1. With no rate, the plugin is made and not started."""

    def __init__(self, bundle, rate=48000, inputs=2, outputs=2):
        factory, self.info, found = open_factory(bundle), ClassInfo(), c_void_p()
        assert factory.getClassInfo2(0, byref(self.info)) == OK
        assert factory.createInstance(self.info.id, identifier(INTERFACES["component"][0]), byref(found)) == OK
        self.component, self._context, self.handler = Interface("component", found.value), Served(), Handler()
        assert self.component.initialize(self._context) == OK
        self.processor, self.controller, self.mapping = map(
            self.component.query, ["processor", "controller", "mapping"]
        )
        assert self.controller.setComponentHandler(self.handler) == OK
        infos = [ParameterInfo() for _ in range(self.controller.getParameterCount())]
        assert all(self.controller.getParameterInfo(index, byref(it)) == OK for index, it in enumerate(infos))
        self.parameters = {text(it.title): it for it in infos}
        self._titles = {it.id: title for title, it in self.parameters.items()}
        assert len(self._titles) == len(infos), "two parameters share a title or an id"
        self._changes, self._reports, self._events = Changes(), Changes(), Events()
        self.rate, self.outputs, self.reported, self._edits = None, outputs, {}, {}
        if rate:
            try:
                self.start(rate, inputs, outputs)
            except DeclinedError:
                self.close()
                raise

    def start(self, rate, inputs=2, outputs=2):
        speakers, buses = [byref(c_uint64(_SPEAKERS[it])) for it in (inputs, outputs)], self.buses(AUDIO, INPUT)
        if (
            self.processor.setBusArrangements(speakers[0], len(buses), speakers[1], 1) != OK
            or self.processor.setupProcessing(byref(Setup(most_frames=8192, rate=rate))) != OK
            or self.component.setActive(1) != OK
        ):
            raise DeclinedError
        self.rate, self.outputs, self._input_buses = rate, outputs, len(buses)
        self.processor.setProcessing(1)

    def restart(self):
        assert self.component.setActive(0) == self.component.setActive(1) == OK

    def stop(self):
        self.processor.setProcessing(0)
        assert self.component.setActive(0) == OK
        self.rate = None

    def close(self):
        """The counts that each release left."""
        if self.rate:
            self.stop()
        assert self.component.terminate() == OK
        return [it.release() for it in (self.mapping, self.controller, self.processor, self.component)]

    def buses(self, media, direction):
        infos = [BusInfo() for _ in range(self.component.getBusCount(media, direction))]
        assert all(self.component.getBusInfo(media, direction, n, byref(it)) == OK for n, it in enumerate(infos))
        return infos

    @property
    def latency(self):
        return self.processor.getLatencySamples()

    @property
    def names(self):
        """Of those that can be automated, which are all that Ardour counts."""
        return [title for title, it in self.parameters.items() if it.flags & CAN_AUTOMATE]

    def get(self, title):
        return self.controller.getParamNormalized(self.parameters[title].id)

    def set(self, title, value):
        """As a turn of a knob: the controller hears at once, and the processor with its next block."""
        assert self.controller.setParamNormalized(self.parameters[title].id, float(value)) == OK
        self._edits[title] = [(0, value)]

    def turn(self, title, number):
        """To a number in the parameter's unit."""
        self.set(title, self.controller.plainParamToNormalized(self.parameters[title].id, float(number)))

    def shown(self, title, value=None):
        words, value = Text(), self.get(title) if value is None else float(value)
        assert self.controller.getParamStringByValue(self.parameters[title].id, value, words) == OK
        return text(words)

    def typed(self, title, words):
        """The value that these words stand for, or None."""
        value, characters = c_double(), f"{words}\0".encode("utf-16-le")
        result = self.controller.getParamValueByString(self.parameters[title].id, characters, byref(value))
        return value.value if result == OK else None

    def save(self):
        stream = Stream()
        assert self.component.getState(stream) == OK
        return stream.file.getvalue()

    def load(self, state):
        return self.component.setState(Stream(state)) == OK and self.controller.setComponentState(Stream(state)) == OK

    def process(self, audio, midi=(), transport=None, in_place=False, changes=None, edit=lambda data: None):
        """`changes` gives (frame, value) points by title. `edit` may alter the ProcessData before it is sent."""
        points, self._events.items = defaultdict(list), []
        edits, self._edits = self._edits, {}
        points |= {self.parameters[title].id: it for title, it in (edits | (changes or {})).items()}
        for frame, message in midi:
            self._translate(frame, message, points)
        self._changes.items, self._reports.items = [Queue(*it) for it in points.items()], []
        inputs, outputs = buffers(audio, self.outputs, in_place)
        data = ProcessData(frames=len(audio), input_count=self._input_buses, output_count=1)
        data.inputs, data.outputs = _bus(inputs), _bus(outputs)
        data.changes, data.reports, data.events = self._changes.address, self._reports.address, self._events.address
        if transport:
            data.context = ctypes.pointer(self._context_of(transport))
        edit(data)
        assert self.processor.process(byref(data)) == OK
        for queue in self._reports.items:
            self.reported[self._titles[queue.parameter]] = queue.points[-1][1]
            self.controller.setParamNormalized(queue.parameter, queue.points[-1][1])
        return outputs.T

    def _translate(self, frame, message, points):
        """Notes are events. All else reaches a plugin only through the parameters that it maps."""
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind in (0x80, 0x90):
            floats = (0, message[2] / 127) if kind == 0x90 else (message[2] / 127, 0)
            event = Event(frame=frame, kind=kind == 0x80, channel=channel, key=message[1], floats=floats)
            self._events.items.append(event)
            return
        number, value = {
            0xB0: (message[1], message[-1] / 127),
            0xD0: (_PRESSURE, message[1] / 127),
            0xE0: (_BEND, (message[1] + 128 * message[-1]) / 16383),
        }[kind]
        if self.mapping.getMidiControllerAssignment(0, channel, number, byref(parameter := c_uint32())) == OK:
            points[parameter.value].append((frame, value))

    def _context_of(self, transport):
        state = _POSITION_VALID | _TEMPO_VALID | _BAR_VALID | _METRE_VALID | _PLAYING * transport.is_playing
        context = Context(state, self.rate, round(transport.position * 60 / transport.tempo * self.rate))
        context.position, context.tempo, context.metre = transport.position, transport.tempo, transport.metre
        context.bar = transport.position // transport.bar_length * transport.bar_length
        return context


def _bus(rows):
    return ctypes.pointer(Bus(len(rows), 0, (c_void_p * len(rows))(*(it.ctypes.data for it in rows))))
