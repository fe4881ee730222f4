"""The patches that are sounding: the song that takes the input, the tails of earlier ones, and the two around them.

in ──┬──► before ──┬──► × feed ──► song ──► × level ──┬──► after ──► bypass ──► out
     │             └──► × feed ──► tail ──► × level ──┘                ▲
     └─────────────────────────────────────────────────────────────────┘
"""

from rtfd.dsp.control import CHUNK, Control, lanes_of, rests_at, set_control
from rtfd.dsp.mixing import clear, copy_into, equal_gain, mix_into
from rtfd.engine.block import Block, channel_of
from rtfd.engine.plan import Plan, end_glides, mark_glides, run_plan
from rtfd.engine.reset import begin_reset, fill_some
from rtfd.native.intrinsics import address_of, call
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, lane_numbers, lesser, load, some, store
from rtfd.native.memory import Array, Floats, Struct

QUIET = 1e-5
"""-100 dB: a sound below this has died away."""
MOST_TAILS = 4
MOST_TRACKS = 1024  # Every song of the longest set may be fading at once, and so may those that an edit removed.
BEFORE, AFTER, FIRST_SONG = range(3)
SILENT, PLAYING, TAIL, FADING, SPENT = range(5)
_CLEARED_BYTES = 4096  # for each frame, which takes a few percent of a frame's time
_LEISURE = 4  # A song that has ended is cleared so many times more slowly, since others are sounding.


class Track(Struct):
    plan: Plan
    feed: Control
    level: Control
    owner: int  # the address of what controls it
    state: int
    since: int  # the frame at which a tail was last heard, or began to fade
    patience: float  # After this many silent frames, with no input, it will stay silent.
    tempo: float  # that its note values follow
    is_dirty: bool  # It does not run until its buffers are empty.
    is_cleared: bool


class Mixer(Struct):
    tracks: Array[Track]  # before, after, and then the songs in the order in which they were entered
    count: int
    fade_frames: int
    sum: Floats  # of the songs, which is the input of `after`
    channels: int
    bypass: Control
    dry: Block  # gives the input in the output's channels
    bypassed: Floats
    silence: Floats


@kernel
def run_tracks(mixer: Mixer, frame: int, frames: int) -> Floats:
    track = mixer.tracks[FIRST_SONG]
    if track.plan.is_fed or track.is_dirty or not rests_at(mixer.bypass, 0.0):
        return _run_all(mixer, frame, frames)
    run_plan(track.plan, frame, frames)
    return track.plan.heard


@cold
def _run_all(mixer: Mixer, frame: int, frames: int) -> Floats:
    source = _run(mixer, mixer.tracks[BEFORE], frame, frames)
    for channel in range(mixer.channels):
        clear(channel_of(mixer.sum, channel), frames)
    for index in range(FIRST_SONG, mixer.count):
        track = mixer.tracks[index]
        for channel in range(track.plan.in_channels if track.plan.is_fed else 0):
            samples = channel_of(source, lesser(channel, mixer.tracks[BEFORE].plan.channels - 1))
            for i in range(0, frames, LANES):
                store(channel_of(track.plan.inputs, channel), i, load(samples, i) * lanes_of(track.feed, i))
        _add(mixer, track, _run(mixer, track, frame, frames), frame, frames)
    heard = _run(mixer, mixer.tracks[AFTER], frame, frames)
    if rests_at(mixer.bypass, 0.0):
        return heard
    mixer.dry.frames = frames
    call(mixer.dry.run, mixer.dry.state, mixer.dry)
    for channel in range(mixer.channels):
        out, dry = channel_of(mixer.bypassed, channel), channel_of(mixer.dry.outputs, channel)
        if rests_at(mixer.bypass, 1.0):  # Not even a NaN gets through.
            copy_into(out, dry, frames)
        else:
            mix_into(out, equal_gain, channel_of(heard, channel), dry, mixer.bypass, frames)
    return mixer.bypassed


@cold
def _run(mixer: Mixer, track: Track, frame: int, frames: int) -> Floats:
    if track.is_dirty:
        return mixer.silence
    run_plan(track.plan, frame, frames)
    return track.plan.heard


