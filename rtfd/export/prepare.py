"""A patch made ready to play at each rate and in each layout of channels, as the memory that a plugin starts from."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from rtfd.common import limits
from rtfd.common.errors import InputError, PatchError
from rtfd.common.notices import notify
from rtfd.dsp.control import CHUNK
from rtfd.dsp.readers.build import BUILT, build_reader
from rtfd.effect.node import Instrument
from rtfd.engine.client import EngineClient
from rtfd.engine.messages import MessageQueue, MidiLink
from rtfd.engine.ring import Counter, Ring
from rtfd.engine.steps import Alignment, sum_of
from rtfd.export.converter import Converter
from rtfd.export.entries import PRESET, Dial, Plugin
from rtfd.export.image import Data, Image
from rtfd.export.order import order_after
from rtfd.export.parameters import HostParameter, parameters_of
from rtfd.graph.steps import Signal, Steps
from rtfd.midi.controller import FILE_PORT
from rtfd.native.memory import Array, Doubles, Floats
from rtfd.params.readers import ReaderSpec
from rtfd.patch.describe import Description, channels_heard, describe_nodes
from rtfd.patch.patch import Patch
from rtfd.session.code import require_code
from rtfd.session.session import Session

RATES = (48000, 44100, 88200, 96000, 176400, 192000)
OF_A_SHOW = ("host.next", "host.previous", "host.tuner")
_MOST_BYTES = 1 << 29
_RINGING_SECONDS = 2.0  # of a narrow filter


class Layout(NamedTuple):
    inputs: int
    outputs: int


class Variant(NamedTuple):
    rate: int
    layout: Layout
    image: Image


@dataclass
class Prepared:
    patch: Patch
    parameters: list[HostParameter]
    variants: list[Variant]  # The first has the usual layout.
    data: Data
    tail: float  # seconds, or -1 if its sound may go on for good
    orders: dict[str, list[int]]  # of the parameters, by format


def prepare(patch: Patch) -> Prepared:
    """Raises InputError. A rate at which the patch cannot be built is left to the plugin's converter."""
    layouts, descriptions = _layouts(patch)
    parameters, data, variants = parameters_of(patch, descriptions), Data(), []
    for reader in (it for parameter in parameters for _, it in parameter.known if isinstance(it, ReaderSpec)):
        build_reader(reader)  # so that its code is compiled with the rest
    require_code(patch, RATES[0])
    for rate in RATES:
        try:
            for inputs in {it.inputs for it in layouts}:
                describe_nodes(patch, rate, inputs)
        except PatchError as error:
            notify(f"{error}\nSo at {rate} Hz, the plugin converts to another rate, which adds a little latency.")
            continue
        for layout in layouts:
            variants.append(Variant(rate, layout, _image(patch, parameters, rate, layout, data)))
            if data.size > _MOST_BYTES:
                cause = f"its files and tables, at all rates, take more than {_MOST_BYTES >> 20} MiB, the limit"
                raise InputError(f"{patch.path or patch.name}: {cause} for a plugin. Shorten its audio files.")
    orders = dict.fromkeys(("vst3", "lv2"), order_after([], parameters))
    return Prepared(patch, parameters, variants, data, _tail(patch, descriptions), orders)


def _layouts(patch: Patch) -> tuple[list[Layout], dict[str, Description]]:
    """Stereo and mono, unless a node needs so many channels. Some hosts insist on as many outputs as inputs."""
    more = islice(_fitting(patch, range(3, limits.CHANNELS + 1)), 1)
    fitting = dict(_fitting(patch, (2, 1))) or dict(more) or {2: describe_nodes(patch, RATES[0], 2)}  # The last raises.
    layouts = []
    for inputs, descriptions in fitting.items():
        heard = channels_heard(patch, descriptions, inputs)
        layouts += [Layout(inputs, max(heard, 2)), Layout(inputs, inputs)]
        if heard > 2 and any(_fitting(patch, [heard])):
            layouts.append(Layout(heard, heard))
    return list(dict.fromkeys(layouts)), next(iter(fitting.values()))


