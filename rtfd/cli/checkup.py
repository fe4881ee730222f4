"""What `rtfd doctor` looks at, and the cure for each thing that it can find."""

import math
import platform
import shlex
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import rtfd
from rtfd.common.errors import DeviceError
from rtfd.common.text import printable, quoted
from rtfd.devices.audio_choice import choose, list_devices
from rtfd.devices.audio_system import DeviceSettings, Status
from rtfd.devices.device_list import ALSA, JACK, WASAPI
from rtfd.devices.midi_ports import MidiPorts
from rtfd.devices.probe import probe_callback
from rtfd.devices.trials import LEVEL, LOAD, LONGEST_TRIP, TRIAL_SECONDS, Trial, measure_round_trip, try_block
from rtfd.engine.messages import MidiLink
from rtfd.engine.ring import acquire_count, release_count
from rtfd.live.device_code import device_entries
from rtfd.live.options import Options
from rtfd.native import cache
from rtfd.native.loader import all_entries, require

_BLOCKS, _USUAL_BLOCK = (64, 128, 256, 512, 1024), 128
_FULL_PACE = 0.97
_SLOW_SECONDS = 0.03
_CROSSTALK = 1e-3  # An input hears about this much of an output, with no cable between them.
_GOVERNORS = Path("/sys/devices/system/cpu/cpufreq")
_SEQUENCER = Path("/dev/snd/seq")
_QUIETER_COMPUTER = "Use mains power, close other programs, and give the interface a USB port of its own."
_CABLE = (
    "Turn the speakers and the interface's direct monitoring off. Connect output 1 to input 1 with a cable.\n"
    f"  rtfd will play noise at {LEVEL:.0f} dB for a few seconds, and passes nothing from the input to the output."
)


class Wish(NamedTuple):
    device: str | None
    input_device: str | None
    exclusive: bool
    rate: int | None


