from rtfd.common.text import printable


def devices() -> None:
    """List the audio devices and MIDI ports."""
    from rtfd.devices.audio_choice import list_devices
    from rtfd.devices.midi_ports import list_midi_ports

    print("Audio devices (--device):")
    for device in [str(it) for it in list_devices()] or ["none: connect one, or start a JACK server"]:
        print(f"  {device}")
    print("MIDI ports (--midi-port):")
    for port in list_midi_ports() or ["none"]:
        print(f"  {printable(port)}")
