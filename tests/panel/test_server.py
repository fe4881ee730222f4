"""What the panel refuses, and that the sound goes on."""

import asyncio
import http.client
import socket
from contextlib import closing
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.live.session import LiveSession, Options
from rtfd.panel.gate import Gate
from rtfd.panel.network import listen
from rtfd.panel.server import LARGEST_MESSAGE, MOST_PAGES, Panel
from tests.panel.running import RunningPanel, expect_echo
from tests.support.jack_clients import MidiSender, Tap
from tests.support.program import run_rtfd

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def status(host, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", host.port, timeout=30)
    connection.request("GET", path, headers=headers | (UPGRADE if path.startswith("/socket") else {}))
    try:
        return connection.getresponse().status
    finally:
        connection.close()


def converse(link, talk):
    """Run `talk(connect)`, where `await connect()` opens a socket as a page would."""

    async def run():
        async with asyncio.timeout(60), aiohttp.ClientSession() as session:
            await talk(lambda: session.ws_connect(link + "socket"))

    asyncio.run(run())


async def frame_where(page, condition):
    while True:
        frame = await page.receive_json()
        await page.send_json({"do": "seen", "frames": 1 << 30})
        if condition(frame):
            return frame


async def end_of(page):
    async for _ in page:
        pass


def test_foreign_sites_and_paths_are_refused(jack_server, patch):
    with RunningPanel(patch) as host:
        own, foreign = f"127.0.0.1:{host.port}", f"elsewhere.example:{host.port}"
        assert host.link == f"http://{own}/"
        for path, welcome in (("/", 200), ("/main.js", 200), ("/socket", 101)):
            assert status(host, path, Origin=f"http://{own}") == welcome
            assert status(host, path, Host=f"localhost:{host.port}") == welcome
            assert status(host, path, Host=foreign, Origin=f"http://{foreign}") == 403
            assert status(host, path, Host="localhost.elsewhere.example") == 403
            for origin in (f"http://{foreign}", "http://127.0.0.1:1", "null"):
                assert status(host, path, Origin=origin) == 403
        for path in ("/../server.py", "/%2e%2e/server.py", "/views/..%2f..%2fgate.py", f"/{patch}", "/views", "/%00"):
            assert status(host, path) == 404
        with socket.create_connection(("127.0.0.1", host.port)) as stranger:
            stranger.sendall(b"\x16\x03\x01 not HTTP\r\n\r\n")
            assert b" 400 " in stranger.recv(100)
        expect_echo(Tap(jack_server).connect(), 20)


def test_a_panel_on_the_network_wants_its_token(jack_server, patch, own_config_folder):
    with RunningPanel(patch, "--panel-host", "0.0.0.0") as host:
        query = urlsplit(host.link).query
        assert "█▀" in host.said
        assert (status(host, f"/?{query}"), status(host, f"/socket?{query}")) == (200, 101)
        for wrong in ("", "token=", query[:-1], query + "x", "token=%C3%A9"):
            assert (status(host, f"/?{wrong}"), status(host, f"/socket?{wrong}")) == (403, 403)
        assert status(host, f"/socket?{query}", Origin="http://elsewhere.example") == 403
        assert status(host, f"/socket?{query}", Host="elsewhere.example") == 403
        expect_echo(Tap(jack_server).connect(), 20)
    kept = own_config_folder / "rtfd" / "panel-token"
    assert kept.stat().st_mode & 0o077 == 0
    kept.unlink()
    assert not Gate("0.0.0.0", is_local=False).admits(query.removeprefix("token="))


def test_bad_messages_change_nothing(jack_server, patch):
    change = {"do": "set", "address": "echo.time", "value": "90 ms"}
    malformed = [
        "{",
        "[" * 4000,
        "null",
        '{"do": []}',
        '{"do": "set", "address": 1}',
        '{"do": "set", "address": "echo.nothing", "value": "1"}',
        '{"do": "set", "address": "echo.time", "value": "\\ud800"}',
        '{"do": "turn", "address": "echo.time", "position": NaN}',
        '{"do": "turn", "address": "echo.time"}',
        '{"do": "key", "key": 300, "velocity": 1}',
        '{"do": "learn", "address": "echo.max_time"}',
        '{"do": "curve", "reader": "sinc99999"}',
        '{"do": "save", "song": 1}',
    ]

    async def talk(connect):
        page = await connect()
        await page.send_json(change | {"song": 1})  # for a song that is not playing
        for text in malformed:
            await page.send_str(text)
            assert (await frame_where(page, lambda it: it["letters"]))["letters"][0]["isWarning"]
        await page.send_json(change | {"padding": "x" * LARGEST_MESSAGE})
        await end_of(page)
        assert page.close_code == aiohttp.WSCloseCode.MESSAGE_TOO_BIG

    with RunningPanel(patch) as host:
        converse(host.link, talk)
        expect_echo(Tap(jack_server).connect(), 20)


def test_stalled_pages_are_dropped_and_do_not_hold_up_another(jack_server, patch):
    async def talk(connect):
        page = await connect()
        stalled = asyncio.gather(*[end_of(await connect()) for _ in range(MOST_PAGES - 1)])
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await connect()
        async with aiohttp.request("HEAD", panel.links[0]) as answer:
            assert answer.headers["Panel-Full"] == "16"
        frames = []
        await frame_where(page, lambda it: frames.append(it) or stalled.done())
        assert len(frames) > 12, "it must get more than the stalled ones did"
        await page.send_json({"do": "set", "address": "echo.time", "value": "90 ms"})
        await frame_where(page, lambda it: it["topics"].get("=echo.time", {}).get("text") == "90 ms")
        await connect()

    with closing(LiveSession(rtfd.load(patch), Options())) as live, closing(Panel(live, 0)) as panel:
        live.start()
        converse(panel.links[0], talk)
        expect_echo(Tap(jack_server).connect(), 90)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(panel.links[0]).port))


