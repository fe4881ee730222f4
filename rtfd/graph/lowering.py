"""From nodes and their links to a plan's steps."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from rtfd.dsp.control import Control
from rtfd.effect.node import AudioNode, Modulator
from rtfd.engine.loops import SHORTEST_LOOP_SECONDS, FeedbackLoop
from rtfd.engine.steps import Alignment, ModulationStep, modulate
from rtfd.graph.instance import Instance
from rtfd.graph.links import IN, MODULATION, RETURN, SIDECHAIN, Ends, Link
from rtfd.graph.steps import Signal, Steps
from rtfd.native.loader import routine
from rtfd.native.memory import Array

_OFF, _FULL = Control.at(0.0, 0.0), Control.at(1.0, 0.0)

Arrivals = list[tuple[Ends, Link]]


def add_graph(
    steps: Steps,
    order: Sequence[Instance],
    links: Mapping[Ends, Link],
    song_input: Signal,
    channels: int,
    at_rest: bool,
) -> Signal:
    """Returns what is heard, in so many channels."""
    arriving: dict[tuple[Instance | None, int], Arrivals] = defaultdict(list)
    for ends, link in links.items():
        arriving[ends.target, ends.inlet].append((ends, link))

    def audio_for(target: Instance | None, inlet: int, count: int | None) -> Signal:
        feeds = [_feed(steps, ends, link, song_input, at_rest) for ends, link in arriving[target, inlet]]
        return steps.mix(feeds, count or max((signal.channels for signal, _ in feeds), default=1), at_rest)

    for instance in order:
        _add_modulations(steps, instance, arriving[instance, MODULATION])
        wiring: dict[str, Any] = {"outputs": instance.bus, "out_channels": instance.channels}
        if instance.kind.listens:
            signal = audio_for(instance, IN, instance.in_channels)
            dry = steps.align(signal, instance.late_bypass) if instance.late_bypass else signal
            wiring |= {"inputs": signal.bus, "in_channels": signal.channels, "dry": dry.bus}
        if instance.kind.has_sidechain:
            wiring["side"], wiring["side_channels"] = audio_for(instance, SIDECHAIN, None)
        if arriving[instance, RETURN]:
            wiring["shortest"] = _add_loop(steps, instance, arriving[instance, MODULATION])
        if isinstance(instance.node, AudioNode):
            switches = {name: instance.controls.get(name, _OFF) for name in ("bypass", "trails")}
            wiring |= switches | {"has_bypass": True, "muted_inputs": instance.muted_inputs}
        steps.add(instance.kind.entries["process"], instance.node, **wiring)
        steps.controls += instance.controls.values()
        steps.memories.append(instance.memories)
    for instance in (it for it in order if arriving[it, RETURN]):
        bus, count = audio_for(instance, RETURN, instance.in_channels)
        steps.add(instance.kind.entries["close_loop"], instance.node, inputs=bus, in_channels=count)
    return audio_for(None, IN, channels)


def _feed(steps: Steps, ends: Ends, link: Link, song_input: Signal, at_rest: bool) -> tuple[Signal, Control]:
    signal = Signal(ends.source.bus, ends.source.channels) if ends.source else song_input
    if not ends.lag:
        return signal, link.fader
    # The fader comes first, so that a new line is not begun with a jump.
    if not link.alignment or len(link.alignment.lines) != signal.channels:
        link.alignment = Alignment.new(signal.channels, ends.lag)
    return steps.align(steps.mix([(signal, link.fader)], signal.channels, at_rest), link.alignment), _FULL


def _add_loop(steps: Steps, instance: Instance, modulations: Arrivals) -> float:
    """Returns the least delay that the node may read."""
    depths = Array(link.fader for ends, link in modulations if ends.parameter in instance.kind.ceilings)
    shortest = round(SHORTEST_LOOP_SECONDS * instance.description.setup.rate, 8)
    measure = routine(instance.kind.entries["measure_loop"])
    steps.loops.append(FeedbackLoop(measure=measure, node=instance.node, depths=depths, shortest=shortest))
    return shortest


def _add_modulations(steps: Steps, instance: Instance, modulations: Arrivals) -> None:
    by_parameter = defaultdict(list)
    for ends, link in modulations:
        if ends.source and isinstance(ends.source.node, Modulator):
            by_parameter[ends.parameter].append((ends.source.node, link.fader))
    for name, sources in by_parameter.items():
        control = instance.controls[name]
        parameter: Any = instance.kind.parameters[name]
        for index, (node, depth) in enumerate(sources):
            clamps = index == len(sources) - 1 and not control.relative
            low, high = parameter.kernel_range(instance.description.setup.timing) if clamps else (-math.inf, math.inf)
            steps.controls.append(depth)
            state = ModulationStep(depth=depth, control=control, is_first=index == 0, low=low, high=high)
            state.signal, state.sine = node.signal, node.sine
            state.room = steps.room if [name] == list(instance.kind.ceilings) else control.own_values
            steps.add(modulate, state)
