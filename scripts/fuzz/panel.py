"""Fuzz the messages that a page sends. Those that choose an audio device are left out."""

from types import SimpleNamespace
from typing import Any
from unittest import mock

from rtfd.common.notices import LOGGER
from rtfd.panel.commands import Commands
from rtfd.panel.view import encode
from scripts.fuzz.edits import SET_EDITS, SONG_EDITS
from scripts.fuzz.host import host
from scripts.fuzz.inputs import as_json, changing_json, from_json

SEEDS = [
    *as_json(
        {"do": "set", "address": "a.time", "value": "20 ms", "song": 0, "edit": True, "id": 1},
        {"do": "turn", "address": "a.mix", "position": 0.5},
        {"do": "reset", "address": "a.mix", "edit": True},
        {"do": "snapshot", "name": "solo"},
        {"do": "key", "key": 60, "velocity": 100},
        {"do": "learn", "address": "b.level"},
        {"do": "curve", "reader": "lagrange3"},
        {"do": "files", "kind": "response"},
        {"do": "seen", "frames": 5},
        *({"do": it} for it in ("undo", "redo", "revert", "save", "patches")),
        {"do": "save_as", "name": "Mine", "whole_set": False, "replace": True},
        {"do": "recover", "copy": "gone"},
        {"do": "discard", "copy": "gone"},
    ),
    *SONG_EDITS,
    *SET_EDITS,
    *as_json({"do": "song", "index": 1}, {"do": "open", "patch": "delay"}, {"do": "new", "name": "Blank"}),
]
mutate = changing_json(SEEDS)


def _raise(*_: object, exc_info: bool = False) -> None:
    """The panel logs a fault of its own, and goes on."""
    if exc_info:
        raise


def try_input(data: bytes) -> None:
    if isinstance(command := from_json(data), dict) and "device" in str(command.get("do")):
        return
    live = host()
    page: Any = SimpleNamespace(post=encode, note_seen=int, held_keys=set())
    at_once = SimpleNamespace(submit=lambda work: work())
    with mock.patch("rtfd.panel.commands.ThreadPoolExecutor", return_value=at_once):
        commands = Commands(live)
    with mock.patch.object(LOGGER, "debug", _raise):
        commands.run(page, data.decode(errors="replace"))
    commands.release(page)
    live.editor.watch()
    live.play()
