"""Debian's Firefox, driven through WebDriver BiDi, which it serves itself."""

import asyncio
import base64
import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import aiohttp
import pytest

from tests.support.jack import wait_until

# It looks up no name, and has nothing of its own to fetch.
_PREFERENCES = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,",
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "dom.ipc.processPrelaunch.enabled": False,
}
_ENTER = "\ue007"


class Firefox:
    """One tab, with a mouse and a keyboard."""

    def __init__(self, socket, run):
        self._socket, self._run, self._count, self.troubles = socket, run, 0, []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._tab = self._send("browsingContext.create", type="tab")["context"]
        self._send("browsingContext.setViewport", context=self._tab, viewport={"width": 1280, "height": 800})

    def visit(self, link):
        self._send("browsingContext.navigate", context=self._tab, url=link, wait="complete")

    def evaluate(self, function, argument):
        call = f"(async () => JSON.stringify(await ({function})({json.dumps(argument)})))()"
        answer = self._send("script.evaluate", expression=call, target={"context": self._tab}, awaitPromise=True)
        assert answer["type"] == "success", answer
        return json.loads(answer["result"].get("value", "null"))

    def press(self, x, y):
        clicks = [{"type": it, "button": 0} for it in ("pointerDown", "pointerUp")]
        self._act("pointer", [{"type": "pointerMove", "x": round(x), "y": round(y)}, *clicks])

    def type(self, text):
        keys = text.replace("\n", _ENTER)
        self._act("key", [{"type": it, "value": key} for key in keys for it in ("keyDown", "keyUp")])

    def screenshot(self):
        return base64.b64decode(self._send("browsingContext.captureScreenshot", context=self._tab)["data"])

    def _act(self, kind, actions):
        self._send("input.performActions", context=self._tab, actions=[{"type": kind, "id": kind, "actions": actions}])

    def _send(self, method, **params):
        self._count += 1
        self._run(self._socket.send_json({"id": self._count, "method": method, "params": params}))
        while (message := self._run(self._socket.receive_json(timeout=120))).get("id") != self._count:
            # It also tells of a socket that is refused, as while the host restarts.
            if message["params"]["level"] == "error" and "ws://" not in message["params"]["text"]:
                self.troubles.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]


@contextmanager
def firefox(profile):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("firefox is not installed")
    profile.mkdir()
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in _PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    environment = os.environ | {"HOME": str(profile), "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}  # or the server stays
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    served = profile / "WebDriverBiDiServer.json"

    async def connect(port):
        client = aiohttp.ClientSession()
        return client, await client.ws_connect(f"ws://127.0.0.1:{port}/session", max_msg_size=0)

    try:
        address = wait_until(lambda: served.exists() and served.read_text(), "Firefox to start", 120)
        with asyncio.Runner() as runner:
            client, socket = runner.run(connect(json.loads(address)["ws_port"]))
            try:
                yield Firefox(socket, runner.run)
            finally:
                runner.run(client.close())
    finally:
        process.terminate()
        process.wait(60)