async def ask(page, **command):
    await page.send_json(command | {"id": 7})
    frame = await frame_where(page, lambda it: any("reply" in letter for letter in it["letters"]))
    return next(it for it in frame["letters"] if "reply" in it)


def test_two_pages_and_a_text_editor_build_one_song(jack_server, patch, own_config_folder):
    async def talk(connect):
        one, other = await connect(), await connect()
        assert (await ask(one, do="add_node", type="gain", song=0))["made"] == "gain"
        assert (await ask(other, do="set", address="echo.time", value="30.125 ms", edit=True))["ok"]
        patch.write_text(before.replace("60 ms", "70 ms"))
        assert (await ask(other, do="rename_node", node="trim", name="<b>"))["ok"]
        assert "no node 'trim'" in (await ask(one, do="remove_node", node="trim"))["error"]
        assert not (await ask(one, do="move_node", node=["echo"]))["ok"]
        topics = (await (await connect()).receive_json())["topics"]
        assert topics["wiring"]["song"]["order"] == ["echo", "<b>", "gain"]
        assert topics["=echo.time"]["text"] == "30.125 ms" and topics["=echo.time"]["isEdited"]
        assert topics["unsaved"]["files"] == [{"file": "mine.yaml", "isNew": False, "isShipped": False}]
        assert topics["mappings"][0]["fields"]["range"] == ["10 ms", "137 ms"]
        assert topics["pitches"]["hertz"][69] == 440 and set(topics["pitches"]["cents"]) == {0}
        await ask(one, do="set", address="host.level", value="-6 dB", edit=True)
        assert "Not kept: host.level" in (await ask(one, do="save"))["notice"]
        assert (await ask(one, do="save"))["notice"].startswith("There was nothing to save.")
        listed = {it["patch"]: it for it in (await ask(one, do="patches"))["patches"]}
        assert (listed["hall"]["family"], listed["demo-set"]["family"]) == ("delays", "sets")
        assert {"type": "lfo", "family": "modulators"}.items() <= next(
            it for it in (await ask(one, do="types"))["types"] if it["type"] == "lfo"
        ).items()
        assert not (await ask(one, do="open", patch=str(patch.with_name("other.yaml"))))["ok"]
        assert (await ask(one, do="open", patch="slapback"))["ok"]
        assert (await ask(one, do="open", patch=str(patch)))["ok"]

    before = patch.read_text()
    patch.with_name("other.yaml").write_text(before)
    with RunningPanel(patch) as host:
        converse(host.link, talk)
    after = before.replace("60 ms", "70 ms").replace("20 ms", "30.125 ms")
    assert patch.read_text() == after.replace("trim: {type: gain}", '"<b>": {type: gain}\n  gain: {type: gain}')


