"""The commands that list devices and choose among them."""

from dataclasses import replace

from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.audio_choice import list_devices
from rtfd.devices.device_list import with_monitors_marked
from rtfd.devices.midi_ports import list_midi_ports
from rtfd.live.session import LiveSession
from rtfd.panel.layout import Json


def devices(live: LiveSession, only_chosen: bool = False) -> Json:
    """Listing opens and closes clients of every sound server, which is not done unless a player asks."""
    if only_chosen:
        return {"chosen": _chosen(live)}
    connected = live.midi_ports.connected if live.midi_ports else []
    ports = (it for it in dict.fromkeys([*connected, *list_midi_ports()]) if it.partition(":")[0] != live.options.name)
    return {
        "devices": [
            {"device": it.label, "name": it.name, "api": it.api, "inputs": it.inputs, "outputs": it.outputs}
            | {"rate": it.rate, "isMonitor": it.is_monitor}
            for it in with_monitors_marked(list_devices())
        ],
        "midi": [{"name": it, "isConnected": it in connected} for it in ports],
        "chosen": _chosen(live),
    }


def choose_device(
    live: LiveSession,
    output: str | None = None,
    input: str | None = None,
    in_channels: list[int] | None = None,
    out_channels: list[int] | None = None,
    block: int | None = None,
) -> Json:
    """What is left out stays. If the choice does not play, what played before does."""
    old, was_playing = live.options, live.supervisor.state == "playing"
    given: Json = {"block": block, "in_channels": in_channels, "out_channels": out_channels or None}
    if output or input:  # A side that is not named would follow the other.
        now = _chosen(live)
        given |= {"device": output or now["output"], "input_device": input or now["input"]}
    live.reopen(replace(old, **{key: it for key, it in given.items() if it is not None}))
    if live.supervisor.state != "playing" and was_playing:
        name = quoted(live.supervisor.choice.name)
        live.reopen(old)
        raise DeviceError(f"The audio device {name} would not start like that, so nothing has been changed.")
    return {"words": f"Now on {live.supervisor.description}.", "chosen": _chosen(live)}


def _chosen(live: LiveSession) -> Json:
    choice, options = live.supervisor.choice, live.options
    return {
        "output": choice.output_name and f"{choice.output_name}, {choice.api}",
        "input": choice.input_name and f"{choice.input_name}, {choice.capture.api}",
        "in_channels": list(options.in_channels or range(1, choice.inputs + 1)),
        "out_channels": list(options.out_channels or range(1, choice.outputs + 1)),
        "block": options.block,
        "rate": choice.rate,
    }
