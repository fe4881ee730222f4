"""A live host with all its parts. `rtfd.Host` is its public face; the command line and the panel use it directly."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from rtfd.common import limits
from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import Occasional, inform
from rtfd.devices.audio_choice import DeviceSettings, choose
from rtfd.devices.midi_ports import MidiInputs
from rtfd.engine.client import EngineClient
from rtfd.live.inputs import Inputs
from rtfd.live.interpreter import kept_responsive
from rtfd.live.meters import Meters
from rtfd.live.periodic import PeriodicThread
from rtfd.live.reloader import Reloader
from rtfd.live.show_files import ShowFiles
from rtfd.live.supervisor import DeviceSupervisor
from rtfd.live.taps import Playback, Recording, Tap
from rtfd.live.tuner import Tuner
from rtfd.offline.file_input import FileInput
from rtfd.offline.render import check_format
from rtfd.patch.patch import Show, has_instrument
from rtfd.session.score import Midi, read_score
from rtfd.session.session import Session, channels_of

_FADE_OUT_SECONDS = 0.06


@dataclass(frozen=True)
class Options:
    device: str | None = None
    rate: int | None = None
    block: int = 128
    in_channels: Sequence[int] | None = None  # from 1; empty for no input at all
    out_channels: Sequence[int] | None = None
    midi_ports: Sequence[str] | None = ()  # empty for all; None for none
    midi: Midi = None
    input: str | os.PathLike[str] | None = None
    record: str | os.PathLike[str] | None = None
    osc: int | None = None
    osc_host: str = "127.0.0.1"
    settings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Stats:
    frames: int  # rendered so far
    xruns: int
    load: float  # the share of real time that the callback takes, 0 to 1
    latency: float  # seconds, from input to output
    worst_callback: float  # seconds
    malformed: int  # MIDI and OSC messages that were ignored


class LiveSession:
    """Hold `lock` to use `session` or `router`."""

    def __init__(self, written: Show, options: Options) -> None:
        check_format(48000 if options.rate is None else options.rate, options.block)
        self.lock = threading.RLock()
        self._threads: list[PeriodicThread] = []
        self._is_closed = False
        self._faults, self._complaints = [0, 0, 0], [Occasional(10.0) for _ in range(3)]
        with ExitStack() as resources:
            self._assemble(ShowFiles(written, options.settings), options, resources)
            self._resources = resources.pop_all()

    @property
    def stats(self) -> Stats:
        engine, link = self.session.client.engine, self.supervisor
        return Stats(engine.frame, engine.xruns, link.load, link.latency, link.worst_callback, self.inputs.malformed)

    @property
    def has_finished_files(self) -> bool:
        """Whether the input file and the MIDI file have been played to their ends."""
        frame, playback = self.session.client.engine.frame, self.playback
        is_audio_done = playback is None or (playback.end is not None and frame >= playback.end)
        return is_audio_done and not self.inputs.score and frame >= self._score_seconds * self.rate

    def start(self) -> None:
        if self._is_closed:
            raise DeviceError("This host has been closed. Make a new one.")
        if self._threads:
            return
        try:
            self.session.client.drain()  # A note on the first frame must find the tuning in place.
            self._resources.enter_context(kept_responsive())
            self.inputs.play_score()
            self.supervisor.open()
        except BaseException:
            self.close()
            raise
        self._threads = [
            PeriodicThread("control", 0.001, self.inputs.poll),
            PeriodicThread("device watch", 0.05, self.supervisor.watch),
            PeriodicThread("file watch", 0.1, self.reloader.watch),
            PeriodicThread("taps", 0.05, self._follow_taps),
        ]

    def close(self) -> None:
        """Fade out, and let go of every device and file."""
        threads, self._threads, self._is_closed = self._threads, [], True
        for thread in threads:
            thread.stop(0.2)
        if threads and self.supervisor.state == "playing":
            with self.lock:
                self.session.apply("host.mute", True)
            end, deadline = (
                self.stats.frames + (_FADE_OUT_SECONDS + self.stats.latency) * self.rate,
                time.monotonic() + 0.4,
            )
            while self.stats.frames < end and time.monotonic() < deadline:
                time.sleep(0.005)
        self._resources.close()

    def _assemble(self, files: ShowFiles, options: Options, resources: ExitStack) -> None:
        show = files.first_show()
        picks, places = _places(options.in_channels, "input"), _places(options.out_channels, "output")
        score, self._score_seconds = read_score(options.midi)
        file = FileInput(options.input, picks) if options.input else None
        if file:
            resources.callback(file.close)
        choice, picks = _choose(show, options, [] if file else picks, places, file.channels if file else None)
        self.rate = choice.rate
        ports = None if options.midi_ports is None else MidiInputs(options.midi_ports)
        if ports:
            resources.callback(ports.close)
        osc = None
        if options.osc is not None:
            from rtfd.devices.osc import OscServer

            osc = OscServer(options.osc, options.osc_host)
            resources.callback(osc.close)
        outputs = places or range(choice.outputs)
        client = EngineClient(self.rate, range(file.channels) if file else picks, outputs, in_width=choice.inputs)
        engine = client.engine
        engine.output.clamps = True
        self.session = Session(show, client)
        self.inputs = Inputs(ports, osc, score, self.session, self.lock)
        self.router = self.inputs.router
        self.reloader = Reloader(files, self.session, self.router, self.lock)
        self.meters = Meters(engine)
        self.output_tap = Tap(engine, engine.output, self.rate)
        self.tuner = Tuner(Tap(engine, engine.input, self.rate), self.session, self.router)
        self.playback = Playback(engine, file, self.rate) if file else None
        self.supervisor = DeviceSupervisor(choice, options.block, self.session, self.lock)
        resources.callback(self.supervisor.close)
        self.recording = None
        if options.record:  # Last, so that it is finished first, whatever the device then does.
            self.recording = Recording(options.record, self.output_tap, self.rate, len(outputs))
            resources.callback(self.recording.close)
            inform(f"Recording to {self.recording.path}.")

    def _follow_taps(self) -> None:
        if self.playback:
            self.playback.keep_ahead()
        self.meters.measure()
        self.tuner.listen()
        engine = self.session.client.engine
        faults = [engine.output.over, engine.input.not_finite, engine.output.not_finite]
        messages = (
            "The output is clipping, and is clamped at full scale. Lower host.level.",
            "The input has NaN or infinite samples, which are taken as silence.",
            "A node gave NaN or infinity. It was silenced, and the patch started afresh. Lower its gain.",
        )
        for count, before, complaint, message in zip(faults, self._faults, self._complaints, messages, strict=True):
            if count != before:
                complaint.notify(message)
        self._faults = faults
        if self.recording:
            self.recording.catch_up()


def _places(channels: Sequence[int] | None, side: str) -> list[int] | None:
    if channels is None:
        return None
    if not all(isinstance(it, int) and 1 <= it <= 256 for it in channels) or len(channels) > limits.CHANNELS:
        raise InputError(f"{list(channels)} are not {side} channels. List up to {limits.CHANNELS}, counting from 1.")
    if side == "output" and len(set(channels)) < len(channels):
        raise InputError(f"the output channels {list(channels)} name one twice. List each once.")
    return [channel - 1 for channel in channels]


def _choose(
    show: Show, options: Options, picks: list[int] | None, places: list[int] | None, file_channels: int | None
) -> tuple[DeviceSettings, list[int]]:
    """The device, and its input channels to use. An instrument can do without the input that a device lacks."""
    wanted = [0] if picks is None else picks
    outputs = max(places) + 1 if places else max(2, channels_of(show, 48000, file_channels or len(wanted) or 1))

    def attempt(inputs: int) -> DeviceSettings:
        return choose(options.device, inputs, outputs, options.rate, least_outputs=None if places else 1)

    try:
        return attempt(max(wanted, default=-1) + 1), wanted
    except DeviceError:
        if picks is not None or not has_instrument(show):
            raise
    return attempt(0), []