@kernel
def _add(mixer: Mixer, track: Track, heard: Floats, frame: int, frames: int) -> None:
    for channel in range(mixer.channels):
        out = channel_of(mixer.sum, channel)
        for i in range(0, frames, LANES):
            samples = load(channel_of(heard, channel), i)
            store(out, i, load(out, i) + samples * lanes_of(track.level, i))
            if track.state == TAIL and some((abs(samples) > QUIET) & (lane_numbers() < frames - i)):
                track.since = frame | (CHUNK - 1)  # On the grid, the block size cannot matter.


@cold
def enter(mixer: Mixer, left: Track, track: Track, frame: int) -> bool:
    """Give a track the input, and let the one that had it ring out. Returns whether it starts from silence."""
    is_silent = track.state == SILENT or track.state == SPENT
    if track.state != SILENT:
        _remove(mixer, track)
    if left.state == PLAYING:
        left.state, left.since = TAIL, frame
        set_control(left.feed, 0.0, 0.0, 0.0, 0.0)
    tails = 0
    for index in range(mixer.count - 1, FIRST_SONG - 1, -1):
        other = mixer.tracks[index]
        tails += other.state == TAIL
        if other.state == TAIL and tails > MOST_TAILS:
            other.state, other.since = FADING, frame
            set_control(other.level, 0.0, 0.0, 0.0, 0.0)
    if is_silent:
        set_control(track.feed, 0.0, 1.0, 0.0, 0.0)
    set_control(track.feed, 1.0, 1.0 * (mixer.count == FIRST_SONG), 0.0, 0.0)
    set_control(track.level, 1.0, 1.0 * is_silent, 0.0, 0.0)
    mixer.tracks[mixer.count], track.state = track, PLAYING
    mixer.count += 1
    return is_silent


@cold
def start_at_once(mixer: Mixer) -> None:
    """Before the first frame there is nothing to fade from, and nothing to ring out."""
    for index in range(mixer.count - 1, -1, -1):
        track = mixer.tracks[index]
        end_glides(track.plan)
        set_control(track.feed, 1.0 * (track.state == PLAYING), 1.0, 0.0, 0.0)
        if track.state != PLAYING:
            _remove(mixer, track)
            track.state = SILENT


@cold
def _remove(mixer: Mixer, track: Track) -> None:
    kept = FIRST_SONG
    for index in range(FIRST_SONG, mixer.count):
        mixer.tracks[kept] = mixer.tracks[index]
        kept += address_of(mixer.tracks[index]) != address_of(track)
    mixer.count = kept


@cold
def begin_clearing(track: Track) -> None:
    for index in range(len(track.plan.memories)):
        begin_reset(track.plan.memories[index])
    track.is_dirty, track.is_cleared = True, False


@cold
def retire_tracks(mixer: Mixer, frame: int) -> None:
    """Let go of what has faded or died away, and of what has been cleared. It is called on the grid of chunks."""
    for index in range(mixer.count - 1, -1, -1):
        track = mixer.tracks[index]
        mark_glides(track.plan)
        track.is_dirty &= not track.is_cleared
        has_faded = track.state == FADING and frame >= track.since + mixer.fade_frames
        if has_faded or (track.state == TAIL and frame >= track.since + track.patience):
            track.state = SPENT
            end_glides(track.plan)
            begin_clearing(track)
        elif track.state == SPENT and not track.is_dirty:
            _remove(mixer, track)
            track.state = SILENT


@cold
def clear_some(mixer: Mixer, frames: int, is_muted: bool) -> bool:
    """Returns whether any track is still out of use."""
    allowance, is_any_dirty = frames * _CLEARED_BYTES, False
    for index in range(mixer.count - 1, -1, -1):  # The song that has the input is the last, and cannot wait.
        track = mixer.tracks[index]
        if track.is_dirty:
            track.is_cleared = is_any_dirty = True
            cost = _LEISURE if track.state == SPENT and not is_muted else 1
            for other in range(len(track.plan.memories)):
                buffers = track.plan.memories[other].buffers
                allowance = fill_some(buffers, allowance // cost) * cost
                track.is_cleared &= buffers.index == buffers.count
    return is_any_dirty
