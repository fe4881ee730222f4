"""OSC messages, obeyed in order. They have a thread of their own, since one may build a node, and MIDI cannot wait."""

from typing import TYPE_CHECKING, Any

from rtfd.common.errors import InputError
from rtfd.common.notices import Occasional
from rtfd.common.text import quoted
from rtfd.live.builder import Builder
from rtfd.session.session import Change, Session

if TYPE_CHECKING:
    from rtfd.devices.osc import OscServer


class OscInput:
    def __init__(self, server: "OscServer", session: Session, builder: Builder) -> None:
        self.port = server.port
        self._server, self._session, self._builder = server, session, builder
        self._refused = 0
        self._complaint = Occasional()

    @property
    def malformed(self) -> int:
        return self._refused + self._server.malformed

    def poll(self) -> None:
        for path, arguments in self._server.poll():
            self._take(path, arguments)

    def _take(self, path: str, arguments: tuple[Any, ...]) -> None:
        try:
            self._builder.apply(lambda: self._change_for(path, arguments))
        except InputError as error:
            self._refused += 1
            self._complaint.notify(f"OSC {quoted(path)} was ignored: {error}")

    def _change_for(self, path: str, arguments: tuple[Any, ...]) -> Change:
        session, parts = self._session, path.strip("/").split("/")
        value = arguments[0] if len(arguments) == 1 else list(arguments) or True
        if isinstance(value, float):
            value = float(f"{value:.7g}")  # OSC's 32-bit 0.99 is a little more than 99%.
        if parts[-1].casefold() != "normalized" or len(parts) == 1:
            address = ".".join(parts)
            return session.parse(address, value if arguments or session.is_action(address) else None)
        if isinstance(value, int | float) and arguments:
            return session.at_position(".".join(parts[:-1]), value)
        raise InputError("it takes one number from 0 to 1.")
