"""Undo, Save and recovery, from the page. What it says must be what the files hold."""

import signal

import soundfile
from playwright.sync_api import expect

from tests.panel.fingers import PHONE, Fingers
from tests.panel.running import RunningPanel
from tests.panel.test_page import button, enter, field
from tests.support.signals import RATE, sine

SONG = "# Mine\nnodes:\n  echo: {type: delay, time: 20 ms}  # short\n  hall: {type: reverb}\n"


def test_what_save_says_is_what_it_does(jack_server, tmp_path, own_config_folder, visit):
    (song := tmp_path / "mine.yaml").write_text(SONG)
    with RunningPanel(song, "--set", "echo.feedback=10%") as host:
        page = visit(host.link + "#edit", **PHONE)
        fingers, state, toast = Fingers(page), page.locator(".saving small"), page.locator(".toast[role=status]")
        save, time = page.locator(".saving .save"), field(page, "echo time")

        enter(page, "host level", "-6")
        page.get_by_role("switch", name="hall freeze").tap()
        expect(page.get_by_role("switch", name="hall freeze")).to_be_checked()
        expect(state).to_have_text("")
        fingers.tap(save)
        expect(toast).to_contain_text("There was nothing to save. Not kept:")
        button(page, "More").tap()
        expect(page.locator(".account li")).to_have_count(3)
        for words in ("host.level: -6 dB (a master", "echo.feedback: 10% (given with --set)", "hall.freeze: true (a"):
            expect(page.locator(".account")).to_contain_text(words)
        page.keyboard.press("Escape")
        expect(button(page, "More")).to_be_focused()
        assert song.read_text() == SONG

        expect(page.locator(".shield")).to_have_count(0)
        time.fill("45 parsecs")
        fingers.tap(save)
        expect(toast).to_contain_text("unknown unit")
        time.fill("45")
        fingers.tap(save)
        expect(toast).to_contain_text("Saved")
        expect(state).to_have_text("")
        assert song.read_text() == (saved := SONG.replace("20 ms", "45 ms"))

        enter(page, "echo time", "60")
        expect(state).to_have_text("Not saved")
        for keys, shown in [("Control+z", "45 ms"), ("Control+Shift+z", "60 ms")]:
            page.keyboard.press(keys)
            expect(time).to_have_value(shown)
        button(page, "More").tap()
        expect(page.locator(".account")).to_contain_text("Save writes the edits tomine.yaml")
        button(page, "Revert").tap()
        expect(time).to_have_value("45 ms")
        expect(state).to_have_text("")
        button(page, "Undo").tap()
        expect(time).to_have_value("60 ms")

        page.keyboard.press("Control+Shift+s")
        page.get_by_label("Name", exact=True).fill("hall")
        page.keyboard.press("Enter")
        button(page.get_by_role("dialog", name="Replace it?"), "Cancel").tap()
        page.get_by_label("Name", exact=True).fill("../<b>")
        page.keyboard.press("Enter")
        expect(page.locator(".saving h1")).to_have_text("../<b>")
        expect(state).to_have_text("")
    (copy,) = own_config_folder.rglob("*.yaml")
    assert copy.parent.name == "patches"
    assert "time: 60 ms}  # short" in copy.read_text()
    assert song.read_text() == saved


def test_a_lost_device_shows_no_pitch_and_a_crash_loses_no_edit(start_jack, patch, tmp_path, visit):
    server = start_jack(synchronous=False)
    soundfile.write(tmp_path / "in.wav", sine(880, 60), RATE)
    with RunningPanel(patch, "--input", tmp_path / "in.wav") as host:
        page = visit(host.link + "#edit")
        enter(page, "echo time", "75")
        expect(button(page, "Undo")).to_have_attribute("title", "Undo: Set echo.time")
        page.get_by_role("switch", name="Tuner", exact=True).click()
        expect(page.locator(".tuner .note")).to_have_text("A5")
        server.kill()
        expect(page.locator(".tuner .figures")).to_have_text("There is no input.")
        expect(page.locator(".tuner .needle")).to_be_hidden()
        page.keyboard.press("Escape")
        field(page, "trim level").fill("-1")
        host.stop(signal.SIGKILL)
    expect(page.get_by_text("No connection")).to_be_visible()
    start_jack()
    with RunningPanel(patch, port=host.port):
        expect(field(page, "echo time")).to_have_value("20 ms")
        expect(field(page, "trim level")).to_be_focused()
        page.keyboard.type("2\n")
        expect(field(page, "trim level")).to_have_value("-12 dB")
        button(page, "Recover…").click()
        button(page, "Recover mine").click()
        button(page.get_by_role("dialog", name="Save first?"), "Save").click()
        expect(field(page, "echo time")).to_have_value("75 ms")
        expect(field(page, "trim level")).to_have_value("-12 dB")
        expect(page.locator(".saving small")).to_have_text("Not saved")
        expect(page.locator(".offer")).to_be_hidden()
