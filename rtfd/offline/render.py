"""Rendering faster than real time, through the same compiled code as the live host."""

import math
import os
from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from rtfd.common import limits
from rtfd.common.arguments import as_address, as_written, shown
from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.engine.client import EngineClient
from rtfd.engine.staging import run_staged
from rtfd.engine.tracks import QUIET
from rtfd.offline.arguments import Audio, as_frames, check_format, frames_in
from rtfd.patch.change import with_settings
from rtfd.patch.load import as_show
from rtfd.patch.patch import Show, has_instrument
from rtfd.session.code import require_code
from rtfd.session.router import Router
from rtfd.session.score import Midi, read_score
from rtfd.session.session import Session, channels_of

PIECE = 1 << 15
_LONGEST_CALL = 1 << 20  # frames; Ctrl-C is noticed between calls
_ERRAND_SECONDS = 0.05  # as in a live host
_TIDY_FRAMES = 512  # Songs are tidied on this grid, so that the block size cannot matter.
_PATIENCE_SECONDS = 30.0  # a tail that has not halved in this long is not dying
_LONGEST_TAIL_SECONDS = 600.0


class Renderer:
    """Give it the input piece by piece, and then ask for the tail."""

    def __init__(self, show: Show, rate: float, in_channels: int, block: int, midi: Midi, name: str = "") -> None:
        """With no channels, the input is one silent one. Its notices start with `name`, if it has one."""
        rate, block = check_format(rate, block)
        events, seconds = read_score(midi)
        # MIDI that runs on past an effect's input only works its controls, and is no reason to go on.
        self.score_seconds = seconds if has_instrument(show) or not in_channels else 0.0
        self._score_frames = frames_in(self.score_seconds, rate, "the MIDI's length")
        self._ends_with_event = bool(events) and round(events[-1][0] * rate) == self._score_frames
        self.rate, self._block, self._in_channels = rate, block, in_channels
        self.channels = channels_of(show, rate, max(in_channels, 1))
        require_code(show, rate, [run_staged])
        self.client = EngineClient(rate, range(in_channels), range(self.channels))
        self.session = Session(show, self.client)
        self.router = Router(self.session)
        self.router.play_score(events)
        self._prefix = f"{name}: " if name else ""
        self._told: set[str] = set()

    @property
    def score_left(self) -> int:
        """The frames of MIDI that are still to be played."""
        return max(self._score_frames - self.client.engine.frame, 0)

    def process(self, inputs: Audio, outputs: Audio) -> None:
        """Both are contiguous, and equally long."""
        start = self.client.engine.frame
        frame, end = start, start + len(outputs)
        errands = self.session.errands
        while frame < end:
            stop = min(end, frame + (int(_ERRAND_SECONDS * self.rate) if errands else _LONGEST_CALL))
            if self.session.is_busy:
                stop = min(stop, frame - frame % _TIDY_FRAMES + _TIDY_FRAMES)
            self.client.render(inputs[frame - start :], outputs[frame - start : stop - start], self._block)
            frame = stop
            if frame % _TIDY_FRAMES == 0:
                self.session.tidy()
            self.client.tidy()
            for errand in errands:
                errand()

    def silence(self, frames: int) -> Iterator[Audio]:
        """What it gives for so many frames of no input."""
        inputs = np.zeros((PIECE, self._in_channels), np.float32)
        for done in range(0, frames, PIECE):
            outputs = np.empty((min(PIECE, frames - done), self.channels), np.float32)
            self.process(inputs, outputs)
            yield outputs

    def dying_away(self) -> Iterator[Audio]:
        """The rest of the MIDI, and then the sound until it has died away. Keys, drones and freezes are let go."""
        has_last_event = self._ends_with_event and not self.router.has_played_score
        yield from self.silence(self.score_left + has_last_event)
        self.session.let_go()
        gap = self.session.longest_silence
        patience = gap + _PATIENCE_SECONDS * self.rate
        quiet: deque[Audio] = deque()  # held back, in case it is the end
        quiet_frames, level, level_frames = 0, math.inf, 0
        recent_peak = 0.0
        for piece in self.silence(int(_LONGEST_TAIL_SECONDS * self.rate) + gap):
            sizes = np.abs(piece).max(axis=1)
            heard = int(np.flatnonzero(sizes > QUIET)[-1]) + 1 if sizes.max() > QUIET else 0
            while quiet and (heard or len(quiet) * PIECE > _PATIENCE_SECONDS * self.rate):
                yield quiet.popleft()
            yield piece[:heard]
            quiet.append(piece[heard:])
            quiet_frames = len(piece) - heard + (0 if heard else quiet_frames)
            if quiet_frames >= gap:
                return
            recent_peak, level_frames = max(recent_peak, float(sizes.max())), level_frames + len(piece)
            if level_frames >= patience:
                if recent_peak > level / 2:
                    break
                level, recent_peak, level_frames = recent_peak, 0.0, 0
        self._tell("endless", "The sound does not die away, so it was faded out. Give a tail to choose the length.")
        yield from quiet
        self.session.apply("host.mute", True)
        yield from self.silence(int(self.rate / 10))

    def report(self, is_clamped: bool = False) -> None:
        """Give notice of each kind of fault that there has been, unless that was done before."""
        inputs, outputs = self.client.engine.input, self.client.engine.output
        if inputs.not_finite:
            self._tell("input", f"{inputs.not_finite} input samples were NaN or infinite, and were taken as silence.")
        if outputs.not_finite:
            self._tell("node", self.session.nan_notice)
        if outputs.over and "over" not in self._told:
            peak = 20 * math.log10(max(outputs.take_peaks()))
            fate = "were clipped" if is_clamped else "are kept as floats, but will clip when played"
            self._tell(
                "over", f"{outputs.over} samples exceed full scale (peak {peak:+.1f} dB) and {fate}. Lower host.level."
            )
        self.client.sync()
        if self.router.malformed:
            self._tell("midi", f"{self.router.malformed} malformed MIDI messages were ignored.")

    def _tell(self, kind: str, message: str) -> None:
        if kind not in self._told:
            self._told.add(kind)
            notify(self._prefix + message)


