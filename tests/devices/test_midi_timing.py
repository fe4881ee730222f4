"""When messages arrive. Live tests count a synchronous server's frames, so the machine's speed does not matter."""

import ctypes

import numpy as np
import pytest

from rtfd.devices.frame_clock import FrameClock, foreign
from rtfd.devices.midi_exchange import At, Exchange, Route
from rtfd.devices.midi_twins import Twins
from rtfd.engine.messages import MessageQueue, MidiLink
from rtfd.native.memory import Array
from tests.support.jack import wait_until
from tests.support.jack_clients import Controller
from tests.support.midi_rig import Rig, lead_of, pass_on, put


def numbered(number):
    return bytes([0xB0 | number >> 14, number >> 7 & 127, number & 127])


def hold_the_gil(seconds):
    ctypes.PyDLL(None).usleep(round(seconds * 1e6))


def check_both_ways(rig, controllers, period):
    lead, count = lead_of(rig.engine, controllers[0]), len(controllers)
    frames = np.sort(np.random.default_rng(1).choice(20000, 100, replace=False)).tolist()
    rig.take().clear()
    sent_before, heard_before = [len(it.sent) for it in controllers], len(controllers[0].heard)
    for index, controller in enumerate(controllers):
        controller.play([(frame, numbered(number)) for number, frame in enumerate(frames) if number % count == index])
    hold_the_gil(0.5)
    wait_until(lambda: len(rig.take()) >= len(frames))
    sent = [(*event, it.name) for it, skip in zip(controllers, sent_before, strict=True) for event in it.sent[skip:]]
    assert sorted(rig.heard) == sorted((frame - lead + period, name, data) for frame, data, name in sent)
    assert rig.heard == sorted(rig.heard, key=lambda event: event[0])

    start = rig.engine.frame + 8000  # The engine fills the outbox block by block, but a test cannot.
    outgoing = [(start + frame // 3, 0, numbered(number)) for number, frame in enumerate(frames)]
    rig.send(outgoing)
    hold_the_gil(0.5)
    wait_until(lambda: len(controllers[0].heard) >= heard_before + len(frames))
    assert controllers[0].heard[heard_before:] == [(frame + lead + period, data) for frame, _, data in outgoing]


@pytest.mark.parametrize(("period", "audio_runs"), [(128, "first"), (128, "last"), (2048, "first")])
def test_each_way_a_message_is_exactly_one_period_late(start_jack, period, audio_runs):
    server = start_jack(period=period)
    pedal, keys = Controller(server), Controller(server, "keys")
    rig = Rig(server, outputs=["pedal"])
    if audio_runs == "first":
        pedal.client.inports.register("audio").connect("rtfd:out_0")
    else:
        pedal.client.outports.register("audio").connect("rtfd:in_0")
    rig.settle()
    check_both_ways(rig, [pedal, keys], period)


def test_the_delay_follows_a_change_of_period(start_jack):
    server = start_jack(period=512)
    pedal = Controller(server)
    rig = Rig(server, outputs=["pedal"])
    for period in (128, 1024):
        pedal.client.blocksize = period
        rig.settle(8)
        check_both_ways(rig, [pedal], period)


def test_a_controller_that_echoes_adds_no_period(jack_server):
    Controller(jack_server, echo=True)
    rig = Rig(jack_server, outputs=["pedal"])
    frame = rig.engine.frame + 8001
    rig.send([(frame, 0, b"\xf8")])
    assert rig.take_until(b"\xf8") == [(frame + 2 * jack_server.period, "pedal:out", b"\xf8")]


@pytest.mark.parametrize("audio_is_jack", [True, False])
def test_a_flood_during_a_stall_loses_nothing(jack_server, audio_is_jack):
    pedal, rig = Controller(jack_server), Rig(jack_server, audio_is_jack=audio_is_jack)
    messages = [numbered(number) for number in range(30_000)]  # more than the inbox holds
    pedal.play([(round(4.8 * number), message) for number, message in enumerate(messages)])
    hold_the_gil(3.2)
    frames, _, heard = zip(*rig.take_until(messages[-1]), strict=True)
    assert list(heard) == messages
    assert list(frames) == sorted(frames)


class Bench:
    """The audio thread's part alone, with clocks that say what the test wants."""

    def __init__(self, counts_frames):
        self.cycle, self.now, self.asked = 0, 0.0, 0
        self._ask = ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p)(self._last_frame_time)
        self._read = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.POINTER(ctypes.c_int64))(self._clock_gettime)
        self.lost, self.link, clock = ctypes.c_int64(), MidiLink.new(), FrameClock.new(48000)
        self.route = route = Route.new(MessageQueue.new(), MessageQueue.new())
        route.counts_frames = route.client = counts_frames
        route.lost, route.last_frame_time, route.reaches[0] = At(ctypes.addressof(self.lost)), foreign(self._ask), 1
        clock.read, clock.is_counter, clock.unit = foreign(self._read), False, 1.0
        queues = {"inbox": self.link.inbox, "outbox": self.link.outbox}
        self.link.state = Exchange(**queues, routes=Array([route]), clock=clock, twins=Twins.new(), own_port=9)

    def _last_frame_time(self, _client):
        self.asked += 1
        return self.cycle % 2**32

    def _clock_gettime(self, _id, stamp):
        stamp[0], stamp[1] = divmod(round(self.now * 1e9), 10**9)


