"""A host with no device, for the targets that send it commands."""

import functools
import itertools
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from rtfd.live.builder import Builder
from rtfd.live.editor import Editor
from rtfd.live.options import Options
from rtfd.live.reloader import Reloader
from rtfd.live.session import LiveSession
from rtfd.offline.render import Renderer
from rtfd.patch.load import load
from rtfd.patch.patch import Show

_INPUTS = itertools.count()
SONG = """nodes:
  a: {type: delay, time: 9 ms, mix: 40%}
  b: {type: gain}
  wave: {type: lfo}
modulate: [{from: wave, to: a.mix, depth: 5%}]
midi: [{cc: 1, to: a.mix}]
snapshots: {solo: {a.mix: 10%}, dry: {a.mix: 0%}}
"""


class Unplugged(LiveSession):
    """It plays a set of two songs, which it writes into a new folder."""

    def __init__(self) -> None:
        shutil.rmtree(folder := Path("show"), ignore_errors=True)
        folder.mkdir()
        (folder / "song.yaml").write_text(SONG)
        (folder / "set.yaml").write_text("setlist: [song.yaml, delay]\n")
        super().__init__(load(folder / "set.yaml"), Options(midi_ports=None))

    def _assemble(self, show: Show, options: Options, resources: ExitStack) -> None:
        self.renderer = renderer = Renderer(show, 8000, 1, 16, None)
        self._session, self._router, self.rate = renderer.session, renderer.router, 8000
        self._builder = self.builder = Builder(self._session, self._lock)
        self._reloader = Reloader(self._session, self._router, self._builder, self._lock)
        self.editor = Editor(self._session, self._reloader, self._builder, self._lock)

    def play(self) -> None:
        self.renderer.process(np.ones((16, 1), np.float32), np.zeros((16, self.renderer.channels), np.float32))
        assert not self.renderer.client.engine.output.not_finite


def host() -> Unplugged:
    """Building one costs far more than an input does, so a crash may owe something to the inputs before it."""
    return _host(next(_INPUTS) // 50, Path.cwd())


@functools.lru_cache(maxsize=1)
def _host(_generation: int, _folder: Path) -> Unplugged:
    return Unplugged()
