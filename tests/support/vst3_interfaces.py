"""VST3's structures and interfaces. They follow the specification and not the shim, so that each checks the other."""

import ctypes
import io
import sys
import uuid
from ctypes import (
    CFUNCTYPE,
    POINTER,
    byref,
    c_char,
    c_double,
    c_float,
    c_int16,
    c_int32,
    c_int64,
    c_uint8,
    c_uint16,
    c_uint32,
    c_uint64,
    c_void_p,
)

OK, FALSE = 0, 1
NO_INTERFACE = -0x7FFFBFFE if sys.platform == "win32" else -1
AUDIO, EVENTS = INPUT, OUTPUT = 0, 1
CAN_AUTOMATE, IS_HIDDEN, IS_PROGRAM_CHANGE, IS_BYPASS = 1, 1 << 4, 1 << 15, 1 << 16
VALUES_CHANGED = 1 << 2
ENDLESS = 0xFFFFFFFF
Text = c_uint16 * 128


def _struct(**fields):
    return type("Struct", (ctypes.Structure,), {"_fields_": list(fields.items())})


ClassInfo = _struct(
    id=c_uint8 * 16, cardinality=c_int32, category=c_char * 32, name=c_char * 64, flags=c_uint32,
    kinds=c_char * 128, vendor=c_char * 64, version=c_char * 64, sdk=c_char * 64,
)  # fmt: skip
BusInfo = _struct(media=c_int32, direction=c_int32, channels=c_int32, name=Text, kind=c_int32, flags=c_uint32)
ParameterInfo = _struct(
    id=c_uint32, title=Text, short=Text, units=Text, steps=c_int32, default=c_double, unit=c_int32, flags=c_int32
)
UnitInfo = _struct(id=c_int32, parent=c_int32, name=Text, programs=c_int32)
ProgramListInfo = _struct(id=c_int32, name=Text, count=c_int32)
Setup = _struct(mode=c_int32, sample_size=c_int32, most_frames=c_int32, rate=c_double)
Bus = _struct(channels=c_int32, silence=c_uint64, buffers=POINTER(c_void_p))
Context = _struct(
    state=c_uint32, rate=c_double, frame=c_int64, system_time=c_int64, frames_played=c_int64, position=c_double,
    bar=c_double, cycle=c_double * 2, tempo=c_double, metre=c_int32 * 2, rest=c_int32 * 5,
)  # fmt: skip
ProcessData = _struct(
    mode=c_int32, sample_size=c_int32, frames=c_int32, input_count=c_int32, output_count=c_int32,
    inputs=POINTER(Bus), outputs=POINTER(Bus), changes=c_void_p, reports=c_void_p, events=c_void_p,
    events_out=c_void_p, context=POINTER(Context),
)  # fmt: skip
# The union at an event's end is aligned for a pointer. Its floats are tuning and velocity for a note's start, and
# velocity first for its end.
Event = _struct(
    bus=c_int32, frame=c_int32, position=c_double, flags=c_uint16, kind=c_uint16, padding=c_int32,
    channel=c_int16, key=c_int16, floats=c_float * 2, rest=c_int32 * 3,
)  # fmt: skip

# Each interface's identifier, and its methods in order.
_UNKNOWN = "queryInterface addRef release"
INTERFACES = {
    "unknown": ("0000000000000000C000000000000046", ""),
    "factory": (
        "0007B650F24B4C0BA464EDB9F00B2ABB",
        "getFactoryInfo countClasses getClassInfo createInstance getClassInfo2",
    ),
    "component": (
        "E831FF31F2D54301928EBBEE25697802",
        "initialize terminate getControllerClassId setIoMode getBusCount getBusInfo getRoutingInfo activateBus "
        "setActive setState getState",
    ),
    "processor": (
        "42043F99B7DA453CA569E79D9AAEC33D",
        "setBusArrangements getBusArrangement canProcessSampleSize getLatencySamples setupProcessing setProcessing "
        "process getTailSamples",
    ),
    "controller": (
        "DCD7BBE37742448DA874AACC979C759E",
        "initialize terminate setComponentState setState getState getParameterCount getParameterInfo "
        "getParamStringByValue getParamValueByString normalizedParamToPlain plainParamToNormalized "
        "getParamNormalized setParamNormalized setComponentHandler createView",
    ),
    "mapping": ("DF0FF9F749B74669B63AB7327ADBF5E5", "getMidiControllerAssignment"),
    "requirements": ("2A654303EF764E3D95B5FE83730EF6D0", "getProcessContextRequirements"),
    "units": (
        "3D4BD6B5913A4FD2A886E768A5EB92C1",
        "getUnitCount getUnitInfo getProgramListCount getProgramListInfo getProgramName getProgramInfo "
        "hasProgramPitchNames getProgramPitchName getSelectedUnit selectUnit getUnitByBus setUnitProgramData",
    ),
}  # fmt: skip
_RESULTS = dict.fromkeys(["normalizedParamToPlain", "plainParamToNormalized", "getParamNormalized"], c_double)
_RESULTS |= {"getTailSamples": c_uint32, "createView": c_void_p}


