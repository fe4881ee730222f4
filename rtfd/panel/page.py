"""One open page. It is sent what has changed since its last frame, and no faster than it says that it has seen."""

import asyncio
import time
from collections import deque

from aiohttp import web

from rtfd.panel.layout import Json
from rtfd.panel.view import View, encode

STALL_SECONDS = 5.0
_UNSEEN_FRAMES = 12  # The page answers every fifth.


class Page:
    def __init__(self, socket: web.WebSocketResponse, transport: asyncio.Transport) -> None:
        self.held_keys: set[int] = set()
        self._socket, self._transport = socket, transport
        self._sent: dict[str, str] = {}
        self._letters: deque[Json] = deque(maxlen=64)
        self._frames = self._seen = 0
        self._last_ready = time.monotonic()
        self._is_due = asyncio.Event()

    def post(self, letter: Json) -> None:
        """Something that happens once, such as a notice. Any thread may call this."""
        self._letters.append(letter)

    def note_seen(self, frames: int) -> None:
        self._seen = min(frames, self._frames)

    def prompt(self) -> None:
        """There is a new frame."""
        if self._frames - self._seen < _UNSEEN_FRAMES and not self._transport.get_write_buffer_size():
            self._last_ready = time.monotonic()
            self._is_due.set()
        elif time.monotonic() - self._last_ready > STALL_SECONDS:
            self.drop()

    def drop(self) -> None:
        self._transport.abort()

    async def feed(self, view: View) -> None:
        while await self._is_due.wait():
            self._is_due.clear()
            changed = ",".join(f"{encode(key)}:{it}" for key, it in view.topics.items() if self._sent.get(key) != it)
            letters = [self._letters.popleft() for _ in range(len(self._letters))]
            self._sent = dict(view.topics)
            self._frames += 1
            try:
                await self._socket.send_str(f'{{"topics":{{{changed}}},"letters":{encode(letters)}}}')
            except ConnectionError:
                return
