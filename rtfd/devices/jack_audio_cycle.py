"""The callbacks of our JACK audio client, which call a stream's callback as PortAudio would."""

from rtfd.native.intrinsics import acquire, address_of, call, call_for_int, release, scratch_floats, view, zero_bytes
from rtfd.native.kernel import cold, entry, kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Array, Doubles, Floats, Routine, Struct

SILENT, PLAYING, LEAVING = 0, 1, 2
LONGEST_PERIOD = 8192  # A longer one takes several callbacks.
_LOW_32 = 0xFFFFFFFF
_PAGE, _STACK_PAGES = 4096, 24  # JACK gives its threads 512 KiB.
_XRUN_FLAGS = 0b0110  # PortAudio's input overflow and output underflow


class AudioPort(Struct):
    port: int
    buffer: int


class AudioCycle(Struct):
    """A field that is named `jack_...` is that function."""

    stage: int  # first, so that it can be released
    has_left: bool  # The ports are silent, and will not be touched again.
    client: int
    rate: int  # that the callback was made for
    inputs: Array[AudioPort]
    outputs: Array[AudioPort]
    heard: Floats  # interleaved, as is the next
    played: Floats
    times: Doubles  # all zero
    callback: Routine
    userdata: int
    xruns: int
    xruns_told: int
    server_rate: int  # as of the last cycle, as is the next
    period: int
    thread: int  # the system's number for the one that runs the cycle
    gettid: Routine
    jack_get_sample_rate: Routine
    jack_port_get_buffer: Routine


@entry
def run_cycle(frames: int, cycle: AudioCycle) -> int:
    if cycle.has_left:
        return 0
    frames, stage = frames & _LOW_32, acquire(cycle)
    if not cycle.thread and address_of(cycle.gettid):
        cycle.thread = call_for_int(cycle.gettid) & _LOW_32
        _touch_stack()
    cycle.period, cycle.server_rate = frames, call_for_int(cycle.jack_get_sample_rate, cycle.client) & _LOW_32
    _find_buffers(cycle, cycle.inputs, frames)
    _find_buffers(cycle, cycle.outputs, frames)
    xruns = cycle.xruns
    flags, cycle.xruns_told = _XRUN_FLAGS * (xruns != cycle.xruns_told), xruns
    if stage != PLAYING or cycle.server_rate != cycle.rate:  # Silence is better than the wrong pitch.
        for channel in range(len(cycle.outputs)):
            if cycle.outputs[channel].buffer:
                zero_bytes(cycle.outputs[channel].buffer, 4 * frames)
        cycle.has_left = stage == LEAVING
        return 0
    done = 0
    while done < frames:
        count = lesser(frames - done, LONGEST_PERIOD)
        _interleave(cycle.inputs, cycle.heard, done, count)
        heard = address_of(cycle.heard) if len(cycle.inputs) else 0
        call(cycle.callback, heard, cycle.played, count, cycle.times, flags, cycle.userdata)
        _deinterleave(cycle.played, cycle.outputs, done, count)
        done += count
    return 0


@entry
def count_xrun(cycle: AudioCycle) -> int:
    cycle.xruns += 1
    return 0


@cold
def _touch_stack() -> None:
    """Linux gives a new thread's stack its pages as they are used, which would be at a song's first note."""
    here = address_of(scratch_floats())
    for page in range(1, _STACK_PAGES):
        release(view(Struct, here - page * _PAGE), 0)


@kernel
def _find_buffers(cycle: AudioCycle, ports: Array[AudioPort], frames: int) -> None:
    for channel in range(len(ports)):
        ports[channel].buffer = call_for_int(cycle.jack_port_get_buffer, ports[channel].port, frames)


@kernel
def _interleave(ports: Array[AudioPort], frames: Floats, first: int, count: int) -> None:
    width = len(ports)
    for channel in range(width):
        if ports[channel].buffer:
            samples = view(Floats, ports[channel].buffer)
            for i in range(count):
                frames[i * width + channel] = samples[first + i]
        else:
            for i in range(count):
                frames[i * width + channel] = 0.0


@kernel
def _deinterleave(frames: Floats, ports: Array[AudioPort], first: int, count: int) -> None:
    width = len(ports)
    for channel in range(width):
        if ports[channel].buffer:
            samples = view(Floats, ports[channel].buffer)
            for i in range(count):
                samples[first + i] = frames[i * width + channel]
