"""A host's OSC, both ways. It has a thread of its own, since a message may build a node."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from rtfd.common.errors import InputError
from rtfd.devices.osc import OscSender, OscServer
from rtfd.live.osc_input import OscInput
from rtfd.live.osc_output import MIRROR_SECONDS, OscOutput
from rtfd.live.periodic import PeriodicThread
from rtfd.live.state import State


class OscLink:
    """It listens on `port` of `host`, and mirrors to `out_port`. Either may be None."""

    def __init__(
        self, port: int | None, host: str, out_port: int | None, state: Callable[[], State], resources: ExitStack
    ) -> None:
        self._server = None if port is None else resources.enter_context(closing(OscServer(port, host)))
        self.port = self._server.port if self._server else None
        self._output = None
        self._input: OscInput | None = None
        if out_port is not None:
            if out_port == self.port:
                raise InputError(f"OSC cannot go out to port {out_port}, where rtfd itself listens. Choose another.")
            sender = resources.enter_context(closing(OscSender(out_port)))
            self._output = OscOutput(sender, "::1" if host == "::1" else "127.0.0.1", state)

    @property
    def malformed(self) -> int:
        return (self._server.malformed if self._server else 0) + (self._input.refused if self._input else 0)

    def start(self, obeying: OscInput) -> PeriodicThread:
        self._input = obeying
        if self._server:
            return PeriodicThread("osc", 0.0, self._serve, wake=self._server.wake)
        return PeriodicThread("osc", MIRROR_SECONDS, self._serve)

    def _serve(self) -> None:
        server, output = self._server, self._output
        if server and self._input:
            server.wait(MIRROR_SECONDS if output else None)
            messages, now = server.poll(), time.monotonic()
            if output:
                messages = [it for it in messages if output.admits(it, now)]
                messages = output.overdue(now) + messages
            for path, arguments, _ in messages:
                self._input.take(path, arguments)
        if output:
            output.send(time.monotonic())
