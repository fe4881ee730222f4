import socket
import struct
import threading
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfd.common.errors import DeviceError, InputError
from rtfd.devices.osc import OscSender, OscServer
from tests.support.jack import wait_until

# The first example in the OSC 1.0 specification.
FREQUENCY = b"/oscillator/4/frequency\0,f\0\0\x43\xdc\0\0"
TEXT = b"/echo/time\0\0,s\0\0" + b"250 ms\0\0"
END = b"/end\0\0\0\0"


def bundle(*elements):
    return b"#bundle\0" + bytes(7) + b"\1" + b"".join(struct.pack(">i", len(each)) + each for each in elements)


@pytest.fixture
def server():
    server = OscServer(0)
    yield server
    server.close()


def exchange(server, *packets):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for packet in (*packets, END):
            sender.sendto(packet, ("127.0.0.1", server.port))
    received = []
    wait_until(lambda: received.extend(it[:2] for it in server.poll()) or ("/end", ()) in received)
    return received[:-1]


def test_bundles_are_flattened_in_order(server):
    frequency, text = ("/oscillator/4/frequency", (440.0,)), ("/echo/time", ("250 ms",))
    assert exchange(server, TEXT, bundle(bundle(FREQUENCY, TEXT), FREQUENCY)) == [text, frequency, text, frequency]
    assert exchange(server, bundle(*[TEXT] * 2000)) == [text] * 2000
    assert (server.poll(), server.malformed) == ([], 0)


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        b"hello\0\0\0",
        FREQUENCY[:-4],
        FREQUENCY[:-2],
        b"/\xff\0\0",
        b"/a\0\0,x\0\0",
        bundle() + b"\xff\xff\xff\xfc",
    ],
)
def test_a_malformed_packet_is_counted(server, caplog, packet):
    assert exchange(server, packet) == []
    assert (server.malformed, caplog.text) == (1, "")


def test_any_arguments_give_a_message_or_a_count(server):
    @given(st.text("ihfdsbrmtTFN[]", min_size=2, max_size=2), st.binary(max_size=24))
    def check(types, data):
        before = server.malformed
        received = exchange(server, b"/a\0\0," + types.encode() + b"\0" + data + bytes(-len(data) % 4))
        assert len(received) + server.malformed - before == 1

    check()


def test_a_port_that_cannot_be_had(server):
    with pytest.raises(DeviceError, match=f"{server.port}.*in use"):
        OscServer(server.port)
    with pytest.raises(InputError, match="70000"):
        OscServer(70000)


def test_what_is_sent_is_as_the_specification_has_it():
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(10)
        with closing(OscSender(listener.getsockname()[1])) as sender:
            for message in (("/oscillator/4/frequency", 440.0), ("/echo/time", "250 ms"), ("/foo", 1000)):
                assert sender.send("127.0.0.1", *message)
        assert [listener.recv(99) for _ in range(3)] == [FREQUENCY, TEXT, b"/foo\0\0\0\0,i\0\0\0\0\x03\xe8"]


@pytest.mark.parametrize("cause", ["message", "wake"])
def test_a_wait_lasts_until_a_message_or_a_wake(server, cause):
    waiting = threading.Thread(target=server.wait, args=[None], daemon=True)
    waiting.start()
    waiting.join(0.1)
    assert waiting.is_alive()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(END, ("127.0.0.1", server.port)) if cause == "message" else server.wake()
    waiting.join(30)
    assert not waiting.is_alive()
