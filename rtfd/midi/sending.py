"""The one way into `midi_out`: lamps, clock, a song's messages and other synths."""

from rtfd.engine.ring import NEVER
from rtfd.midi.controller import Controller
from rtfd.midi.outgoing import DUE, ON_LOAD, PASSED, WHOLE_STATE
from rtfd.midi.output import send_all_to, send_clock, send_lamps, send_on_load
from rtfd.midi.synths import follow_synths, pass_on
from rtfd.midi.tables import SongState
from rtfd.native.intrinsics import view
from rtfd.native.kernel import entry
from rtfd.native.lanes import lesser


@entry
def send(controller: Controller, what: int, number: int) -> int:
    """`number` is a song's address, an output or a packed message. For DUE, returns the frame of the next call."""
    if what == DUE:
        if controller.mirrored != controller.changes:
            send_lamps(controller)
        return lesser(send_clock(controller), follow_synths(controller))
    if what == ON_LOAD:
        send_on_load(controller, view(SongState, number), False)
    elif what == WHOLE_STATE:
        send_all_to(controller, number)
    elif what == PASSED:
        pass_on(controller, number & 0xFF, number >> 8 & 0xFF, number >> 16)
    return NEVER
