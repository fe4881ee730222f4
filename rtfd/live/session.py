"""A live host with all its parts. `rtfd.Host` is its public face; the command line and the panel use it directly."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtfd.common import limits
from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import Occasional, inform
from rtfd.devices.audio_choice import JACK, DeviceSettings, choose
from rtfd.devices.midi_ports import MidiPorts
from rtfd.engine.client import EngineClient
from rtfd.live.builder import Builder
from rtfd.live.editor import Editor
from rtfd.live.inputs import Inputs
from rtfd.live.interpreter import kept_responsive
from rtfd.live.meters import Meters
from rtfd.live.osc_input import OscInput
from rtfd.live.periodic import PeriodicThread
from rtfd.live.reloader import Reloader
from rtfd.live.resume import LOOK_SECONDS, Resumer
from rtfd.live.state import State
from rtfd.live.supervisor import DeviceSupervisor
from rtfd.live.taps import Playback, Recording, Tap
from rtfd.live.tuner import Tuner
from rtfd.offline.file_input import FileInput
from rtfd.offline.render import check_format
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.patch.change import with_settings
from rtfd.patch.library import file_of
from rtfd.patch.patch import Show, has_instrument
from rtfd.patch.value_text import as_shown
from rtfd.session.score import Midi, read_score
from rtfd.session.session import Change, Session, channels_of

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
    osc_out: int | None = None
    resume: bool = False  # start where this show last was
    bookmark: bool = False  # keep its place, even without `resume`


@dataclass(frozen=True)
class Stats:
    frames: int  # rendered so far
    xruns: int
    load: float  # the share of real time that the callback takes, 0 to 1
    latency: float  # seconds, from input to output
    worst_callback: float  # seconds
    malformed: int  # MIDI and OSC messages that were ignored


class LiveSession:
    """Any thread may call its methods.

    Those that take `song`, an index in the set, do nothing unless it is playing: the next may share its addresses.
    Those that take `wait` return whether they are done. Without it, they leave a change that has something to build.
    With `is_edit`, a change also goes into the song's draft, so that it can be undone and outlasts a change of song.
    """

    def __init__(self, show: Show, options: Options) -> None:
        check_format(48000 if options.rate is None else options.rate, options.block)
        self._lock = threading.RLock()  # for the session and the router; it is never held for long
        self._starting_or_closing = threading.RLock()
        self._threads: list[PeriodicThread] = []
        self._is_closed = False
        self._faults, self._complaints = [0, 0, 0], [Occasional(10.0) for _ in range(3)]
        self._resumer = Resumer(show, options.resume, options.settings) if options.resume or options.bookmark else None
        if self._resumer:
            options = replace(options, settings=[*self._resumer.settings, *options.settings])
        self._bookmarked = file_of(show)
        with ExitStack() as resources:
            self._assemble(show, options, resources)
            if self._resumer:
                self._resumer.restore(self)
                resources.callback(lambda: self._resumer.write() if self._resumer else None)
            self._resources = resources.pop_all()

    @property
    def stats(self) -> Stats:
        engine, link = self.engine, self.supervisor
        malformed = self._router.malformed + (self.osc.malformed if self.osc else 0)
        latency = link.latency + self.patch_latency
        return Stats(engine.frame, engine.xruns, link.load, latency, link.worst_callback, malformed)

    @property
    def state(self) -> State:
        with self._lock:
            return State.of(self._session, self._router)

    @property
    def patch_latency(self) -> float:
        """The seconds that the song adds to the device's latency."""
        return self._session.latency / self.rate

    @property
    def longest_silence(self) -> int:
        with self._lock:
            return self._session.longest_silence

    @property
    def edit_error(self) -> str | None:
        """Why the last edit was not loaded, while the old sound plays on."""
        return self._reloader.error

    @property
    def has_finished_files(self) -> bool:
        """Whether the input file and the MIDI file have been played to their ends."""
        frame, playback = self.engine.frame, self.playback
        is_audio_done = playback is None or (playback.end is not None and frame >= playback.end)
        return is_audio_done and self._router.has_played_score and frame >= self._score_seconds * self.rate

    def start(self) -> None:
        with self._starting_or_closing:
            if self._is_closed:
                raise DeviceError("This host has been closed. Make a new one.")
            if self._threads:
                return
            try:
                self._start()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        """Fade out, and let go of every device and file."""
        with self._starting_or_closing:
            threads, self._threads, self._is_closed = self._threads, [], True
            try:
                for thread in threads:
                    thread.stop(0.2)
                self.editor.close()
                if threads and self._resumer:
                    self._resumer.note(self.state)  # The mute of the fade-out is not the player's.
                if threads and self.supervisor.state == "playing":
                    self._fade_out()
            finally:
                self._resources.close()

    def get(self, address: str) -> Value:
        with self._lock:
            parameter, value = self._session.parameter(address), self._session.value(Address(address))
        return parameter.default if value is None else value

    def set(
        self, address: str, written: object = True, song: int | None = None, wait: bool = True, is_edit: bool = False
    ) -> bool:
        """From what a patch takes. Raises InputError, and then changes nothing."""
        return self._apply(lambda: self._session.parse(address, written), song, wait, is_edit)

    def turn(
        self, address: str, position: float, song: int | None = None, wait: bool = True, is_edit: bool = False
    ) -> bool:
        """From a knob's position, 0 to 1."""
        return self._apply(lambda: self._session.at_position(address, position), song, wait, is_edit)

    def reset(self, address: str, song: int | None = None, wait: bool = True, is_edit: bool = False) -> bool:
        """Back to the value that the song starts at, or as an edit to the one that is saved."""
        state = self.state
        saved = self.editor.saved_values(state.show, state.show.songs[state.index]) if is_edit else {}

        def request() -> Change:
            change = self._session.at_start(address)
            return change._replace(value=saved.get(change.address, change.value))

        return self._apply(request, song, wait, is_edit and Address(address) in saved)

    def toggle(self, switch: str) -> None:
        self._builder.apply(lambda: self._session.parse(switch, not self._session.value(Address(switch))))

    def select(self, index: int, song: int | None = None) -> None:
        with self._in_song(song) as is_playing:
            if is_playing:
                self._session.select(index)

    def recall(self, snapshot: str, song: int | None = None) -> None:
        with self._in_song(song) as is_playing:
            if is_playing:
                self._session.recall(snapshot)

    def send_midi(self, message: bytes) -> None:
        with self._lock:
            self._router.take(message)

    def play_key(self, key: int, velocity: int, port: str) -> None:
        """Straight to the instruments: it is neither learned nor taken for a footswitch."""
        with self._in_song(None):
            self._router.play_key(key, velocity, port)

    def learn(self, *addresses: str, song: int | None = None, is_edit: bool = False) -> None:
        """Map the next controls that move to these addresses, in turn. With none, stop learning."""
        with self._in_song(song) as is_playing:
            if is_playing:
                self._reloader.learn(*addresses, is_edit=is_edit)

    def save(self, song: int | None = None) -> Path:
        """Write the drafts, and what has been turned. Raises InputError if `song` is not the one playing."""
        return self.editor.save(song)

    def _apply(self, request: Callable[[], Change], song: int | None, wait: bool, is_edit: bool) -> bool:
        asked: list[tuple[Change, int]] = []

        def ask() -> Change | None:
            asked[:] = [(request(), index)] if song in (None, index := self._session.index) else []
            return asked[0][0] if asked else None

        is_done = self._builder.apply(ask, wait)
        for change, index in asked if is_done and is_edit else ():
            self.editor.note_turn(change, as_shown(change.value), index)
        return is_done

    @contextmanager
    def _in_song(self, song: int | None) -> Iterator[bool]:
        with self._lock:
            yield song in (None, self._session.index)

    def _start(self) -> None:
        self._resources.enter_context(kept_responsive())
        self._inputs.begin()
        self.supervisor.open()
        jobs = [
            ("ports", 0.05, self._inputs.poll),
            ("device watch", 0.05, self.supervisor.watch),
            ("file watch", 0.1 if len(self.state.show.songs) <= 30 else 0.25, self._watch_files),
            ("taps", 0.05, self._follow_taps),
        ]
        for job in jobs:
            self._threads.append(PeriodicThread(*job))
        if self.osc:
            self._threads.append(self.osc.start(OscInput(self._session, self._builder)))
        if self._resumer:
            self._threads.append(PeriodicThread("bookmark", LOOK_SECONDS, self._keep_place))

    def _watch_files(self) -> None:
        self._reloader.watch()
        self.editor.watch()

    def _keep_place(self) -> None:
        state = self.state
        if file_of(state.show) != self._bookmarked:  # Another show has a bookmark of its own.
            self._bookmarked, self._resumer = file_of(state.show), Resumer(state.show, False, ())
        if self._resumer:
            self._resumer.follow(state)

    def _fade_out(self) -> None:
        self.set("host.mute")
        end, deadline = self.engine.frame + (_FADE_OUT_SECONDS + self.stats.latency) * self.rate, time.monotonic() + 0.4
        while self.engine.frame < end and time.monotonic() < deadline:
            time.sleep(0.005)

    def _assemble(self, show: Show, options: Options, resources: ExitStack) -> None:
        first = with_settings(show, options.settings)
        picks, places = _places(options.in_channels, "input"), _places(options.out_channels, "output")
        score, self._score_seconds = read_score(options.midi)
        file = FileInput(options.input, picks) if options.input else None
        if file:
            resources.callback(file.close)
        choice, picks = _choose(first, options, [] if file else picks, places, file.channels if file else None)
        self.rate = choice.rate
        self.osc = None
        if options.osc is not None or options.osc_out is not None:
            from rtfd.live.osc_link import OscLink

            self.osc = OscLink(options.osc, options.osc_host, options.osc_out, lambda: self.state, resources)
        outputs = places or range(choice.outputs)
        client = EngineClient(self.rate, range(file.channels) if file else picks, outputs, in_width=choice.inputs)
        engine = self.engine = client.engine
        engine.output.clamps = True
        session = self._session = Session(show, client, options.settings)
        self._builder = Builder(session, self._lock)
        self.midi_ports = None
        if (names := options.midi_ports) is not None:
            number_of, is_jack = session.control.port_number, choice.api == JACK
            self.midi_ports = MidiPorts(names, engine.midi, self.rate, number_of, audio_is_jack=is_jack)
            resources.callback(self.midi_ports.close)
        self._inputs = Inputs(self.midi_ports, score, session, self._lock)
        self._router = self._inputs.router
        self._reloader = Reloader(session, self._router, self._builder, self._lock)
        self.editor = Editor(session, self._reloader, self._builder, self._lock)
        self.meters = Meters(engine)
        self.output_tap = Tap(engine, engine.output, self.rate)
        self.tuner = Tuner(Tap(engine, engine.input, self.rate), session, self._router)
        self.playback = Playback(engine, file, self.rate) if file else None
        self.supervisor = DeviceSupervisor(choice, options.block, session, self._lock)
        resources.callback(self.supervisor.close)
        resources.callback(self._inputs.end)
        resources.callback(self._run_errands)
        self.recording = None
        if options.record:  # Last, so that it is finished first, whatever the device then does.
            self.recording = Recording(options.record, self.output_tap, self.rate, len(outputs))
            resources.callback(self.recording.close)
            inform(f"Recording to {self.recording.path}.")

    def _follow_taps(self) -> None:
        if self.playback:
            self.playback.keep_ahead()
        self.tuner.listen()
        engine = self.engine
        faults = [engine.output.over, engine.input.not_finite, engine.output.not_finite]
        messages = (
            "The output is clipping, and is clamped at full scale. Lower host.level.",
            "The input has NaN or infinite samples, which are taken as silence.",
            self._session.nan_notice if engine.output.not_finite != self._faults[2] else "",
        )
        for count, before, complaint, message in zip(faults, self._faults, self._complaints, messages, strict=True):
            if count != before:
                complaint.notify(message)
        self._faults = faults
        if self.recording:
            self.recording.catch_up()
        self._run_errands()

    def _run_errands(self) -> None:
        for errand in self._session.errands:
            errand()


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
    """The device, and its input channels to use. An instrument, or silence, can do without an input."""
    wanted = [0] if picks is None else picks
    outputs = max(places) + 1 if places else max(2, channels_of(show, 48000, file_channels or len(wanted) or 1))

    def attempt(inputs: int) -> DeviceSettings:
        return choose(options.device, inputs, outputs, options.rate, least_outputs=None if places else 1)

    try:
        return attempt(max(wanted, default=-1) + 1), wanted
    except DeviceError:
        if picks is not None or not (has_instrument(show) or not show.songs[0].outputs):
            raise
    return attempt(0), []
