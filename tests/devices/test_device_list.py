"""Choosing among the devices of systems that are not here, from lists in the form that PortAudio gives."""

from dataclasses import replace

import pytest

from rtfd.common.errors import DeviceError
from rtfd.devices import audio_choice
from rtfd.devices.device_list import Device, candidates

WASAPI = "Windows WASAPI"


def pick(*arguments):
    return candidates(*arguments)[0]


def listed(*rows):
    """Each row is an API, a name, inputs and outputs. A star marks a default."""
    return [
        Device(name.lstrip("*"), api, ins, outs, 48000, name[0] == "*" and ins > 0, name[0] == "*" and outs > 0, index)
        for index, (api, name, ins, outs) in enumerate(rows)
    ]


def windows(inputs, outputs, asio=()):
    """The first of each side is the default."""

    def api(name, mappers=("", ""), length=99):
        for mapper, names, channels in zip(mappers, (inputs, outputs), ((2, 0), (0, 2)), strict=True):
            is_default = [name == "Windows DirectSound", name != "Windows DirectSound"]
            if mapper and names:
                yield name, "*" * is_default[0] + mapper, *channels
            for rank, it in enumerate(names):
                yield name, "*" * (is_default[1] and not rank) + it[:length], *channels

    return listed(
        *api("MME", ("Microsoft Sound Mapper - Input", "Microsoft Sound Mapper - Output"), 31),
        *api("Windows DirectSound", ("Primary Sound Capture Driver", "Primary Sound Driver")),
        *(("ASIO", "*" * (not rank) + it, 2, 2) for rank, it in enumerate(asio)),
        *api(WASAPI),
        ("Windows WDM-KS", "*Line In (Realtek HD Audio Line input)", 2, 0),
        ("Windows WDM-KS", "*Speakers (Realtek HD Audio output)", 0, 2),
    )


MICROPHONE, SPEAKERS = "Microphone Array (Realtek High Definition Audio)", "Speakers (Realtek High Definition Audio)"
GUITAR, PHONES = "Analogue 1 + 2 (Focusrite USB Audio)", "Headphones (Focusrite USB Audio)"
PC = windows([MICROPHONE, GUITAR], [SPEAKERS, PHONES])
STUDIO = windows([MICROPHONE, GUITAR], [SPEAKERS, PHONES], ["ASIO4ALL v2", "ReaRoute ASIO (x64)", "Focusrite USB ASIO"])
MAC = listed(
    ("Core Audio", "BlackHole 2ch", 2, 2),
    ("Core Audio", "*MacBook Pro Microphone", 1, 0),
    ("Core Audio", "*MacBook Pro Speakers", 0, 2),
    ("Core Audio", "External Headphones", 0, 2),
    ("Core Audio", "USB Audio CODEC ", 0, 2),
    ("Core Audio", "USB Audio CODEC ", 2, 0),
    ("Core Audio", "Stage Box", 8, 8),
    ("Core Audio", "Stage Box Mini", 2, 2),
)


def chosen(devices, name=None, inputs=1, outputs=2, input_name=None):
    source, sink = pick(devices, name, inputs, outputs, input_name)
    return source and source.name, sink and sink.name, (sink or source).api


@pytest.mark.parametrize(
    ("devices", "name", "expected"),
    [
        (PC, None, (MICROPHONE, SPEAKERS, WASAPI)),
        (STUDIO, None, ("Focusrite USB ASIO", "Focusrite USB ASIO", "ASIO")),
        (STUDIO, "focusrite", ("Focusrite USB ASIO", "Focusrite USB ASIO", "ASIO")),
        (STUDIO, "focusrite wasapi", (GUITAR, PHONES, WASAPI)),
        (PC, "focusrite", (GUITAR, PHONES, WASAPI)),
        (PC, "headphones", (GUITAR, PHONES, WASAPI)),
        (PC, "analogue", (GUITAR, PHONES, WASAPI)),
        (PC, "speakers", (MICROPHONE, SPEAKERS, WASAPI)),
        (PC, SPEAKERS[:31], (MICROPHONE, SPEAKERS, WASAPI)),
        (PC, f"{PHONES}, MME", (GUITAR[:31], PHONES[:31], "MME")),
        (windows(["Microphone"], ["Speakers"]), "Speakers, Windows WASAPI", ("Microphone", "Speakers", WASAPI)),
        (MAC, None, ("MacBook Pro Microphone", "MacBook Pro Speakers", "Core Audio")),
        (MAC, "macbook", ("MacBook Pro Microphone", "MacBook Pro Speakers", "Core Audio")),
        (MAC, "microphone", ("MacBook Pro Microphone", "MacBook Pro Speakers", "Core Audio")),
        (MAC, "headphones", ("MacBook Pro Microphone", "External Headphones", "Core Audio")),
        (MAC, "USB Audio CODEC", ("USB Audio CODEC ", "USB Audio CODEC ", "Core Audio")),
        (MAC, "STAGE BOX", ("Stage Box", "Stage Box", "Core Audio")),
        (MAC, "stage mini", ("Stage Box Mini", "Stage Box Mini", "Core Audio")),
        (MAC, "blackhole", ("MacBook Pro Microphone", "BlackHole 2ch", "Core Audio")),
    ],
)
def test_a_name_or_none_picks_the_quickest_input_and_output(devices, name, expected):
    assert chosen(devices, name) == expected


