"""The panel's web server, in a thread of its own."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import WSMsgType, web

from rtfd.common.errors import InputError
from rtfd.common.notices import LOGGER, Occasional
from rtfd.live.session import LiveSession
from rtfd.panel import network
from rtfd.panel.commands import Commands
from rtfd.panel.gate import Gate
from rtfd.panel.page import Page
from rtfd.panel.view import View
from rtfd.patch import uploads

LARGEST_MESSAGE = 4096  # bytes
MOST_PAGES = 16
_FRAME_SECONDS = 0.04
_UPLOAD_SECONDS = 120
_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_WRONG_TOKEN = "This link's token is missing or wrong. Open the link that rtfd printed, or scan its QR code."

# aiohttp logs a traceback for each request that is not HTTP. Its sender is answered, and the player need not know.
_UNHEARD = logging.Logger("rtfd panel", logging.CRITICAL + 1)


class Panel:
    """It serves from when it is made until `close`. Port 0 takes a free one."""

    def __init__(self, live: LiveSession, port: int, host: str = "127.0.0.1") -> None:
        self._listener = network.listen(host, port)
        self.is_local = network.is_local(self._listener)
        self._gate = Gate(host, self.is_local)
        self.links = network.links_to(self._listener, self._gate.token)
        # Read once, so that no request's path ever reaches the file system.
        self._files = {
            f"/{it.relative_to(_STATIC).as_posix()}": (it.read_bytes(), _TYPES[it.suffix])
            for it in _STATIC.rglob("*")
            if it.suffix in _TYPES
        }
        self._files["/"] = self._files.pop("/index.html")
        self._view, self._commands = View(live), Commands(live)
        self._pages: set[Page] = set()
        self._notices = _Notices(self._pages)
        self._is_closing = False
        self._wake = asyncio.Event()
        self._uploading = asyncio.Lock()  # One at a time bounds the memory.
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="rtfd panel", daemon=True)
        LOGGER.addHandler(self._notices)
        self._thread.start()

    def close(self) -> None:
        if not self._is_closing:
            LOGGER.removeHandler(self._notices)
            self._loop.call_soon_threadsafe(self._begin_closing)
            self._thread.join(2)
            self._commands.close()

    def _begin_closing(self) -> None:
        self._is_closing = True
        self._wake.set()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=LARGEST_MESSAGE)
        app.add_routes([web.get("/socket", self._converse), web.get("/{path:.*}", self._send_file)])
        app.add_routes([web.post("/upload/{kind}", self._take_upload)])
        runner = web.AppRunner(app, access_log=None, logger=_UNHEARD, shutdown_timeout=0.5)
        await runner.setup()
        await web.SockSite(runner, self._listener).start()
        await self._send_frames()
        for page in self._pages:
            page.drop()
        await runner.cleanup()

    async def _send_frames(self) -> None:
        complaint = Occasional(60)
        while not self._is_closing:
            if not self._pages:
                await self._wake.wait()
                self._wake.clear()
                continue
            started = time.monotonic()
            try:
                self._view.refresh()
            except Exception as error:
                LOGGER.debug("The failure in full", exc_info=True)
                complaint.notify(f"The panel failed, and goes on: {error!r}")
            for page in self._pages:
                page.prompt()
            await asyncio.sleep(max(_FRAME_SECONDS - (time.monotonic() - started), _FRAME_SECONDS / 2))

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        reached_at = (request.get_extra_info("sockname") or [""])[0]
        refusal = self._gate.refusal(request.headers.get("Host", ""), request.headers.get("Origin"), reached_at)
        # Scripts and styles are the same for everybody, and a browser asks for them without the token.
        is_public = request.path in self._files and request.path != "/"
        if not refusal and not is_public and not self._gate.admits(request.query.get("token", "")):
            refusal = _WRONG_TOKEN
        return web.Response(status=403, text=refusal, headers=_HEADERS) if refusal else await handler(request)

    async def _send_file(self, request: web.Request) -> web.Response:
        if request.path not in self._files:
            return web.Response(status=404, text="The panel has no such file.", headers=_HEADERS)
        body, kind = self._files[request.path]
        # A socket never tells a page why it was refused.
        headers = _HEADERS | ({"Panel-Full": str(MOST_PAGES)} if len(self._pages) >= MOST_PAGES else {})
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=headers)

    async def _take_upload(self, request: web.Request) -> web.Response:
        if (kind := request.match_info["kind"]) not in uploads.KINDS:
            return web.Response(status=404, text="The panel takes no such files.", headers=_HEADERS)
        largest, data = uploads.KINDS[kind].largest, bytearray()
        try:
            async with asyncio.timeout(_UPLOAD_SECONDS), self._uploading:
                while (request.content_length or 0) <= largest >= len(data) and (
                    more := await request.content.readany()
                ):
                    data += more
                if max(request.content_length or 0, len(data)) > largest:
                    error = f"That file is larger than {largest >> 20} MiB, the limit for a {kind}."
                    return web.json_response({"error": error}, status=413, headers=_HEADERS)
                name = await asyncio.to_thread(uploads.store, kind, request.query.get("name", ""), bytes(data))
        except (InputError, TimeoutError) as error:
            return web.json_response({"error": str(error) or "That took too long."}, status=400, headers=_HEADERS)
        return web.json_response({"file": name}, headers=_HEADERS)

    async def _converse(self, request: web.Request) -> web.StreamResponse:
        if len(self._pages) >= MOST_PAGES or not (transport := request.transport):
            return web.Response(status=503, text=f"The panel already has {MOST_PAGES} pages. Close one.")
        socket = web.WebSocketResponse(max_msg_size=LARGEST_MESSAGE, compress=False, timeout=1)
        await socket.prepare(request)
        page = Page(socket, transport)
        self._pages.add(page)
        self._wake.set()
        feeding = asyncio.create_task(page.feed(self._view))
        try:
            async for message in socket:
                if message.type is WSMsgType.TEXT:
                    self._commands.run(page, message.data)
                # A flood from one page must leave turns for the other pages, and for MIDI.
                await asyncio.sleep(0)
        finally:
            feeding.cancel()
            self._pages.discard(page)
            self._commands.release(page)
        return socket


class _Notices(logging.Handler):
    """What the terminal is told, the pages are told."""

    def __init__(self, pages: set[Page]) -> None:
        super().__init__(logging.INFO)
        self._pages = pages

    def emit(self, record: logging.LogRecord) -> None:
        for page in self._pages.copy():
            page.post({"notice": record.getMessage(), "isWarning": record.levelno > logging.INFO})
