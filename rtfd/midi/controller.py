"""All that the compiled control knows. The files beside this one are what it does."""

from rtfd.engine.messages import MessageQueue
from rtfd.engine.runner import Engine
from rtfd.engine.tracks import AFTER, BEFORE
from rtfd.midi.clock import Clock
from rtfd.midi.decoder import Port
from rtfd.midi.keyboard import Keyboard
from rtfd.midi.slots import Slot
from rtfd.midi.synth import Synth
from rtfd.midi.tables import SetTable, SongState, song_at
from rtfd.midi.taps import Taps
from rtfd.native.kernel import kernel
from rtfd.native.memory import Array, Doubles, Ints, Routine, Struct

FILE_PORT = 1  # Port 0 is Python's.
MOST_PORTS = 64
MOST_OUTPUTS = 32
IN_USE = 3
"""How many songs' mappings are in use: those of the one that is playing, of `before` and of `after`."""


class Output(Struct):
    """A receiver of messages."""

    pattern: int  # as a mapping's, for telling which ports are its own
    takes: Ints  # by a mapping's pattern, whether that mapping's lamp is on this device
    lamps: Doubles  # what it shows
    lamp_count: int
    is_new: bool  # It is to be sent the whole state.
    synth: Synth


class Controller(Struct):
    engine: Engine
    rate: float
    frame: int
    keyboard: Keyboard

    # Input
    score: MessageQueue
    ports: Array[Port]
    port_count: int
    data: Ints  # the message in hand
    malformed: int
    last_message: int  # its bytes from the lowest up, and its length
    last_key: int  # -1 for none
    is_mapped: bool  # whether the message in hand is a mapping's, or is being learned
    is_learning: bool
    moves: MessageQueue  # for whoever is learning
    armed: bool  # whether a switch may be about to become a long press

    # Songs and values
    set: SetTable
    song: SongState
    index: int
    visit: int  # counts the changes of song
    tempo: Slot
    level: Slot
    input_level: Slot
    mute: Slot
    tuner: Slot
    bypass: Slot
    covers: Doubles
    cover_count: int
    changes: int  # goes up whenever a lamp may have changed

    # Time
    clock: Clock
    taps: Taps
    tick: int  # the position of the clock's last tick
    tick_gaps: int  # the bits of all the numbers of frames between its ticks
    ticked_at: int
    song_position: int  # in ticks: where Continue goes on
    is_started: bool
    jumps_until: int  # Up to this frame, the next tick is awaited to go to the song position.
    is_plugin: bool
    is_hosted: bool  # A plugin's host gives the tempo.
    longest_beats: float  # the longest time that follows the tempo, in samples

    # Output
    sender: Routine  # `sending.send`, from the first output on
    outputs: Array[Output]
    mirrored: int  # `changes`, when lamps were last sent
    echoes: Doubles
    echo_count: int
    next_tick: int  # to be sent
    synths: int  # a bit for each output that is being kept in tune
    is_closing: bool


@kernel
def song_in_use(controller: Controller, index: int) -> SongState:
    if index == 0:
        return controller.song
    return song_at(controller.engine.mixer, BEFORE if index == 1 else AFTER)
