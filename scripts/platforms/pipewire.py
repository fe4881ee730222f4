"""This computer, with PipeWire as its sound server."""

from scripts.platforms.system import System
from tests.support import pipewire


class PipeWireAlsa(System):
    name = "pipewire"

    def set_up(self) -> None:
        pipewire.unpacked()


class PipeWireJack(PipeWireAlsa):
    """As under pw-jack."""

    name = "pw-jack"

    def reaching(self, server: pipewire.PipeWire) -> dict[str, str]:
        return server.variables | {"LD_LIBRARY_PATH": server.jack_env["LD_LIBRARY_PATH"]}
