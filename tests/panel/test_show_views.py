"""Patches, set lists, snapshots, mappings and tunings, made in Chromium while `rtfd run` plays."""

import math
import re

import yaml
from playwright.sync_api import expect

from tests.panel.fingers import PHONE, button
from tests.panel.running import RunningPanel, expect_echo
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.signals import gain_at

ODD_NAMES = ["../x", "CON", "<b>"]
TOO_SMALL = """() => [...document.querySelectorAll(":is(main, dialog) :is(button, input, select)")]
  .filter((it) => it.checkVisibility() && Math.min(it.offsetWidth, it.offsetHeight) < 44).map((it) => it.outerHTML)"""


def go(page, view):
    page.get_by_role("link", name=view, exact=True).click()


def name_it(page, opener, name):
    button(page, opener).click()
    page.get_by_role("dialog").get_by_label("Name", exact=True).fill(name)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_have_count(0)


def choose(page, **choices):
    for label, value in choices.items():
        page.get_by_role("combobox", name=label).select_option(value)


def save(page):
    expect(page.get_by_text("Not saved", exact=True)).to_be_attached()
    button(page, "Save").click()
    expect(page.get_by_text("Not saved", exact=True)).to_have_count(0)


def fits(page):
    assert not page.evaluate(TOO_SMALL)
    assert page.locator("main").evaluate("(it) => it.scrollWidth <= it.clientWidth")


def test_patches_are_tried_and_a_set_is_made_and_ordered(jack_server, patch, visit, own_config_folder):
    with RunningPanel(patch) as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#patches", **PHONE)
        expect(button(page, "mine")).to_have_attribute("aria-current", "true")
        fits(page)
        button(page, "Instruments").tap()
        expect(button(page, "Koto")).to_be_visible()
        expect(button(page, "Flanger")).to_have_count(0)
        search = page.get_by_role("searchbox")
        search.fill("FLANG")
        button(page, "Flanger").tap()
        expect(page.locator("h1")).to_have_text("Flanger")
        expect(search).to_have_value("FLANG")
        search.fill("mine")
        button(page, "mine").tap()
        expect_echo(tap, 20)

        name_it(page, "New patch", "<i>")
        expect(page).to_have_url(re.compile("#edit$"))
        go(page, "Set")
        name_it(page, "Make a set list", "../gig")
        for name in ODD_NAMES:
            name_it(page, "New song", name)
        button(page, "Add a song").tap()
        page.get_by_role("dialog").get_by_role("button", name="mine").tap()
        songs = page.locator(".rows b")
        expect(songs).to_have_text(["<i>", *ODD_NAMES, "mine"])
        fits(page)
        button(page, "Move mine up").press("Enter")
        expect(songs.nth(3)).to_have_text("mine")
        page.keyboard.press("Enter")  # The focus has gone up with it.
        expect(songs.nth(2)).to_have_text("mine")
        button(page, "Remove <i>").tap()
        name_it(page, "Rename CON", "nul")
        expect(songs).to_have_text(["../x", "mine", "nul", "<b>"])
        button(page, "Go to mine").tap()
        expect_echo(tap, 20)

        go(page, "Patches")
        search.fill("flanger")
        button(page, "Flanger").tap()
        button(page, "Cancel").tap()
        expect(page.locator("h1")).to_have_text("mine")
        assert not list(own_config_folder.rglob("*.yaml"))
        save(page)
    written = {yaml.safe_load(it.read_text())["name"]: it for it in own_config_folder.rglob("*.yaml")}
    assert set(written) == {"../gig", "../x", "nul", "<b>"}
    assert {it.parent for it in written.values()} == {own_config_folder / "rtfd" / "patches"}
    assert not {"con", "nul"} & {it.stem.casefold() for it in written.values()}


