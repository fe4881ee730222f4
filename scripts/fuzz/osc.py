"""Fuzz OSC packets, from a socket of its own to the session."""

import random
import socket
import struct
from contextlib import closing, suppress

from pythonosc.osc_message_builder import BuildError, build_msg

from rtfd.devices.osc import OscServer
from rtfd.live.osc_input import OscInput
from scripts.fuzz.host import host
from scripts.fuzz.inputs import ODD_VALUES

PATHS = ("/a/time", "/a/mix/normalized", "/a/reader", "/a/max_time", "/a/bypass", "/wave/rate", "/tempo")
PATHS += ("/host/snapshot", "/host/next", "/host/level", "/tuning/edo", "/tuning/root", "/tuning/a4/normalized")
VALUES = ("20 ms", 0.5, "thiran4", "1 s", True, "1/4", 90, "solo", [], "-6 dB", 19, "F#", 1.0)
SEEDS = [build_msg(path, value).dgram for path, value in zip(PATHS, VALUES, strict=True)]
SEEDS += [b"#bundle\0" + bytes(8) + b"".join(struct.pack(">i", len(it)) + it for it in SEEDS[:2])]


def mutate(data: bytes, chance: random.Random) -> bytes:
    arguments = chance.choices((*VALUES, *ODD_VALUES, b"\xff", 2**40, 1e30, 1e-40), k=chance.choice((1, 1, 1, 2)))
    with suppress(BuildError, ValueError, struct.error):
        return bytes(build_msg(chance.choice(PATHS), arguments).dgram)
    return data


def try_input(data: bytes) -> None:
    live = host()
    with closing(OscServer(0)) as server, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(data[:9000], ("127.0.0.1", server.port))
        server.wait(1)
        for message in server.poll():
            OscInput(live.renderer.session, live.builder).take(message.path, message.arguments)
    live.play()