def render(
    patch: Show | str | os.PathLike[str],
    audio: ArrayLike | None = None,
    *,
    rate: float = 48000,
    block: int = 128,
    tail: float | None = 0.0,
    midi: Midi = None,
    seconds: float | None = None,
    set: Mapping[str, object] | None = None,
) -> Audio:
    """Play a patch into an array of (frames, channels).

    `audio` is (frames,) or (frames, channels). Without it, the length is `seconds`, or else that of the MIDI. `tail`
    adds so many seconds; None goes on until the sound has died away. `midi` is a file's path or (seconds, bytes) pairs.
    `set` gives values to start at, by address.
    """
    if audio is None and seconds is None and midi is None:
        raise InputError("there is nothing to render. Give audio, seconds or midi.")
    inputs = np.zeros((0, 0), np.float32) if audio is None else as_frames(audio)
    show = with_settings(as_show(patch), _settings({} if set is None else set), option="set")
    renderer = Renderer(show, rate, inputs.shape[1], block, midi)
    if seconds is None:
        length = len(inputs) if audio is not None else renderer.score_left
    else:
        length = frames_in(seconds, renderer.rate, "a length")
    total = length + frames_in(0.0 if tail is None else tail, renderer.rate, "a tail")
    if 4 * total * renderer.channels > limits.ARRAY_BYTES:
        raise InputError(
            f"the result would be over {limits.ARRAY_BYTES >> 30} GiB, the limit. Use 'rtfd render', which streams."
        )
    outputs, done = np.empty((total, renderer.channels), np.float32), min(len(inputs), length)
    renderer.process(inputs, outputs[:done])
    if not inputs.shape[1]:
        renderer.process(inputs, outputs)
        done = total
    for piece in renderer.silence(total - done):
        outputs[done : done + len(piece)] = piece
        done += len(piece)
    if tail is None:
        outputs = np.concatenate([outputs, *renderer.dying_away()])
    renderer.report()
    return outputs


def _settings(values: object) -> list[str]:
    if not isinstance(values, Mapping):
        raise InputError(f"set must be a dict, such as {{'echo.mix': '20%'}}, not {shown(values)}.")
    return [f"{as_address(address)}={as_written(value)}" for address, value in values.items()]
