from contextlib import closing

import pytest

import rtfd
from rtfd.cli.status import status_line
from rtfd.live.session import LiveSession, Options


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ([], []),
        (["host.level=6 dB"], []),
        (["host.input_level=-120 dB", "host.level=50%"], ["INPUT OFF", "LEVEL -6 dB"]),
        (["host.bypass=on", "host.mute=on"], ["MUTED", "BYPASSED"]),
    ],
)
def test_a_show_that_is_turned_down_says_why(jack_server, settings, words):
    with closing(LiveSession(rtfd.loads("{name: it, nodes: {}}"), Options(midi_ports=None, settings=settings))) as live:
        assert status_line(live, (0, 0)).split(" | ")[: len(words) + 1] == [*words, "it"]
