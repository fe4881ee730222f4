"""The way from the compiled control to `sending`, which is compiled only for a show that has a `midi_out`."""

from rtfd.engine.ring import NEVER
from rtfd.midi.controller import Controller
from rtfd.native.intrinsics import address_of, call_for_int
from rtfd.native.kernel import kernel

DUE, ON_LOAD, WHOLE_STATE, PASSED = range(4)


@kernel
def send_out(controller: Controller, what: int, number: int) -> int:
    """As `sending.send`. Until there is an output, there is nothing to do."""
    return call_for_int(controller.sender, controller, what, number) if address_of(controller.sender) else NEVER