class Checkup:
    def __init__(self, wish: Wish) -> None:
        self._wish = wish
        self._problems: list[str] = []

    def run(self, loopback: bool) -> bool:
        """Print the report. Returns whether sound can be played, and with `loopback`, whether it came back."""
        system = f"{platform.system()} {platform.release()}, {platform.machine()}"
        _say(f"rtfd {rtfd.__version__} on {system}, Python {platform.python_version()}")
        self._check_cache()
        anywhere = device_entries(DeviceSettings(JACK, 0, 0, 0, None, None, input_api=JACK), Options())
        require([probe_callback, acquire_count, release_count, *anywhere])  # together, and before any trial
        self._check_midi()
        command, is_well = None, False
        try:
            choice = self._check_devices()
            block = self._check_blocks(choice)
            command = self._command(choice, block)
            is_well = not loopback or self._check_round_trip(choice, block)
        except DeviceError as error:
            self._problems.append(str(error))
        _say("\nProblems:" if self._problems else "\nNo problem was found.")
        for number, problem in enumerate(self._problems, 1):
            _say(f"  {number}. " + problem.replace("\n", "\n     "))
        if command:
            _say(f"\nTo play:\n  {command}")
        return is_well

    def _check_cache(self) -> None:
        entries, folder = all_entries(), cache.writable_folder()
        ready = sum(cache.find(it) is not None for it in entries)
        _say(f"Cache: {folder or cache.folders()[0]}, with {ready} of the {len(entries)} parts of the audio code")
        if folder is None and ready < len(entries):
            cure = "Make room there, or set RTFD_CACHE_DIR to another folder."
            self._problems.append(f"The cache is full or cannot be written, so every start will compile again. {cure}")
        elif ready < len(entries):
            self._problems.append("Some code is not compiled yet, so an edit may have to wait. Run: rtfd compile")

    def _check_midi(self) -> None:
        numbers: dict[str, int] = {}
        ports = MidiPorts(
            (), MidiLink.new(), 48000, lambda it: numbers.setdefault(it, len(numbers)), audio_is_jack=False
        )
        with closing(ports):
            ports.refresh()
            _say("MIDI ports:", *(ports.connected or ["none"]))
            cure = " For ALSA's, run: sudo modprobe snd-seq" * (sys.platform == "linux" and not _SEQUENCER.exists())
            self._problems += [f"{it}{cure}" for it in ports.notices]

    def _check_devices(self) -> DeviceSettings:
        devices = list_devices()
        _say("Audio devices:", *(map(str, devices) if devices else ["none"]))
        try:
            choice = self._choose(1)
        except DeviceError as error:
            if self._wish.input_device is not None:
                raise
            choice = self._choose(0)  # Instruments and files can still be played.
            self._problems.append(str(error))
        source = f"{choice.input_name}, {choice.capture.api}, {choice.capture.rate} Hz" if choice.inputs else "none"
        _say(f"Output: {choice.name}, {choice.api}, {choice.rate} Hz")
        _say(f"Input: {source}{', on a clock of its own' if choice.is_bridged else ''}")
        return choice

    def _choose(self, inputs: int) -> DeviceSettings:
        wish = self._wish
        return choose(wish.device, inputs, 2, wish.rate, 1, input_device=wish.input_device, exclusive=wish.exclusive)

    def _check_blocks(self, choice: DeviceSettings) -> int:
        """The shortest that has no dropout, or else the longest that opens."""
        _say(f"Block sizes, each for {TRIAL_SECONDS:.0f} s in silence, with {LOAD:.0%} of the time taken:")
        best: tuple[int, Trial] | None = None
        refusal = DeviceError()
        for block in (_USUAL_BLOCK,) if choice.api == choice.capture.api == JACK else _BLOCKS:
            try:
                trial = try_block(choice, block)
            except DeviceError as error:
                refusal = error
                _say(f"  {block} frames: failed")
                continue
            best, status = (block, trial), trial.status
            size = f"{status.block} frames, which is the server's period" if choice.api == JACK else f"{block} frames"
            if choice.api == JACK and choice.is_bridged:
                size = f"{block} frames in, and the server's {status.block} out"
            pace = f", only {trial.pace:.0%} of the frames played" if trial.pace < _FULL_PACE else ""
            _say(f"  {size}: {trial.xruns} xruns{pace}, latency {1000 * sum(status.latency):.1f} ms")
            if _is_clean(trial):
                break
        if best is None:
            raise refusal
        block, trial = best
        self._check_priority(choice, trial.status)
        if not _is_clean(trial):
            longer = f" Or lengthen the server's period: {_period_advice(2 * (trial.status.block or block))}"
            self._problems.append(f"The sound drops out. {_QUIETER_COMPUTER}{longer * (choice.api == JACK)}")
        elif sum(trial.status.latency) > _SLOW_SECONDS:
            latency = f"A latency of {1000 * sum(trial.status.latency):.0f} ms is enough to disturb a player."
            self._problems.append(f"{latency} {_latency_cure(choice)}")
        if (block > _USUAL_BLOCK or not _is_clean(trial)) and (governor := _saving_governor()):
            cure = "Run: sudo cpupower frequency-set -g performance"
            self._problems.append(f"The processor's governor is {governor}, which can cause dropouts. {cure}")
        return block

    def _check_priority(self, choice: DeviceSettings, status: Status) -> None:
        said = {True: "real-time", False: "not real-time", None: "the system's choice, which rtfd cannot read"}
        _say(f"Priority: {said[status.realtime]}")
        if status.realtime is False:
            self._problems.append(
                "The sound has no real-time priority, so other programs can interrupt it. Put the line "
                "'@audio - rtprio 95' in /etc/security/limits.d/audio.conf, run 'sudo usermod -aG audio $USER', "
                f"and log in again.{' Start jackd with -R.' * (choice.api == JACK)}"
            )

    def _check_round_trip(self, choice: DeviceSettings, block: int) -> bool:
        if not choice.inputs:
            _say("Round trip: not measured, since there is no input")
            return False
        _say(f"Loopback: {_CABLE}")
        if sys.stdin and sys.stdin.isatty():
            print("  Press Enter when it is connected. ", end="", flush=True)
            sys.stdin.readline()
        with suppress(DeviceError):
            choice = self._choose(2)  # An instrument's socket is often the second.
        trip = measure_round_trip(choice, block)
        if trip is None or abs(trip.gain) < _CROSSTALK:
            _say("Round trip: not measured, since no cable was found")
            heard = (
                "Only a faint trace of the signal came back" if trip else f"Nothing came back in {LONGEST_TRIP:.0f} s"
            )
            cure = "Connect output 1 to input 1, turn both up, and try again."
            self._problems.append(f"There is no cable from the output to the input. {heard}. {cure}")
            return False
        beyond, period = trip.frames - sum(trip.status.latency) * choice.rate, trip.status.block
        level = f"{20 * math.log10(abs(trip.gain)):z.1f} dB{', inverted' * (trip.gain < 0)}"
        _say(
            f"Round trip: {trip.frames:z.1f} samples, {1000 * trip.frames / choice.rate:z.2f} ms",
            f"That is {abs(beyond):.1f} samples {'more' if beyond > -0.05 else 'less'} than the driver reports.",
            *([f"JACK's own period is {period} of them."] if choice.api == JACK and not choice.is_bridged else []),
            f"It came back on input {trip.channel + 1}, at {level}.",
            *([f"It varied by {trip.spread:.0f} samples."] if trip.spread >= 1 else []),
        )
        return True

    def _command(self, choice: DeviceSettings, block: int) -> str:
        wish = self._wish
        words = ["rtfd", "run", "flanger" if choice.inputs else "string"]
        words += ["--device", wish.device] if wish.device is not None else []
        words += ["--input-device", wish.input_device] if wish.input_device is not None else []
        words += ["--exclusive"] if wish.exclusive else []
        words += ["--rate", str(wish.rate)] if wish.rate else []
        words += ["--block", str(block)] if block != _USUAL_BLOCK else []
        return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _say(line: str, *items: str) -> None:
    print(printable("\n  ".join([line, *items])), flush=True)


def _is_clean(trial: Trial) -> bool:
    return not trial.xruns and trial.pace >= _FULL_PACE


def _period_advice(frames: int) -> str:
    return f"jackd's -p {frames}, or for PipeWire, PIPEWIRE_QUANTUM={frames}/48000 before the command."


def _latency_cure(choice: DeviceSettings) -> str:
    if choice.is_bridged and choice.api != WASAPI:
        return f"Use one interface for both sides, in place of {quoted(choice.input_name or '')} and another."
    if choice.api == JACK:
        return f"Shorten the server's period: {_period_advice(_USUAL_BLOCK)}"
    if choice.api == ALSA:
        return "Name the card itself with --device, or use JACK. Under PipeWire, put pw-jack before the command."
    if sys.platform == "win32":
        return f"Install the interface's ASIO driver{'' if choice.exclusive else ', or try --exclusive'}."
    return "Use a wired audio interface, and not Bluetooth or a screen's speakers."


def _saving_governor() -> str | None:
    with suppress(OSError):
        governors = (it.read_text().strip() for it in _GOVERNORS.glob("policy*/scaling_governor"))
        return next((it for it in governors if it != "performance"), None)
    return None