def _fitting(patch: Patch, counts: Iterable[int]) -> Iterator[tuple[int, dict[str, Description]]]:
    """Those counts of inputs that the patch can take, with its nodes for each."""
    for inputs in counts:
        with suppress(PatchError):
            yield inputs, describe_nodes(patch, RATES[0], inputs)


def _tail(patch: Patch, descriptions: dict[str, Description]) -> float:
    """What feeds back can be turned up at any time, and a host cuts off whatever outlasts the tail."""
    for spec in patch.nodes.values():
        can_sustain = spec.kind.parameters.keys() & {"feedback", "decay"} or issubclass(spec.kind, Instrument)
        if can_sustain or spec.loop or spec.kind.source_files:
            return -1.0
    return sum(it.traits.tail for it in descriptions.values()) / RATES[0] + _RINGING_SECONDS


def _image(patch: Patch, parameters: Sequence[HostParameter], rate: int, layout: Layout, data: Data) -> Image:
    client = EngineClient(rate, range(layout.inputs), range(layout.outputs))
    mappings = tuple(it for it in patch.mappings if it.address not in OF_A_SHOW)
    session = Session(replace(patch, mappings=mappings, midi_out=(), tuning=replace(patch.tuning, warnings=())), client)
    controller, names = session.control.controller, [it.name for it in parameters]
    plugin = Plugin(
        controller=controller,
        dials=Array(_dial(it, session) for it in parameters),
        changes=controller.changes,
        tempo=names.index("tempo") if "tempo" in names else -1,
        follows_host=True,
        latency=session.latency,
        down=Converter.new(layout.inputs),
        up=Converter.new(layout.outputs),
        inputs=Array(Floats(CHUNK) for _ in range(layout.inputs)),
        outputs=Array(Floats(CHUNK) for _ in range(layout.outputs)),
    )
    _fit_for_a_host(session)
    return data.add_image(plugin, [it.state for it in session.moment().outer], BUILT.values())


def _dial(parameter: HostParameter, session: Session) -> Dial:
    dial = Dial(role=parameter.role, partner=parameter.partner, size=parameter.size)
    dial.value = dial.told = parameter.initial
    dial.count = len(parameter.labels if parameter.role == PRESET else parameter.known)
    if parameter.address:
        cell = session.control.cells.get(parameter.address) or session.song.cells[parameter.address]
        dial.slot, dial.revision = cell.slot, cell.slot.revision
        dial.known = Doubles.table([(at, *((0, 0) if it is None else cell.encode(it))) for at, it in parameter.known])
    return dial


def _fit_for_a_host(session: Session) -> None:
    """Channels lie apart, a bypass is as late as the sound, and there is one port and no queue."""
    client, controller = session.client, session.control.controller
    engine, plan = client.engine, session.song.state.track.plan
    for edge in (engine.input, engine.output):
        edge.width, edge.is_wide = 1, False
    if session.latency:
        steps, channels = Steps(), engine.input.channels
        late = steps.align(Signal(engine.input.bus, channels), Alignment.new(channels, session.latency))
        plan.steps, plan.memories = (
            Array([*plan.steps.items, *steps.blocks]),
            Array([*plan.memories.items, *steps.memories]),
        )
        engine.mixer.dry = sum_of([(*late, client.fader(1.0))], engine.output.channels)
    controller.is_plugin, controller.port_count = True, FILE_PORT
    controller.ports, controller.outputs = Array(controller.ports.items[:FILE_PORT]), Array(())
    controller.ports[0].fits.array.fill(1)
    engine.commands = Ring(written=Counter(), taken=Counter())
    engine.midi = MidiLink(inbox=MessageQueue.new(1), outbox=MessageQueue.new(1))