def test_frames_are_kept_across_the_wrap_of_jacks_count_and_across_an_xrun():
    bench, start = Bench(True), 2**32 - 200
    put(bench.route.incoming, [((start + ahead) % 2**32, 0, numbered(ahead)) for ahead in (5, 199, 200, 300, 400)])
    for frame, cycle in [(1000, 0), (1128, 128), (1256, 384)]:  # The third cycle is missed.
        bench.cycle = start + cycle
        put(bench.link.outbox, [(frame + 100, 0, b"\xf8")])
        pass_on(bench.link, frame, 128)
    assert [message[0] for message in bench.link.inbox.take_all()] == [1005, 1199, 1200, 1256, 1272]
    assert [message[0] for message in bench.route.outgoing.take_all()] == [2**32 - 100, 28, 284]


def test_the_client_of_a_lost_server_is_not_asked_the_time():
    bench = Bench(True)
    pass_on(bench.link, 0, 128)
    bench.lost.value = 1
    put(bench.route.incoming, [(5000, 0, b"\xf8")])
    pass_on(bench.link, 128, 128)
    assert (bench.asked, bench.link.inbox.take_all()) == (1, [(128, 0, b"\xf8")])


@pytest.mark.parametrize("burst", [1, 4])
@pytest.mark.parametrize("crystal", [1 - 1e-4, 1 + 1e-4])
def test_another_device_has_a_steady_delay_although_its_callbacks_do_not(burst, crystal):
    """They come up to a block late, perhaps several at once, and 20 ms are lost half way."""
    bench, random, period = Bench(False), np.random.default_rng(2), 128 * burst
    rate, delays, departures = 48000 * crystal, [], []
    arrivals = dict(enumerate(np.sort(random.uniform(100, 110, 1000))))
    waiting = list(arrivals)
    for start in range(0, 480_000, period):
        origin = 100 + 0.02 * (start >= 240_000)
        bench.now = origin + (start + period) / rate + min(random.exponential(0.0003), 128 / rate)
        while waiting and arrivals[waiting[0]] < bench.now:
            put(bench.route.incoming, [(arrivals[waiting[0]], 0, numbered(waiting.pop(0)))])
        for frame in range(start, start + period, 128):
            put(bench.link.outbox, [(frame + 7, 0, b"\xf8")])
            pass_on(bench.link, frame, 128)
        heard, sent = bench.link.inbox.take_all(), bench.route.outgoing.take_all()
        if start % 240_000 > 36_000:
            delays += [origin + frame / rate - arrivals[data[1] << 7 | data[2]] for frame, _, data in heard]
            departures += [due - origin - (start + 128 * n + 7) / rate for n, (due, _, _) in enumerate(sent)]
    # A frame is computed a period after its time, and is heard later still.
    assert len(delays) > 800
    assert np.abs(delays).max() < 0.0002
    assert np.abs(np.array(departures) - period / rate).max() < 0.0002


def test_the_same_message_by_another_way_is_new_after_a_while():
    bench = Bench(True)
    for frame in range(0, 9600, 128):
        bench.cycle = frame
        put(
            bench.route.incoming, {0: [(0, 0, b"\xfa")], 512: [(0, 9, b"\xfa")], 4096: [(0, 0, b"\xfc")]}.get(frame, [])
        )
        if frame == 8192:
            put(bench.route.incoming, [(frame, 9, b"\xfc")])
        pass_on(bench.link, frame, 128)
    assert bench.link.inbox.take_all() == [(0, 0, b"\xfa"), (4096, 0, b"\xfc"), (8192, 9, b"\xfc")]
