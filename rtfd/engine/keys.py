"""What an instrument is told: the state of the keyboard, which it reads, and notes, which it is sent.

An instrument's `receive(node, message, note, value, channel)` entry runs between chunks. `note` tells notes apart:
it is key + 128 × MIDI channel (from 0). The sustain pedal is already accounted for: NOTE_OFF means "damp now".
"""

from typing import Self

from rtfd.native.memory import Doubles, Struct

NOTE_ON = 0  # value: velocity to 1. channel: whose bend, pressure and timbre in `Keys` the note follows for life
NOTE_OFF = 1
NOTE_BEND = 2  # value: semitones, on top of its channel's. This and the next two may follow NOTE_ON at once
NOTE_PRESSURE = 3  # value: 0 to 1, on top of its channel's
NOTE_TIMBRE = 4  # value: -1 to 1, on top of its channel's
LET_GO = 5  # release what is latched. value: 0 if all notes are off; 1 for a panic, a song left or a render's end
SILENCE = 6  # all sound off: within a few milliseconds, end the notes on MIDI channel note // 128
BREATH = 7  # value: 0 to 1, or NO_BREATH. channel: the MIDI channel that sent it. It is for no note: note is -1
NO_BREATH = -1.0  # The channel has sent none since its controllers were reset.


class Keys(Struct):
    """A note sounds at pitches[key] × 2^((transpose[0] + bends[channel] + its own bend) / 12). All change in steps."""

    resets = False

    revision: int  # goes up with every change
    pitches: Doubles  # by key, in cycles per sample; 0 where the key is unmapped
    transpose: Doubles  # one number, in semitones: the reference pitch's knob and master tuning
    bends: Doubles  # by channel, in semitones, with the channel's fine and coarse tuning
    pressures: Doubles  # by channel, 0 to 1
    timbres: Doubles  # by channel, -1 to 1

    @classmethod
    def new(cls) -> Self:
        by_channel = {name: Doubles(16) for name in ("bends", "pressures", "timbres")}
        return cls(pitches=Doubles(128), transpose=Doubles(1), **by_channel)