def test_snapshots_and_mappings_change_the_sound_and_the_file(jack_server, patch, visit):
    pedal = MidiSender(jack_server)
    with RunningPanel(patch) as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#snapshots", **PHONE)
        names, holdings = page.locator(".rows b"), page.locator(".holdings")
        expect(holdings).to_have_text(["echotime 60 ms"])
        pedal.send([0xB0, 11, 90])
        expect_echo(tap, 100)
        name_it(page, "New snapshot", "<b>")
        expect(holdings.last).to_contain_text("time 100 ms")
        fits(page)
        button(page, "Recall long").tap()
        expect_echo(tap, 60)
        pedal.send([0xB0, 11, 30])
        expect_echo(tap, 40)
        button(page, "Update long").tap()
        expect(holdings.first).to_contain_text("time 40 ms")
        name_it(page, "New snapshot", "CON")
        name_it(page, "Rename long", "../x")
        button(page, "Move <b> up").tap()
        expect(names).to_have_text(["<b>", "../x", "CON"])
        button(page, "Delete CON").tap()
        expect(names).to_have_text(["<b>", "../x"])

        go(page, "MIDI")
        words = page.locator(".rows small")
        expect(words).to_have_text(["Moves echo time from 10 ms to 137 ms"])
        button(page, "Change CC 11 to echo time").tap()
        fits(page)
        page.get_by_role("textbox", name="To", exact=True).fill("3 parsecs")
        choose(page, Curve="log", Channel="2")
        button(page, "Apply").tap()
        expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("parsecs")
        page.get_by_role("textbox", name="To", exact=True).fill("80")
        button(page, "Apply").tap()
        expect(words).to_have_text(["Moves echo time from 10 ms to 80 ms, on the log curve"])
        pedal.send([0xB1, 11, 127])
        pedal.send([0xB0, 11, 0])
        expect_echo(tap, 80)

        button(page, "Add by hand").tap()
        page.get_by_label("Number").fill("20")
        choose(page, Target="host.snapshot", Snapshot="<b>")
        button(page, "Add").tap()
        expect(words.last).to_have_text("Goes to the snapshot <b>")
        pedal.send([0xB0, 20, 127])
        expect_echo(tap, 100)

        button(page, "Learn").tap()
        page.get_by_role("searchbox").fill("trim byp")
        button(page, "trim bypass").tap()
        expect(page.get_by_text("Move the MIDI control for trim.bypass")).to_be_visible()
        pedal.send([0x90, 36, 100])
        pedal.send([0x80, 36, 0])
        expect(words.last).to_have_text("Switches trim bypass on and off")
        button(page, "Change Key 36, channel 1 to trim bypass").tap()
        choose(page, Control="cc", Switch="hold", Press="long", Channel="")
        button(page, "Apply").tap()
        expect(words.last).to_have_text("A long press sets trim bypass to on while down, and then puts it back")
        button(page, "Move CC 36 to trim bypass up").tap()
        expect(names).to_have_text(["CC 11, channel 2", "CC 36", "CC 20"])
        button(page, "Delete CC 20 to host snapshot").tap()
        expect(names).to_have_count(2)
        fits(page)
        save(page)
    saved = yaml.safe_load(patch.read_text())
    assert [(name, it["echo.time"]) for name, it in saved["snapshots"].items()] == [
        ("<b>", "100 ms"),
        ("../x", "40 ms"),
    ]
    assert saved["midi"] == [
        {"cc": 11, "channel": 2, "to": "echo.time", "range": ["10 ms", "80 ms"], "curve": "log"},
        {"cc": 36, "to": "trim.bypass", "switch": "hold", "press": "long"},
    ]
    assert "# short" in patch.read_text()


def test_a_tuning_is_chosen_shown_and_heard(jack_server, tmp_path, visit, own_config_folder):
    (tmp_path / "mine.yaml").write_text("nodes: {}\n")
    with RunningPanel(tmp_path / "mine.yaml") as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#tuning", **PHONE)

        def shows(key, hertz, equal):
            cents = f"{1200 * math.log2(hertz / equal):+.1f}".replace("-", "\N{MINUS SIGN}")
            expect(button(page, f"{key}, {cents} cents, {hertz:.5g} Hz")).to_be_visible()
            return button(page, f"{key}, {cents} cents, {hertz:.5g} Hz")

        def upload(label, name, text):
            page.get_by_role("button", name=label).tap()
            file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
            page.locator("input[type=file]").set_input_files(file)
            expect(page.get_by_role("dialog")).to_have_count(0)

        choose(page, Temperament="just")
        shows("C4", 440 * 3 / 5, 440 * 2 ** (-9 / 12))
        choose(page, Root="D")
        shows("D4", 440 * 2 / 3, 440 * 2 ** (-7 / 12))
        fits(page)
        page.get_by_label("Or equal steps").fill("19")
        page.keyboard.press("Enter")
        button(page, "Add a string").tap()
        expect(button(page, "Play chords")).to_be_visible()
        shows("C4", hertz := 440 * 2 ** (-9 / 19), equal := 440 * 2 ** (-9 / 12)).tap()

        def is_heard():
            sound = tap.capture(0.3)[:, 0]
            return gain_at(sound, hertz) > 1e-3 + 10 * gain_at(sound, equal)

        wait_until(is_heard, "the key's pitch")
        page.get_by_label("tuning a4 value").fill("432 Hz")
        page.keyboard.press("Enter")
        shows("C4", hertz * 432 / 440, equal * 432 / 440)

        upload("Or a Scala scale", "CON.scl", "! odd\n<b>Fifths</b>\n2\n3/2\n2/1\n")
        expect(page.get_by_text("<b>Fifths</b>")).to_be_visible()
        upload("Keyboard mapping", "../x.kbm", "3\n0\n127\n60\n60\n200\n2\n0\nx\n1\n")
        expect(button(page, "C♯4, silent")).to_be_visible()
        save(page)
    assert set(yaml.safe_load((tmp_path / "mine.yaml").read_text())["tuning"]) == {"a4", "scale", "keymap"}
    uploads = [it for it in own_config_folder.rglob("*") if it.suffix in (".scl", ".kbm")]
    assert [it.parent for it in uploads] == [own_config_folder / "rtfd" / "scales"] * 2
