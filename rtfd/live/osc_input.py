"""Obeying OSC messages."""

from typing import Any

from rtfd.common.errors import InputError
from rtfd.common.notices import Occasional
from rtfd.common.text import quoted
from rtfd.live.builder import Builder
from rtfd.session.session import Change, Session


class OscInput:
    def __init__(self, session: Session, builder: Builder) -> None:
        self.refused = 0
        self._session, self._builder = session, builder
        self._complaint = Occasional()

    def take(self, path: str, arguments: tuple[Any, ...]) -> None:
        try:
            self._builder.apply(lambda: self._change_for(path, arguments))
        except InputError as error:
            self.refused += 1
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
