"""From a patch's mappings, snapshots and `midi_out` to the records that the compiled control reads."""

import zlib
from collections.abc import Mapping as AnyMapping
from typing import Any

from rtfd.midi import follower as modes
from rtfd.midi.decoder import KINDS
from rtfd.midi.follower import NEXT_SNAPSHOT, Follower, Source
from rtfd.midi.output import packed
from rtfd.midi.synth import WAYS
from rtfd.midi.tables import Sending, Setting
from rtfd.native.memory import Array, Doubles
from rtfd.params.curves import CURVES
from rtfd.params.parameter import Action, Continuous, Parameter, ReaderChoice, Value
from rtfd.patch.patch import PRESSES, Mapping, Patch
from rtfd.patch.tuning import EDO, TEMPERAMENT, with_one_view
from rtfd.session.cell import Cell
from rtfd.session.control_client import ControlClient

Cells = AnyMapping[str, Cell]


def settings_of(values: AnyMapping[Any, Value], cells: Cells) -> Array[Setting]:
    """While an edit is being taken, `before` or `after` may lack an address. That one is left out."""
    return Array(_settings(values, cells).values())


def _settings(values: AnyMapping[Any, Value], cells: Cells) -> dict[str, Setting]:
    encoded = ((it, *cells[it].encode(value)) for it, value in with_one_view(values).items() if it in cells)
    return {it: Setting(slot=cells[it].slot, number=number, unit=unit) for it, number, unit in encoded}


def snapshots_of(patch: Patch, start: AnyMapping[str, Value], cells: Cells) -> Array[Array[Setting]]:
    """Whatever another snapshot sets and this one does not goes back to its written value."""
    others = {address: start[address] for it in patch.snapshots.values() for address in it if address in start}
    scale = {it: others.pop(it) for it in (TEMPERAMENT, EDO) if it in others}  # These two depend on each other.
    written = _settings(others, cells)  # The snapshots share these records, which may be many.
    return Array(Array((written | _settings({**scale, **it}, cells)).values()) for it in patch.snapshots.values())


def followers_of(
    patch: Patch, cells: Cells, old: AnyMapping[Mapping, Follower], control: ControlClient
) -> dict[Mapping, Follower]:
    """One that an edit has left alone keeps what it knows of its control."""
    followers, snapshots = {}, {name: number for number, name in enumerate(patch.snapshots)}
    for mapping in (it for it in patch.mappings if it.address in cells):
        cell = cells[mapping.address]
        is_same = mapping in old and old[mapping].slot is cell.slot
        followers[mapping] = old[mapping] if is_same else _follower(mapping, cell, control)
        followers[mapping].snapshot = snapshots[mapping.snapshot] if mapping.snapshot else NEXT_SNAPSHOT
    return followers


def steps_of(mapping: Mapping, parameter: Parameter) -> list[Value]:
    """The values that a mapping can give to a parameter that is not continuous."""
    is_two_readers = isinstance(parameter, ReaderChoice) and mapping.switch  # Each between would have to be designed.
    return list(mapping.ends) if is_two_readers else parameter.steps(mapping.ends)


def sendings_of(patch: Patch, control: ControlClient) -> Array[Sending]:
    sendings = []
    for it in patch.midi_out:
        if (output := control.output_number(it.port)) is not None:
            on_load = Doubles.table([(packed(*message.ljust(3, b"\0")), len(message)) for message in it.on_load])
            sending = Sending(output=output, channel=it.channel or 1, on_load=on_load, count=len(it.on_load))
            sending.mirrors, sending.sends_clock = it.mirror, it.clock
            sending.way, sending.tuned_channel = WAYS.index(it.tuning), it.channel or 0
            sending.voices, sending.bend_range = it.voices, it.bend_range
            sendings.append(sending)
    return Array(sendings)


def _follower(mapping: Mapping, cell: Cell, control: ControlClient) -> Follower:
    parameter, source, mode = cell.parameter, mapping.source, _mode_of(mapping, cell.parameter)
    pattern = control.pattern_number(source.port)
    follower = Follower(
        source=Source(
            kind=KINDS.index(source.kind), number=source.number, channel=source.channel or 0, pattern=pattern
        ),
        slot=cell.slot,
        target=zlib.crc32(mapping.address.encode()),
        mode=mode,
        press=PRESSES.index(mapping.press),
        may_wait=not parameter.is_timed and mode != modes.TRIGGER
        if isinstance(parameter, Action)
        else mode == modes.TOGGLE,
        is_switch=modes.KNOB < mode <= modes.HOLD or not isinstance(parameter, Continuous),
        pickup=mapping.pickup,
        follows=mapping.follow,
        clicks=mapping.steps,
    )
    (follower.low, follower.low_unit), (follower.high, follower.high_unit) = map(cell.encode, mapping.ends)
    if isinstance(parameter, Continuous):
        follower.curve = CURVES.index(mapping.curve or parameter.curve)
    else:
        steps = [cell.encode(it)[0] for it in steps_of(mapping, parameter)]
        follower.steps, follower.step_count = Doubles.table(steps), len(steps)
    return follower


def _mode_of(mapping: Mapping, parameter: Parameter) -> int:
    if named := mapping.encoder or mapping.switch:
        return modes.MODES.index(named)
    if mapping.press != "short":
        return modes.TOGGLE
    return modes.MOMENTARY if mapping.source.kind == "note" and not isinstance(parameter, Continuous) else modes.KNOB
