"""Fuzz what rtfd keeps between runs: a show's place for `--resume`, and a copy of work that was not saved."""

from contextlib import suppress
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.live.bookmark import bookmark_path
from rtfd.live.recovery import read_copy
from rtfd.live.resume import Resumer
from rtfd.panel.view import encode
from rtfd.patch.change import read_settings
from scripts.fuzz.host import SONG, host
from scripts.fuzz.inputs import as_json, changing_json

_MASTERS = {"host.level": "-6 dB", "host.mute": "false"}
SEEDS = as_json(
    {"version": 1, "file": "song.yaml", "name": "song", "repeat": 0, "snapshot": "solo"}
    | {"masters": _MASTERS, "imposed": {}, "beneath": _MASTERS},
    {"version": 1, "file": "", "name": "song", "repeat": 0, "snapshot": 0, "masters": {}, "imposed": {}, "beneath": {}},
    {"name": "set", "root": "show/set.yaml", "time": 1e9}
    | {"files": [["show/song.yaml", SONG, SONG.replace("9 ms", "8 ms")], ["show/new.yaml", None, "nodes: {}"]]},
)
mutate = changing_json(SEEDS)


def try_input(data: bytes) -> None:
    live = host()
    for path in (bookmark_path(live.state.show), Path("index.json")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    resumer = Resumer(live.state.show, True, ())
    read_settings(live.state.show, resumer.settings)
    resumer.restore(live)
    with suppress(InputError):
        copy = live.editor.recovery.copies["it"] = read_copy(Path())
        encode([copy.name, copy.time])
        live.editor.recover("it")
    live.play()
