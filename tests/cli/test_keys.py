"""No part of a key is taken for another key. The sequences are xterm's, rxvt's and the Linux console's."""

import os
import struct
import sys
import time

import pytest

from rtfd.cli import keys
from rtfd.cli.keys import LEFT, PAGE_DOWN, PAGE_UP, RIGHT, TerminalKeys, key_in

KNOWN = {
    b"\x1b[C": RIGHT,
    b"\x1bOC": RIGHT,
    b"\x1b[D": LEFT,
    b"\x1bOD": LEFT,
    b"\x1b[5~": PAGE_UP,
    b"\x1b[6~": PAGE_DOWN,
}
OTHERS = [b"\x1b" + it for it in b"[A [B OP OQ OS Ow [15~ [3~ [3$ [11^ [1;5C [1;2Q [[A [M q \x1b[A [200~".split()]
OTHERS += [b"\x1b]11;rgb:1/2/3\x07", b"\x1bP1$r0m\x1b\\"]


@pytest.fixture
def press():
    """Sends each part in turn, and returns the keys that were made of them."""
    if sys.platform == "win32":
        pytest.skip("Windows has a console in place of a terminal")
    reader, writer = os.pipe()
    typed = TerminalKeys(reader)

    def send(*parts):
        found = []
        for part in parts:
            os.write(writer, part)
            found += [typed(0) for _ in range(len(part) + 1)]
        return [it for it in found if it]

    yield send
    os.close(reader)
    os.close(writer)


@pytest.mark.parametrize("sequence", [*KNOWN, *OTHERS])
def test_a_sequence_is_one_key_however_it_is_split_or_joined(press, monkeypatch, sequence):
    monkeypatch.setattr(keys, "_REST_SECONDS", 60)
    meant = [KNOWN[sequence]] if sequence in KNOWN else []
    data = b"t" + 2 * sequence + b"3"
    for cut in range(len(data)):
        assert press(data[:cut], data[cut:]) == ["t", *meant, *meant, "3"]


def test_the_escape_key_does_not_swallow_a_later_one(press, monkeypatch):
    monkeypatch.setattr(keys, "_REST_SECONDS", 0.01)
    assert press(b"\x1b") == []
    time.sleep(0.05)
    assert press(b"", b"q") == ["q"]


def event(virtual_key, character="\0", modifiers=0, is_down=True, kind=1):
    return struct.pack("<HHiHHHHI", kind, 0, is_down, 1, virtual_key, 0, ord(character), modifiers)


def test_a_windows_console_gives_whole_keys():
    """The codes are those of winuser.h and wincon.h."""
    enhanced, left_alt, alt_gr, mouse = 0x100, 0x2, 0x9, 2
    page_up_to_down = [key_in(event(code, modifiers=enhanced)) for code in range(0x21, 0x29)]
    assert page_up_to_down == [PAGE_UP, PAGE_DOWN, "", "", LEFT, "", RIGHT, ""]
    assert [key_in(event(0x51, "q")), key_in(event(0x30, "à")), key_in(event(0x51, "@", alt_gr))] == ["q", "à", "@"]
    ignored = [event(0x51, "q", is_down=False), event(0x51, "q", left_alt), event(0x51, "q", kind=mouse), event(0x70)]
    assert not any(map(key_in, ignored))