def test_an_upload_is_checked_capped_and_behind_the_gate(jack_server, own_config_folder, tmp_path):
    def post(path, body, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", host.port, timeout=30)) as connection:
            connection.request("POST", path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read().decode()

    async def talk(connect):
        page = await connect()
        assert (await ask(page, do="files", kind="response"))["files"] == ["x.wav"]
        assert (await ask(page, do="add_node", type="convolver", file="x.wav"))["ok"]
        assert (await ask(page, do="save"))["ok"]

    soundfile.write(tmp_path / "it.wav", np.eye(1, 2000, 480)[0], 48000)
    wave, patch = (tmp_path / "it.wav").read_bytes(), own_config_folder / "rtfd" / "patches" / "mine.yaml"
    patch.parent.mkdir(parents=True)
    patch.write_text("nodes: {}\n")
    with RunningPanel(patch) as host:
        assert post("/upload/response?name=y.wav", b"x", Origin="http://elsewhere.example")[0] == 403
        assert post("/upload/effect?name=y.py", b"x")[0] == 404
        assert post("/upload/response?name=y.wav", wave[:20])[0] == 400
        assert post("/upload/scale?name=y.scl", b"", **{"Content-Length": str(2 << 20)})[0] == 413
        assert post("/upload/response?name=..%2F..%2Fx.wav", wave) == (200, '{"file": "x.wav"}')
        converse(host.link, talk)
        expect_echo(Tap(jack_server).connect(), 10)
    assert patch.read_text() == "nodes:\n  convolver: {type: convolver, file: ../responses/x.wav}\n"


def test_with_no_patch_it_is_silent_until_a_page_makes_one(jack_server):
    async def talk(connect):
        page = await connect()
        assert (await page.receive_json())["topics"]["files"]["show"] is None
        assert not (await ask(page, do="add_node", type="delay"))["ok"]
        assert (await ask(page, do="new", name="Mine"))["ok"]
        assert (await ask(page, do="add_node", type="delay"))["ok"]
        assert (await ask(page, do="set", address="delay.time", value="30 ms", edit=True))["ok"]

    assert "--panel" in run_rtfd("run", status=2).stderr
    with RunningPanel("--block=128") as host:
        tap = Tap(jack_server).connect()
        assert not tap.play(np.full(2000, 0.5)).any()
        converse(host.link, talk)
        expect_echo(tap, 30)


def test_a_page_chooses_channels_and_a_bad_choice_leaves_the_sound_and_the_draft(jack_server, patch):
    async def talk(connect):
        page = await connect()
        await ask(page, do="set_value", address="echo.time", value="40 ms")
        listed = await ask(page, do="devices")
        output = listed["chosen"]["output"]
        assert output in [it["device"] for it in listed["devices"]]
        assert [it["isConnected"] for it in listed["midi"]] == [True]
        answer = await ask(page, do="choose_device", output=output, input=listed["chosen"]["input"], in_channels=[1, 2])
        assert answer["chosen"]["in_channels"] == [1, 2]
        for bad in ({"output": "none such"}, {"out_channels": [200]}, {"block": 0}):
            assert not (await ask(page, do="choose_device", **bad))["ok"]
        assert (await ask(page, do="choose_device", in_channels=[1]))["ok"]
        assert (await ask(page, do="save"))["ok"]

    MidiSender(jack_server)
    with RunningPanel(patch) as host:
        converse(host.link, talk)
        expect_echo(Tap(jack_server).connect(), 40)
    assert "time: 40 ms" in patch.read_text()


def test_a_panel_that_cannot_listen_says_why(jack_server, patch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on port {port}" in run_rtfd("run", patch, "--panel", port, status=1).stderr
    with pytest.raises(rtfd.InputError, match="no port 70000"):
        listen("127.0.0.1", 70000)
    assert "needs a port" in run_rtfd("run", patch, "--panel-host", "0.0.0.0", status=2).stderr