def identifier(digits):
    return uuid.UUID(digits).bytes_le if sys.platform == "win32" else uuid.UUID(digits).bytes


def text(characters):
    return bytes(characters).decode("utf-16-le", "replace").partition("\0")[0]


class Interface:
    """One of the plugin's. Its methods are attributes, and take ints as 32 bits and floats as 64."""

    def __init__(self, name, address):
        self.address = address
        table = ctypes.cast(address, POINTER(POINTER(c_void_p)))[0]
        for index, method in enumerate(f"{_UNKNOWN} {INTERFACES[name][1]}".split()):
            setattr(self, method, self._bound(table[index], _RESULTS.get(method, c_int32)))

    def _bound(self, function, result):
        def call(*arguments):
            kinds = [{int: c_int32, float: c_double}.get(type(it), c_void_p) for it in arguments]
            return CFUNCTYPE(result, c_void_p, *kinds)(function)(self.address, *arguments)

        return call

    def query(self, name):
        found = c_void_p()
        assert self.queryInterface(identifier(INTERFACES[name][0]), byref(found)) == OK, name
        return Interface(name, found.value)


class Served:
    """One of the host's. `methods` gives the result and the arguments of each, in order."""

    methods = {}  # noqa: RUF012

    def __init__(self):
        self.references = 1
        first = {"query": (c_int32, c_void_p, POINTER(c_void_p)), "add_reference": (c_uint32,), "release": (c_uint32,)}
        self._functions = [
            CFUNCTYPE(result, c_void_p, *kinds)(lambda _, *rest, name=name: getattr(self, name)(*rest))
            for name, (result, *kinds) in (first | self.methods).items()
        ]
        self._table = (c_void_p * len(self._functions))(*(ctypes.cast(it, c_void_p) for it in self._functions))
        self._object = c_void_p(ctypes.addressof(self._table))
        self.address = ctypes.addressof(self._object)
        self._as_parameter_ = c_void_p(self.address)

    def query(self, _, found):
        found[0] = None
        return NO_INTERFACE

    def add_reference(self):
        self.references += 1
        return self.references

    def release(self):
        self.references -= 1
        return self.references


def _give(pointer, value):
    if pointer:
        pointer[0] = value
    return OK


class Stream(Served):
    methods = dict.fromkeys(["read", "write"], (c_int32, c_void_p, c_int32, POINTER(c_int32)))
    methods |= {"seek": (c_int32, c_int64, c_int32, POINTER(c_int64)), "tell": (c_int32, POINTER(c_int64))}

    def __init__(self, data=b""):
        super().__init__()
        self.file = io.BytesIO(data)

    def read(self, to, size, done):
        data = self.file.read(size)
        ctypes.memmove(to, data, len(data))
        return _give(done, len(data))

    def write(self, source, size, done):
        return _give(done, self.file.write(ctypes.string_at(source, size)))

    def seek(self, offset, whence, position):
        return _give(position, self.file.seek(offset, whence))

    def tell(self, position):
        return _give(position, self.file.tell())


class Handler(Served):
    methods = {"begin": (c_int32, c_uint32), "edit": (c_int32, c_uint32, c_double), "end": (c_int32, c_uint32)}  # noqa: RUF012
    methods |= {"restart": (c_int32, c_int32)}
    restarts = 0

    def begin(self, *_):
        return OK

    edit = end = begin

    def restart(self, flags):
        self.restarts |= flags
        return OK


class Queue(Served):
    methods = dict.fromkeys(["get_id", "count"], (c_uint32,))
    methods |= {"get": (c_int32, c_int32, POINTER(c_int32), POINTER(c_double))}
    methods |= {"add": (c_int32, c_int32, c_double, POINTER(c_int32))}

    def __init__(self, parameter, points=()):
        super().__init__()
        self.parameter, self.points = parameter, list(points)

    def get_id(self):
        return self.parameter

    def count(self):
        return len(self.points)

    def get(self, index, frame, value):
        frame[0], value[0] = self.points[index]
        return OK

    def add(self, frame, value, index):
        self.points.append((frame, value))
        return _give(index, len(self.points) - 1)


class _List(Served):
    items = ()

    def count(self):
        return len(self.items)


class Changes(_List):
    methods = {"count": (c_int32,), "get": (c_void_p, c_int32), "add": (c_void_p, POINTER(c_uint32), POINTER(c_int32))}  # noqa: RUF012

    def get(self, index):
        return self.items[index].address

    def add(self, parameter, index):
        if parameter[0] not in [it.parameter for it in self.items]:
            self.items.append(Queue(parameter[0]))
        place = [it.parameter for it in self.items].index(parameter[0])
        _give(index, place)
        return self.get(place)


class Events(_List):
    methods = {"count": (c_int32,), "get": (c_int32, c_int32, POINTER(Event)), "add": (c_int32, POINTER(Event))}  # noqa: RUF012

    def get(self, index, event):
        return _give(event, self.items[index])

    def add(self, _):
        return FALSE
