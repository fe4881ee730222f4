"""Giving a loop to the looper that takes another's place, which may have other channels or another length."""

from rtfd.dsp.looping.deck import EMPTY, Deck
from rtfd.dsp.looping.tape import PAGE, TAKES, Tape, catch_up
from rtfd.native.kernel import cold
from rtfd.native.memory import Buffer, Struct


def copy_sound(deck: Deck, old: Deck) -> int:
    """Off the audio thread, while the old one plays on. Returns the clock from which `take_over` must catch up."""
    since, loop = old.tape.clock, old.loop
    used = max(loop.recorded, *old.tape.lengths.array.tolist()) * (loop.mode != EMPTY)
    if used > deck.longest:  # A shorter limit is for the next loop.
        deck.tape.allocate(old.tape.pages * PAGE)
    pages = min(-(-used // PAGE), deck.tape.pages)
    for channel in range(len(deck.tape.tracks)):
        deck.tape.paged(channel)[:, :pages] = old.tape.paged(channel)[:, :pages]
    return since


def small_parts(deck: Deck, old: Deck) -> list[tuple[Struct | Buffer, Struct | Buffer]]:
    """For the audio thread to copy: each is a target and a source."""

    def parts(it: Deck) -> list[Struct | Buffer]:
        channels = [min(channel, len(it.lead_in) - 1) for channel in range(len(deck.lead_in))]
        sounds = [buffers[channel] for buffers in (it.lead_in, it.tape.recent) for channel in channels]
        overdub: list[Struct | Buffer] = [it.overdub.now, it.overdub.room, it.overdub.path]
        return [it.loop, it.bars, it.tape.lengths, *it.playback.heads.items, *overdub, *sounds]

    return list(zip(parts(deck), parts(old), strict=True))


@cold
def take_over(deck: Deck, old: Tape, since: int) -> None:
    """On the audio thread, once the small parts have been copied. The old tape is no longer written to."""
    tape, loop = deck.tape, deck.loop
    tape.clock = old.clock
    catch_up(tape, old, since)
    for take in range(TAKES):
        for page in range(min(tape.pages, old.pages)):
            tape.planes[take][page] = old.planes[take][page]
        tape.lengths[take] = min(tape.lengths[take], tape.pages * PAGE)
    loop.recorded, loop.bars_length = min(loop.recorded, tape.pages * PAGE), min(loop.bars_length, tape.pages * PAGE)
