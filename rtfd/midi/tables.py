"""A song as the compiled control sees it. Python fills these in, and the audio thread only follows pointers."""

from rtfd.dsp.control import Control
from rtfd.engine.keys import Keys
from rtfd.engine.tracks import Mixer, Track
from rtfd.midi.follower import Follower
from rtfd.midi.scale import SongTuning
from rtfd.midi.slots import Slot
from rtfd.native.intrinsics import view
from rtfd.native.kernel import kernel
from rtfd.native.memory import Array, Doubles, Routine, Struct


class Setting(Struct):
    slot: Slot
    number: float
    unit: int


class Binding(Struct):
    """What a slot moves in one version of a song, and the value that it starts at."""

    slot: Slot
    control: Control  # if it has one
    number: float
    unit: int
    capacity: float
    swing: float


class Receiver(Struct):
    run: Routine
    node: Struct


class Sending(Struct):
    """An entry of `midi_out`."""

    output: int
    channel: int
    mirrors: bool
    sends_clock: bool
    on_load: Doubles  # for each message, its three bytes as one number, and its length
    count: int
    way: int  # of tuning a synth
    tuned_channel: int  # for MTS; 0 for all
    voices: int  # These two are for MPE.
    bend_range: int


class Tables(Struct):
    """One version of a song."""

    bindings: Array[Binding]
    changes: Array[Setting]  # to be made when it is taken
    depths: Array[Slot]  # of the modulations that follow the tempo
    holds: Array[Slot]  # switches that sustain a sound, turned off when the song is left
    followers: Array[Follower]
    snapshots: Array[Array[Setting]]
    renumbered: Doubles  # by a snapshot's number in the version before, its number in this one
    entry: Array[Setting]  # what its entry in the set gives to addresses outside it
    receivers: Array[Receiver]
    sendings: Array[Sending]
    tempo: float
    tuning: SongTuning
    patience: float  # as its track's, but for the lines of slots that have a capacity
    successor: int  # the address of a song to take its place, if its nodes cannot go back to their start


class SongState(Struct):
    tables: Tables
    track: Track
    keys: Keys
    snapshot: int  # -1 for none
    is_replaced: bool  # by its successor


class SetTable(Struct):
    songs: Array[SongState]
    is_set: bool  # or else a program change picks a snapshot
    channel: int  # of its program changes; 0 for any


@kernel
def song_at(mixer: Mixer, index: int) -> SongState:
    """One of those that are sounding."""
    return view(SongState, mixer.tracks[index].owner)