@pytest.mark.parametrize("devices", [STUDIO, MAC])
def test_each_line_of_the_listing_can_be_copied(devices):
    for device in devices:
        for copied in (device.label, str(device)):
            source, sink = pick(devices, copied, int("BlackHole" not in copied and "ReaRoute" not in copied), 2)
            assert device in (source, sink), copied


def test_slower_ways_follow_in_order():
    assert [(sink.api, sink.name) for _, sink in candidates(STUDIO, None, 1, 2)][:3] == [
        ("ASIO", "Focusrite USB ASIO"),
        ("ASIO", "ASIO4ALL v2"),
        (WASAPI, SPEAKERS),
    ]


def test_either_side_can_be_left_out_or_named():
    assert chosen(PC, "headphones", inputs=0) == (None, PHONES, WASAPI)
    assert chosen(PC, "analogue", outputs=0) == (GUITAR, None, WASAPI)
    assert chosen(PC, "speakers", input_name="analogue") == (GUITAR, SPEAKERS, WASAPI)
    assert chosen(STUDIO, input_name="analogue") == (GUITAR, SPEAKERS, WASAPI)


@pytest.mark.parametrize(
    "monitor",
    [
        "Stereo Mix (Realtek High Definition Audio)",
        "Stereomix (Realtek High Definition Audio)",
        "Mixage stéréo (Realtek High Definition Audio)",
        "Mezcla estéreo (Realtek High Definition Audio)",
        "ステレオ ミキサー (Realtek High Definition Audio)",
        "What U Hear (Sound Blaster Z)",
    ],
)
def test_a_monitor_is_heard_only_when_it_is_named_as_the_input(monitor):
    with_a_guitar = windows([monitor, GUITAR], [SPEAKERS])
    for name in (None, "speakers", "realtek", "speakers mme", "speakers directsound"):
        assert {source.name[:20] for source, _ in candidates(with_a_guitar, name, 1, 2)} - {"Line In (Realtek HD "} == {
            GUITAR[:20]
        }
    alone = [it for it in windows([monitor], [SPEAKERS]) if "KS" not in it.api]
    for name in (None, "speakers", "speakers mme", "speakers directsound"):
        with pytest.raises(DeviceError, match=r"would howl.*--input"):
            pick(alone, name, 1, 2)
    assert chosen(alone, input_name=monitor) == (monitor, SPEAKERS, WASAPI)


def test_wasapis_copy_of_an_output_is_not_its_input():
    devices = [it for it in windows([f"{PHONES} [Loopback]", MICROPHONE], [PHONES]) if it.api == WASAPI]
    assert chosen(devices, "headphones") == chosen(devices) == (MICROPHONE, PHONES, WASAPI)


def test_a_virtual_cable_is_not_joined_to_itself():
    ends = "CABLE Output (VB-Audio Virtual Cable)", "CABLE Input (VB-Audio Virtual Cable)"
    assert chosen(windows([ends[0], GUITAR], [ends[1]])) == (GUITAR, ends[1], WASAPI)
    assert chosen(windows([ends[0], GUITAR], [SPEAKERS])) == (ends[0], SPEAKERS, WASAPI)


@pytest.mark.parametrize(
    ("devices", "arguments", "message"),
    [
        (MAC, ("stage", 1, 2), "several.*Stage Box Mini"),
        (MAC, ("(", 1, 2), "called.*Stage Box Mini"),
        (MAC, ("stage mini", 3, 2), "2 inputs, not 3"),
        (MAC, (None, 1, 4), "2 outputs, not 4"),
        (MAC[2:4], ("speakers", 1, 2), "no audio input.*--input"),
        (MAC[1:2], ("microphone", 1, 2), "has no output"),
        (PC, ("(", 1, 2), "several"),
        (STUDIO, ("asio4all", 1, 2, "analogue"), "different audio systems"),
    ],
)
def test_a_choice_that_does_not_do_gets_its_cause(devices, arguments, message):
    with pytest.raises(DeviceError, match=f"(?s){message}"):
        pick(devices, *arguments)


class Drivers:
    """Stands in for PortAudio on Windows. Some APIs are held by another program."""

    def __init__(self, devices, busy=()):
        self.devices, self.busy = lambda: devices, busy
        self.set_aside = self.close = lambda *_: None

    def supports(self, _pair, settings):
        return settings.api not in self.busy


def test_a_busy_driver_gives_way_and_exclusive_mode_is_wasapis(monkeypatch):
    def choose(*drivers, **options):
        monkeypatch.setattr(audio_choice, "PortAudio", lambda: Drivers(*drivers))
        return audio_choice.choose(None, 1, 2, None, **options)

    shared = choose(STUDIO, ["ASIO"])
    assert (shared.api, shared.input_name, shared.output_name) == (WASAPI, MICROPHONE, SPEAKERS)
    assert choose(STUDIO, exclusive=True) == replace(shared, exclusive=True) != shared
    with pytest.raises(DeviceError, match="--exclusive is for Windows"):
        choose(MAC, exclusive=True)
