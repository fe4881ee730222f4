"""What is known of another maker's synth, which an output keeps in the song's tuning."""

from typing import Self

from rtfd.native.memory import Array, Ints, Struct

WAYS = (None, "mts", "mpe")
UNTUNED, MTS, MPE = range(len(WAYS))
MOST_VOICES = 15
FREE = -1


class Voice(Struct):
    """A member channel of the MPE zone."""

    channel: int
    note: int  # the keyboard's, or FREE
    velocity: int
    used_at: int  # its synth's `uses` when its note began or ended
    visit: int  # A note keeps the tuning of the song that it began in.
    pitch: float  # of its key, in semitones
    own_bend: float  # These three are the note's alone, and come on top of its manager channel's.
    own_pressure: float
    own_timbre: float
    key: int  # The rest are as last sent. This one is FREE while it is silent.
    bend: int
    pressure: int
    timbre: int


class Synth(Struct):
    way: int  # These four are those of its `midi_out`, when it was set up.
    channel: int
    voice_count: int
    bend_range: int
    is_set_up: bool
    busy_until: float  # the frame by which a cable will have carried all that was sent

    table: Ints  # by key, as MTS last sent it
    tuned_at: int  # the keyboard's `tunings` when that table was last right
    next_key: int

    voices: Array[Voice]
    uses: int

    @classmethod
    def new(cls) -> Self:
        voices = Array(Voice(channel=1 + index, note=FREE, key=FREE) for index in range(MOST_VOICES))
        return cls(table=Ints(128), voices=voices)
