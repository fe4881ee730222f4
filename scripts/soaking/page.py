"""A page of the panel, over its socket, that edits whichever song is playing."""

import asyncio
import itertools
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiohttp

from rtfd.dsp.looping.deck import MODES
from scripts.soaking.show import INSTRUMENTS, OWN_SONGS, SONGS

_TYPES = ("reverb", "echo", "convolver", "chorus", "harmonizer", "drifting_echo", "phaser")
_BRIEF_TYPES = ("drive", "filter")  # for the instruments, where a tail would pass for a stuck note
_PATIENCE = 60


class _RefusedError(Exception):
    pass


class Page:
    def __init__(self, link: str, folder: Path, hurries: bool) -> None:
        self.done, self.failures, self.looper_modes = Counter[str](), set[str](), set[str]()
        self._link, self._file, self._hurries = link, folder / "edited.yaml", hurries
        self._topics: dict[str, Any] = {}
        self._replies: dict[int, Any] = {}
        self._ids, self._is_closing, self._history = itertools.count(), False, [(0.0, "")]
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closing = True
        self._thread.join(5)

    def describe(self, moment: float) -> str:
        """The command that the host was working on then, if any."""
        command = max(it for it in self._history if it[0] <= moment)[1]
        return f"; the panel's {command}" if command else ""

    async def _run(self) -> None:
        try:
            async with aiohttp.ClientSession() as session, session.ws_connect(f"{self._link}socket") as self._socket:
                jobs = asyncio.create_task(self._listen()), asyncio.create_task(self._work())
                done, _ = await asyncio.wait(jobs, return_when=asyncio.FIRST_COMPLETED)
                done.pop().result()
                raise ConnectionError("the socket was closed")
        except Exception as error:
            if not self._is_closing:
                self.failures.add(f"The page stopped: {error!r}")

    async def _listen(self) -> None:
        for frames in itertools.count(1):
            frame = await self._socket.receive_json()
            self._topics |= frame["topics"]
            self._replies |= {it["reply"]: it for it in frame["letters"] if "reply" in it}
            if self._song == "demo-solo" and (looper := self._topics["readings"]["nodes"].get("loop")):
                self.looper_modes.add(MODES[looper["loop"][0]])
            if frames % 5 == 0:
                await self._socket.send_json({"do": "seen", "frames": frames})
            if self._is_closing:
                return

    @property
    def _song(self) -> str:
        return SONGS[self._topics["song"]["index"]] if "song" in self._topics else "ruler"

    async def _work(self) -> None:
        last = "ruler"
        for turn in itertools.count():
            while (song := self._song) == "ruler" or (song == last and not self._hurries):
                await asyncio.sleep(0.05)
            await asyncio.sleep(0.5 * (not self._hurries))
            if song == self._song:
                types, last = _BRIEF_TYPES if song in INSTRUMENTS else _TYPES, song
                with suppress(_RefusedError):
                    await self._edit(SONGS.index(song), types[turn % len(types)])
                if song == "edited":
                    await self._rewrite()
                await self._ask("revert")

    async def _edit(self, song: int, kind: str) -> None:
        await self._ask("add_node", song=song, type=kind, name="added")
        knob = "added.tone" if kind == "drifting_echo" else "added.mix"
        for position in (0.2, 0.4, 0.3):
            await self._ask("turn", song=song, address=knob, position=position, edit=True)
        if SONGS[song] == "edited":
            await self._ask("save", song=song)
            if "added" not in self._file.read_text():
                self.failures.add("A save did not reach the file.")
        await self._ask("remove_node", song=song, node="added")
        await self._ask("undo")

    async def _rewrite(self) -> None:
        """As a text editor would: first with a slip, and then as it was at the start."""
        await self._ask("revert")
        text = (OWN_SONGS / self._file.name).read_text()
        self._file.write_text(text.replace("time", "tiem"))
        await self._until(lambda: self._topics["error"])
        self._file.write_text(text)
        await self._until(lambda: not self._topics["error"])
        self.done["rewrite"] += 1

    async def _ask(self, command: str, **arguments: object) -> None:
        self._history.append((time.monotonic(), command))
        await self._socket.send_json({"do": command, "id": (number := next(self._ids)), **arguments})
        await self._until(lambda: number in self._replies)
        self._history.append((time.monotonic(), ""))
        if error := self._replies.pop(number).get("error"):
            if "song changed" not in error:
                self.failures.add(f"{command}: {error}")
            if command != "revert":
                raise _RefusedError
        self.done[command] += 1

    async def _until(self, condition: Callable[[], object]) -> None:
        async with asyncio.timeout(_PATIENCE):
            while not condition():
                await asyncio.sleep(0.02)
