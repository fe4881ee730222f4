"""The compiled code that a show needs. It is asked for in one go, so that the cores can share a compile.

It has all that a commit, a pedal or a change of song can come to, since those must never wait for the compiler.
"""

from collections.abc import Callable, Iterable
from typing import Any

from rtfd.dsp.control import set_control
from rtfd.dsp.readers.build import build_reader
from rtfd.engine import ring, runner, steps
from rtfd.engine.peak import follow_peak
from rtfd.engine.reset import fill_all
from rtfd.midi.dispatch import control
from rtfd.midi.sending import send
from rtfd.native.loader import require
from rtfd.params.parameter import reader_choice
from rtfd.params.readers import ReaderSpec
from rtfd.patch.patch import Patch, Show
from rtfd.session.tables import steps_of

_ENGINE = (
    *(runner.run, runner.run_in_blocks, runner.run_with_ports, steps.add_up, steps.align, steps.modulate),
    *(ring.push, ring.publish, ring.acquire_count, ring.release_count, set_control, fill_all, follow_peak),
)


def require_code(show: Show, rate: float, also: Iterable[Callable[..., Any]] = ()) -> None:
    for patch in show.patches:
        build_readers(patch, rate)  # Until some code is loaded, this only asks for theirs.
    sending = [send] * any(patch.midi_out for patch in show.patches)
    nodes = [it for patch in show.patches for node in patch.nodes.values() for it in node.kind.entries.values()]
    require([control, *sending, *nodes, *_ENGINE, *also])  # the slowest first


def build_readers(patch: Patch, rate: float) -> None:
    """Design every reader that a pedal or a snapshot can choose. That is slow the first time."""
    values = [
        *patch.written_values().values(),
        *patch.entry_values.values(),
        *(value for it in patch.snapshots.values() for value in it.values()),
    ]
    for mapping in patch.mappings:
        if isinstance(mapping.ends[0], ReaderSpec):
            values += steps_of(mapping, reader_choice())
    for value in values:
        if isinstance(value, ReaderSpec):
            build_reader(value, rate)
