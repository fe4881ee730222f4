"""What a wind instrument remembers of its player: the keys that are held, and how hard each is blown."""

from typing import Self

from rtfd.effect.blocks import NOTE_BEND, NOTE_OFF, NOTE_PRESSURE, SILENCE, Doubles, Struct, kernel
from rtfd.engine.keys import BREATH, NO_BREATH
from rtfd.native.memory import Ints

_NOTES = 16 * 128


class Player(Struct):
    strikes: int
    struck: Ints  # by note, as are the next four: the count of strikes when it went down, or 0 if it is up
    channels: Ints  # whose bend and pressure it follows
    velocities: Doubles
    bends: Doubles
    pressures: Doubles
    has_breath: Ints  # by channel, as is the next
    breaths: Doubles

    @classmethod
    def new(cls) -> Self:
        by_note = {name: Doubles(_NOTES) for name in ("velocities", "bends", "pressures")}
        return cls(struck=Ints(_NOTES), channels=Ints(_NOTES), has_breath=Ints(16), breaths=Doubles(16), **by_note)


@kernel
def press(player: Player, note: int, velocity: float, channel: int) -> None:
    player.strikes += 1
    player.struck[note], player.channels[note], player.velocities[note] = player.strikes, channel, velocity
    player.bends[note] = player.pressures[note] = 0.0


@kernel
def follow(player: Player, message: float, note: int, value: float, channel: int) -> None:
    """Any message but NOTE_ON."""
    if message == BREATH:
        player.has_breath[channel], player.breaths[channel] = 0 if value == NO_BREATH else 1, value
    elif message == NOTE_OFF:
        player.struck[note] = 0
    elif message == SILENCE:
        for key in range(128):
            player.struck[note // 128 * 128 + key] = 0
    elif message == NOTE_BEND and player.struck[note]:
        player.bends[note] = value
    elif message == NOTE_PRESSURE and player.struck[note]:
        player.pressures[note] = value


@kernel
def newest_held(player: Player) -> int:
    """The note, or -1."""
    newest, latest = -1, 0
    for note in range(_NOTES):
        if player.struck[note] > latest:
            newest, latest = note, player.struck[note]
    return newest


@kernel
def breath_of(player: Player, note: int, otherwise: float) -> float:
    """The breath controller of the note's own channel, or else of its MPE manager's."""
    channel = note // 128 if player.has_breath[note // 128] else player.channels[note]
    return player.breaths[channel] if player.has_breath[channel] else otherwise
