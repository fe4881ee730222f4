"""A live host with all its parts. `rtfd.Host` is its public face; the command line and the panel use it directly."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from rtfd.common.errors import DeviceError
from rtfd.common.notices import notify
from rtfd.devices.device_list import JACK
from rtfd.devices.midi_ports import MidiPorts
from rtfd.devices.midi_system import OWN_INPUT
from rtfd.live.builder import Builder
from rtfd.live.device_code import FOR_ANY_AUDIO, device_entries
from rtfd.live.editor import Editor
from rtfd.live.engine_taps import EngineTaps, open_input_file
from rtfd.live.interpreter import kept_responsive
from rtfd.live.options import Options, Routing, choose_routing
from rtfd.live.osc_input import OscInput
from rtfd.live.periodic import PeriodicThread
from rtfd.live.port_watch import PortWatch
from rtfd.live.reloader import Reloader
from rtfd.live.resume import LOOK_SECONDS, Resumer
from rtfd.live.state import State
from rtfd.live.supervisor import DeviceSupervisor
from rtfd.native.background import Background
from rtfd.native.loader import require
from rtfd.offline.arguments import check_format, check_options
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.patch.change import with_settings
from rtfd.patch.library import file_of
from rtfd.patch.patch import Show
from rtfd.patch.value_text import as_shown
from rtfd.session.code import require_code
from rtfd.session.router import Router
from rtfd.session.score import read_score
from rtfd.session.session import Change, Session, channels_of

__all__ = ["LiveSession", "Options", "Stats"]

_FADE_OUT_SECONDS = 0.06
_STOPPING_SECONDS = 10.0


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
        check_options(options.rate, options.block)
        self._lock = threading.RLock()  # for the session and the router; it is never held for long
        self._starting_or_closing = threading.RLock()
        self._threads: list[PeriodicThread] = []
        self._is_closed = False
        self._earlier_seconds, self._earlier_xruns = 0.0, 0  # on engines that have been replaced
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
        frames, xruns = engine.frame + round(self._earlier_seconds * self.rate), engine.xruns + self._earlier_xruns
        return Stats(frames, xruns, link.load, latency, link.worst_callback, malformed)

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
        has_played_score = self._router.has_played_score and self.stats.frames >= self._score_seconds * self.rate
        return self.taps.has_played_file and has_played_score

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

    def reopen(self, options: Options) -> None:
        """Go on with the device, rate, block and channels of other options, in the same song and with the same values.

        Raises DeviceError or InputError, and then goes on as it was.
        """
        check_options(options.rate, options.block)
        require(FOR_ANY_AUDIO)  # while the old device still plays
        with self._starting_or_closing, self._between_devices(include_watch=True):
            self._move_to(choose_routing(self._session.show, options, self._file_channels), options)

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
        self._port_watch.begin()
        self.supervisor.open()
        if self.options.compiles_rest:
            self._resources.callback(Background().close)
        self._start_device_threads(include_watch=True)
        seconds = 0.1 if len(self.state.show.songs) <= 30 else 0.25
        self._threads.append(PeriodicThread("file watch", seconds, self._watch_files))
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
        first, self.options = with_settings(show, options.settings), options
        score, self._score_seconds = read_score(options.midi)
        if file := open_input_file(options):
            resources.callback(file.close)
        self._file_channels = file.channels if file else None
        routing = choose_routing(first, options, self._file_channels)
        self.osc = None
        if options.osc is not None or options.osc_out is not None:
            from rtfd.live.osc_link import OscLink

            self.osc = OscLink(options.osc, options.osc_host, options.osc_out, lambda: self.state, resources)
        channels_of(first, routing.choice.rate, max(len(routing.picks), 1))  # It refuses before any compile.
        require_code(first, routing.choice.rate, device_entries(routing.choice, options))
        session = self._session = Session(show, routing.new_client(), options.settings)
        self._builder, self._router = Builder(session, self._lock), Router(session)
        self._take_engine(routing)
        self._open_midi()
        resources.callback(self._close_midi)
        self._port_watch = PortWatch(self.midi_ports, score, session, self._router, self._lock)
        self._reloader = Reloader(session, self._router, self._builder, self._lock)
        self.editor = Editor(session, self._reloader, self._builder, self._lock)
        self.taps.play(file)
        self.supervisor = DeviceSupervisor(routing.choice, options.block, session, self._lock, self._follow_rate)
        resources.callback(self.supervisor.close)
        resources.callback(self._port_watch.end)
        resources.callback(self._run_errands)
        self.taps.record(options, len(routing.places))
        resources.callback(lambda: self.taps.close())  # Last, so that a recording is whole whatever the device does.

    def _take_engine(self, routing: Routing) -> None:
        self._routing, self.rate, self.engine = routing, routing.choice.rate, self._session.client.engine
        self.taps = EngineTaps(self._session, self._router, self.rate)

    def _open_midi(self) -> None:
        options, is_jack = self.options, self._routing.choice.api == JACK
        self.midi_ports: MidiPorts | None = None
        if options.midi_ports is not None:
            names, number_of = (
                options.midi_ports or [OWN_INPUT] * (not options.connects),
                self._session.control.port_number,
            )
            self.midi_ports = MidiPorts(
                names, self.engine.midi, self.rate, number_of, audio_is_jack=is_jack, own_name=options.name
            )

    def _close_midi(self) -> None:
        if self.midi_ports:
            self.midi_ports.close()

    def _start_device_threads(self, include_watch: bool) -> None:
        """They come first in `_threads`. The device watch is spared when it is the one that changes the device."""
        jobs = [("ports", self._port_watch.poll), ("taps", self._follow_taps), ("device watch", self.supervisor.watch)]
        self._stop_device_threads(include_watch)
        threads = [PeriodicThread(name, 0.05, job) for name, job in jobs[: 2 + include_watch]]
        self._threads[: len(threads)] = threads

    def _stop_device_threads(self, include_watch: bool) -> None:
        for thread in self._threads[: 2 + include_watch]:
            thread.stop(_STOPPING_SECONDS)

    @contextmanager
    def _between_devices(self, include_watch: bool) -> Iterator[None]:
        if not self._threads:
            raise DeviceError("This host is not playing.")
        self._stop_device_threads(include_watch)
        try:
            self.supervisor.release()
            yield
        finally:
            if include_watch:
                self.supervisor.try_again(is_news=False)
            self._start_device_threads(include_watch)

    def _follow_rate(self, rate: int) -> None:
        """On the device watch, for which another thread that holds the lock may be waiting."""
        if self._starting_or_closing.acquire(blocking=False):
            try:
                check_format(rate, self.options.block)
                with self._between_devices(include_watch=False):
                    self._move_to(self._routing._replace(choice=replace(self._routing.choice, rate=rate)), self.options)
            finally:
                self._starting_or_closing.release()
            notify(
                f"The audio device now runs at {rate} Hz. The song and its values are kept; echoes and loops are not."
            )

    def _move_to(self, routing: Routing, options: Options) -> None:
        """Between devices. If the show cannot be built, it raises InputError and changes nothing."""
        old, session = self._routing, self._session
        if routing.layout != old.layout:
            with self._builder.alone():
                twin = session.twin(routing.new_client())
                self._port_watch.leave()
                self.taps.close()
                with self._lock:
                    seconds = self.engine.frame / self.rate
                    self._earlier_seconds += seconds
                    self._earlier_xruns += self.engine.xruns
                    session.become(twin)
                    self._take_engine(routing)
            if self.midi_ports and (routing.choice.api == JACK) == (old.choice.api == JACK):
                self.midi_ports.attach(self.engine.midi, self.rate, session.control.port_number)
            else:
                self._close_midi()
                self._open_midi()
            self._port_watch.go_on(self.midi_ports, seconds)
            self.taps.go_on(options, len(routing.places), self._earlier_seconds)
        self._routing, self.options = routing, options
        self.supervisor.change(routing.choice, options.block, session)

    def _follow_taps(self) -> None:
        self.taps.follow()
        self._run_errands()

    def _run_errands(self) -> None:
        for errand in self._session.errands:
            errand()
