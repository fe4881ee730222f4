"""The present values, mirrored over OSC at the addresses that rtfd takes."""

from collections.abc import Callable, Iterator
from itertools import islice

from rtfd.devices.osc import Argument, Message, OscSender
from rtfd.live.osc_echoes import Echoes
from rtfd.live.state import State
from rtfd.params.address import Address
from rtfd.params.parameter import Continuous, Value, written_form
from rtfd.params.units import Quantity, Timing
from rtfd.patch.change import in_view
from rtfd.patch.patch import GLOBALS, Patch

MIRROR_SECONDS = 0.05
_LATELY_SECONDS = 3 * 3600.0  # A tablet that is only looked at must last the show.
_MOST_PEERS = 8
_MOST_AT_ONCE = 100  # messages; a large song's would overflow the listener's socket
_SONG, _NUMBER, _SNAPSHOT = "/host/song", "/host/song/number", "/host/snapshot"


class OscOutput:
    """For one thread. It sends to `home`, and to those who have lately sent to us."""

    def __init__(self, sender: OscSender, home: str, state: Callable[[], State]) -> None:
        self._sender, self._home, self._state = sender, home, state
        self._echoes = Echoes()
        self._peers: dict[str, float] = {}  # with when each was last heard, the latest last
        self._unsent: dict[str, dict[str, Argument]] = {home: {}}  # for each listener
        self._present: dict[str, Argument] = {}
        self._last: State | None = None
        self._next_look = 0.0

    def admits(self, message: Message, now: float) -> bool:
        """Whether a message that has arrived is a player's, and no echo."""
        if message.sender != self._home:
            self._peers.pop(message.sender, None)
            self._peers[message.sender] = now
            if message.sender not in self._unsent:
                self._unsent[message.sender] = dict(self._present)
            self._forget_peers(now)
        is_only_news = message.path in (_SONG, _NUMBER) or message[:2] == (_SNAPSHOT, ("",))
        return not is_only_news and self._echoes.admits(message, now)

    def overdue(self, now: float) -> list[Message]:
        """Those that were not admitted at first, and have proved to be no echo."""
        return self._echoes.overdue(now)

    def send(self, now: float) -> None:
        if now < self._next_look:
            return
        self._next_look = now + MIRROR_SECONDS / 2
        self._forget_peers(now)
        changes = self._changes(self._state())
        self._present |= changes
        for host, unsent in self._unsent.items():
            unsent |= changes
            for path, argument in list(islice(unsent.items(), _MOST_AT_ONCE)):
                if not self._sender.send(host, path, argument):
                    break
                del unsent[path]
                self._echoes.note_sent(path, argument, now)

    def _forget_peers(self, now: float) -> None:
        for host, heard in list(self._peers.items()):
            if now - heard > _LATELY_SECONDS or len(self._peers) > _MOST_PEERS:
                del self._peers[host], self._unsent[host]

    def _changes(self, state: State) -> dict[str, Argument]:
        last, self._last = self._last, state
        song: dict[str, Argument] = {_SONG: state.patch.name, _NUMBER: state.index + 1}
        if not song.items() <= self._present.items():
            self._echoes.drop_held()
            for messages in (self._present, *self._unsent.values()):
                messages.clear()
            last = None
        # An edit can move the ends of a knob, and the tempo moves a note value along it.
        known = last.values if last and last.patch is state.patch and last.show is state.show else {}
        if last and last.timing != state.timing:
            known = {
                address: it for address, it in known.items() if not (isinstance(it, Quantity) and it.follows_tempo)
            }
        messages = song | {_SNAPSHOT: state.snapshot or ""}
        if state.values != known:
            patch = in_view(state.show, state.patch)
            for address in map(Address, (it for it, value in state.values.items() if known.get(it, ...) != value)):
                if address in GLOBALS or address.name in patch.nodes[address.node].values:
                    messages.update(_messages(patch, address, state.values[address], state.timing))
        return {path: it for path, it in messages.items() if self._present.get(path) != it}


def _messages(patch: Patch, address: Address, value: Value, timing: Timing) -> Iterator[tuple[str, Argument]]:
    """A number goes as a number where rtfd takes one with no unit, and otherwise as a patch would write it."""
    path, parameter = "/" + address.replace(".", "/"), patch.parameter(address)
    if isinstance(value, Quantity) and isinstance(parameter, Continuous):
        dimension = parameter.dimension
        number = dimension.in_base_unit(value, timing)
        # More than a whole cycle is taken only with its unit.
        is_bare = dimension.bare is not None and not value.follows_tempo and (value.unit != "deg" or abs(number) <= 1)
        yield path, float(number) if is_bare else str(value.rounded(6))
    else:
        yield path, int(value) if isinstance(value, bool) else written_form(value)
    if parameter.live and value is not None and None not in (ends := patch.travel(address)):
        yield f"{path}/normalized", round(parameter.position(ends, value, timing), 6)
