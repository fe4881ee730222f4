"""The compiled code that a host needs for its devices. What is left out here is compiled when it is first asked for."""

from collections.abc import Callable
from typing import Any

from rtfd.devices import bridge, jack_audio_cycle, jack_cycle, midi_exchange
from rtfd.devices.audio_system import DeviceSettings
from rtfd.devices.device_list import JACK
from rtfd.devices.jack_watch import load_jack
from rtfd.engine.runner import callback, read_ticks
from rtfd.live.options import Options

_FOR_JACK = (jack_audio_cycle.run_cycle, jack_audio_cycle.count_xrun)
_FOR_TWO_CLOCKS = (bridge.capture_callback, bridge.playback_callback)
FOR_ANY_AUDIO: list[Callable[..., Any]] = [*_FOR_JACK, *_FOR_TWO_CLOCKS]


def device_entries(choice: DeviceSettings, options: Options) -> list[Callable[..., Any]]:
    entries: list[Callable[..., Any]] = [callback, read_ticks]
    if JACK in (choice.api, choice.input_api):
        entries += _FOR_JACK
    if choice.is_bridged:
        entries += _FOR_TWO_CLOCKS
    if options.midi_ports is not None:
        entries += [midi_exchange.receive, midi_exchange.send]
    if options.midi_ports is not None and load_jack():
        entries += [jack_cycle.read_ports, jack_cycle.write_ports, jack_cycle.count_port, jack_cycle.count_connection]
    return entries
