"""Whether a show fits the tables of the compiled control, whose sizes are fixed."""

from collections.abc import Iterator, Sequence

from rtfd.common import limits
from rtfd.params.parameter import Action
from rtfd.patch.patch import Mapping, Patch, Show


def excesses(show: Show) -> Iterator[tuple[str, str]]:
    """For each thing that there is too much of, the key to blame, and the cause and the cure."""
    ports = {it.port for patch in show.patches for it in patch.midi_out}
    if len(ports) > limits.MIDI_OUTS:
        yield "midi_out", _too_many(f"midi_out names {len(ports)} ports in all", limits.MIDI_OUTS, "Use fewer")
    if (size := _snapshot_values(show.patches)) > limits.SNAPSHOT_VALUES:
        cause = f"each snapshot holds every address that any of its patch sets, which makes {size:,} values"
        yield "snapshots", _too_many(cause, limits.SNAPSHOT_VALUES, "Keep fewer snapshots")
    outer = show.outer
    for song in {id(it): it for it in show.songs}.values():
        in_use = (song, *outer)
        if (holds := sum(it.switch == "hold" for patch in in_use for it in patch.mappings)) > limits.HOLDS:
            yield "midi", _too_many(f"{holds} addresses have 'switch: hold'", limits.HOLDS, "Use a snapshot for some")
            return
        if channels := {it.channel or 1 for patch in in_use for it in patch.midi_out if it.mirror}:
            lit = {it.source for patch in in_use for it in patch.mappings if _has_lamp(it, patch)}
            lamps = {(it.kind, it.number, own) for it in lit for own in ([it.channel] if it.channel else channels)}
            if len(lamps) > limits.LAMPS:
                yield "midi", _too_many(f"'mirror' would light {len(lamps)} controls", limits.LAMPS, "Map fewer")
                return


def _snapshot_values(patches: Sequence[Patch]) -> int:
    tables = {id(it.snapshots): it.snapshots for it in patches}  # A set may list one file many times.
    sizes = {key: len(it) * len(set[str]().union(*it.values())) for key, it in tables.items()}
    return sum(sizes[id(it.snapshots)] for it in patches)


def _has_lamp(mapping: Mapping, patch: Patch) -> bool:
    has_value = mapping.snapshot or not isinstance(patch.parameter(mapping.address), Action)
    return bool(has_value) and mapping.source.kind != "pressure"


def _too_many(cause: str, limit: int, cure: str) -> str:
    return f"{cause}, and the limit is {limit:,}. {cure}."
