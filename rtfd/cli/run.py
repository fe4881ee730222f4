from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli import options
from rtfd.cli.options import channel_list, option
from rtfd.common.errors import InputError
from rtfd.devices.names import OWN_NAME, own_name

if TYPE_CHECKING:
    from rtfd.live.session import LiveSession


def run(
    patch: Annotated[
        str | None,
        typer.Argument(
            metavar="[PATCH]",
            help="A patch or set list: a path, or a name. With --panel, it can be chosen there.",
            autocompletion=options.complete_patch,
        ),
    ] = None,
    device: options.Device = None,
    input_device: options.InputDevice = None,
    midi_port: options.MidiPorts = None,
    midi_file: options.MidiFile = None,
    input: Annotated[Path | None, option("An audio file to play in place of the live input.", "FILE")] = None,
    record: Annotated[Path | None, option("Record the output. An existing file is kept.", "FILE.wav")] = None,
    rate: options.Rate = None,
    block: options.Block = 128,
    in_channels: options.InChannels = None,
    out_channels: Annotated[str | None, option("Output channels, from 1. Default: 1,2.", "3,4")] = None,
    settings: options.Settings = None,
    seconds: options.Seconds = None,
    learn: Annotated[list[str] | None, option("Map the next control that moves, and save it.", "ADDRESS")] = None,
    osc: Annotated[int | None, option("Listen for OSC on this UDP port.", "PORT")] = None,
    osc_host: Annotated[str, option("Where OSC listens. Default: this computer only.", "ADDRESS")] = "127.0.0.1",
    osc_out: Annotated[int | None, option("Send each value over OSC to this UDP port.", "PORT")] = None,
    resume: Annotated[
        bool, option("Start on the song, snapshot and levels of the last run.", None, "--resume")
    ] = False,
    panel: Annotated[int | None, option("Serve the stage panel to browsers on this port.", "PORT")] = None,
    panel_host: Annotated[
        str | None, option("Open the panel to the network: 0.0.0.0 for all of it.", "ADDRESS")
    ] = None,
    name: Annotated[str, option("Its name in a patchbay. Default: rtfd.", "NAME", "--name")] = OWN_NAME,
    no_connect: Annotated[bool, option("Leave JACK's and MIDI's ports unconnected.", None, "--no-connect")] = False,
    exclusive: options.Exclusive = False,
) -> None:
    """Play a patch or a set list live. It reloads when its file is saved."""
    from rtfd.cli.playing import play
    from rtfd.common.notices import inform
    from rtfd.live.session import LiveSession, Options
    from rtfd.offline.arguments import frames_in
    from rtfd.patch.load import load, loads
    from rtfd.patch.patch import has_instrument

    if panel_host is not None and panel is None:
        raise InputError("--panel-host needs a port. Add one, as in --panel 8080.")
    if patch is None and panel is None:
        raise InputError("no PATCH is named. Give one that 'rtfd list' shows, or add --panel 8080 and choose there.")
    show = loads("name: silence\nnodes: {}\nout: []") if patch is None else load(patch)
    frames_in(seconds or 0, 1, "--seconds")
    inputs, outputs = channel_list(in_channels, "--in-channels"), channel_list(out_channels, "--out-channels")
    chosen = Options(
        device=device,
        input_device=input_device,
        exclusive=exclusive,
        rate=rate,
        block=block,
        in_channels=inputs,
        out_channels=outputs,
        name=own_name("--name", name),
        connects=not no_connect,
        midi_ports=midi_port or (),
        midi=midi_file,
        input=input,
        record=record,
        osc=osc,
        osc_host=osc_host,
        osc_out=osc_out,
        settings=settings or [],
        resume=resume,
        bookmark=True,  # Every run keeps its place, since nobody knows beforehand which one will crash.
    )
    live = LiveSession(show, chosen)
    try:
        live.learn(*learn or ())
        if live.midi_ports and live.midi_ports.connected:
            inform(f"Listening to MIDI from {', '.join(live.midi_ports.connected)}.")
        if live.osc and live.osc.port:
            inform(f"Listening for OSC on {osc_host}, port {live.osc.port}.")
        if osc_out is not None:
            inform(f"Sending OSC to port {osc_out}.")
        if panel is not None:
            _serve_panel(live, panel, panel_host or "127.0.0.1")
    except BaseException:
        live.close()
        raise
    # A MIDI file that only works an effect's controls ends while the player plays on.
    plays_files = input is not None or (midi_file is not None and has_instrument(show))
    play(live, seconds, until_quiet=plays_files and seconds is None and osc is None and panel is None)


def _serve_panel(live: "LiveSession", port: int, host: str) -> None:
    """It serves until the process ends."""
    from rtfd.common.notices import inform
    from rtfd.panel.network import qr_code
    from rtfd.panel.server import Panel

    panel = Panel(live, port, host)
    inform("The panel is at " + "\n          or at ".join(panel.links))
    if not panel.is_local:
        inform(f"{qr_code(panel.links[0])}\nAnybody on the network who has this link can work the rig.")
