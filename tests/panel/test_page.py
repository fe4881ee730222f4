"""The page in Chromium, against `rtfd run` on a real JACK server."""

import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from rtfd.nodes import node_types
from tests.panel.fingers import button
from tests.panel.running import RunningPanel, expect_echo
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.signals import RATE, noise, sine

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
MARKUP = "<img src=x onerror=alert(1)>"


def field(page, address):
    return page.get_by_label(f"{address} value", exact=True)


def enter(page, address, text):
    field(page, address).fill(text)
    field(page, address).press("Enter")


def drag(page, knob, upward):
    knob.hover()
    box = knob.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - upward, steps=4)
    page.mouse.up()


def test_dragging_typing_keys_and_reset_change_the_sound(jack_server, patch, visit):
    with RunningPanel(patch) as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#edit")
        knob = page.get_by_role("slider", name="trim level")
        expect_echo(tap, 20)
        drag(page, knob, upward=-55)  # a quarter of the 72 dB
        expect(knob).to_have_attribute("aria-valuetext", "-18 dB")
        expect_echo(tap, 20, level=0.5 * 10 ** (-18 / 20))
        knob.press("PageUp")
        expect(field(page, "trim level")).to_have_value("-10.8 dB")
        button(page, "Reset trim level").click()
        expect_echo(tap, 20)

        field(page, "echo time").click()
        page.keyboard.type("45\n")
        expect_echo(tap, 45)
        enter(page, "echo time", "45 parsecs")
        expect(page.get_by_role("status")).to_contain_text("echo.time: '45 parsecs' has the unknown unit")
        expect(field(page, "echo time")).to_have_value("45 ms")
        expect_echo(tap, 45)


def test_a_cc_moves_a_knob_and_learning_and_saving_keep_the_comments(jack_server, patch, visit):
    pedal, before = MidiSender(jack_server), patch.read_text()
    with RunningPanel(patch) as host:
        page = visit(host.link + "#edit")
        knob, learn = page.get_by_role("slider", name="echo time"), button(page, "Learn trim level")
        pedal.send([0xB0, 11, 90])
        expect(knob).to_have_attribute("aria-valuetext", "100 ms")
        expect(knob).to_have_attribute("aria-valuenow", "61")  # on a log taper from 1 ms to 2 s

        button(page, "Learn echo mix").click()
        button(page, "Cancel").click()
        expect(button(page, "Cancel")).to_be_hidden()
        learn.click()
        expect(learn).to_have_attribute("aria-pressed", "true")
        pedal.send([0xB0, 21, 64])
        expect(learn).to_have_text("CC 21")
        assert patch.read_text() == before
        pedal.send([0xB0, 21, 0])
        expect(field(page, "trim level")).to_have_value("-60 dB")
        enter(page, "echo time", "1/16")
        expect(field(page, "echo time")).to_have_value("1/16")
        expect(page.locator(".saving").get_by_text("Not saved")).to_be_visible()
        button(page.locator(".saving"), "Save").click()
        expect(page.locator(".saving").get_by_text("Not saved")).to_be_hidden()
    learned = before.replace("snapshots:", "  - {cc: 21, channel: 1, to: trim.level}\nsnapshots:")
    assert patch.read_text() == learned.replace("20 ms", "1/16").replace("gain}", "gain, level: -60 dB}")


def test_a_phone_works_a_set_list_by_touch(jack_server, patch, tmp_path, visit):
    (tmp_path / "second.yaml").write_text("{name: Second, nodes: {echo: {type: delay, time: 70 ms}}}")
    (tmp_path / "set.yaml").write_text("setlist: [mine.yaml, second.yaml]")
    with RunningPanel(tmp_path / "set.yaml") as host:
        tap, page = Tap(jack_server).connect(), visit(host.link, **PHONE)
        page.get_by_role("button", name="Next Second").tap()
        expect(page.locator("h1")).to_have_text("Second")
        expect_echo(tap, 70)
        page.get_by_role("switch", name="echo").tap()
        expect_echo(tap, 0)
        page.get_by_role("region", name="Set list").get_by_text("mine").tap()
        expect_echo(tap, 20)
        page.get_by_role("switch", name="Mute").tap()
        expect_echo(tap, 20, level=0)

        def has_a_new_tempo():
            button(page, "Tap").tap()
            page.wait_for_timeout(300)
            return field(page, "tempo").input_value() != "120 BPM"

        wait_until(has_a_new_tempo)


def test_the_page_reconnects_after_the_host_restarts_even_with_a_token(jack_server, patch, visit):
    options = "--panel-host", "0.0.0.0"
    with RunningPanel(patch, *options) as host:
        page = visit(re.sub(r"//[^:]+", "//127.0.0.1", host.link) + "#edit")
    expect(page.get_by_text("No connection")).to_be_visible()
    patch.write_text(patch.read_text().replace("20 ms", "30 ms"))
    with RunningPanel(patch, *options, port=host.port):
        expect(field(page, "echo time")).to_have_value("30 ms")
        expect(page.get_by_text("No connection")).to_be_hidden()
        enter(page, "echo time", "50 ms")
        expect_echo(Tap(jack_server).connect(), 50)


def test_markup_in_a_patch_shows_as_text(jack_server, tmp_path, visit):
    song = tmp_path / "song.yaml"
    song.write_text(f'{{name: "{MARKUP}", nodes: {{g: {{type: gain}}}}, snapshots: {{"{MARKUP}": {{g.bypass: on}}}}}}')
    (tmp_path / "set.yaml").write_text(f'{{name: "{MARKUP}", setlist: [song.yaml, song.yaml]}}')
    with RunningPanel(tmp_path / "set.yaml") as host:
        page = visit(host.link)
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.get_by_text(MARKUP)).to_have_count(6)  # song, set, next, snapshot, and two in the list
        song.write_text(f'nodes: {{g: {{type: "{MARKUP}"}}}}')
        expect(page.locator(".banner.caution")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0


def test_the_keyboard_plays_and_panic_and_a_closed_page_end_its_notes(jack_server, tmp_path, visit):
    (tmp_path / "long.yaml").write_text("nodes: {s: {type: string, decay: 30 s, decay_tracking: 0, brightness: 0%}}")
    with RunningPanel(tmp_path / "long.yaml") as host:
        tap, page = Tap(jack_server).connect(), visit(host.link)

        def pitch():
            heard = tap.capture(0.2)[:, 0]
            return 5 * np.argmax(np.abs(np.fft.rfft(heard))) if np.abs(heard).max() > 1e-4 else None

        page.get_by_role("switch", name="Keys").click()
        page.keyboard.down("h")
        wait_until(lambda: pitch() == 220, "A3")
        button(page, "Panic").click()
        wait_until(lambda: pitch() is None, "silence", 15)
        button(page, "A4").hover(position={"x": 20, "y": 120})
        page.mouse.down()
        wait_until(lambda: pitch() == 440, "A4")
        page.close()
        wait_until(lambda: pitch() is None, "silence", 15)


def test_the_pictures_show_the_sound_the_delay_the_reader_and_the_pitch(jack_server, patch, tmp_path, visit):
    soundfile.write(tmp_path / "in.wav", sine(880 * 2 ** (20 / 1200), 120), RATE)
    with RunningPanel(patch, "--input", tmp_path / "in.wav") as host:
        page = visit(host.link + "#edit")

        def spectrum_peak():
            points = re.findall(r"([\d.]+) (\d+)", page.locator(".spectrum .area").get_attribute("d"))
            x, y = min(((float(x), int(y)) for x, y in points), key=lambda it: it[1])
            return 30 * (20000 / 30) ** (x / 1000), -y / 10

        wait_until(lambda: spectrum_peak() == pytest.approx((890, -6), rel=0.05, abs=1.5))
        expect(page.get_by_role("meter", name="Out")).to_have_attribute("aria-valuenow", "-6")
        expect(page.locator(".delays")).to_have_text("20.0 ms")
        readers = page.get_by_role("region", name="Reader error")
        expect(readers).to_contain_text("lagrange5 errs by under -60 dB up to 6 kHz")
        button(page, "linear").click()
        expect(readers).to_contain_text("linear errs by under -60 dB up to 680 Hz. Dashed: lagrange5")
        expect(page.get_by_role("combobox", name="echo reader")).to_have_value("linear")

        page.get_by_role("switch", name="Tuner", exact=True).first.click()
        expect(page.locator(".tuner")).to_contain_text(re.compile(r"A5.*\+20\.0 cents"))
        expect(page.get_by_role("meter", name="Out")).to_have_attribute("aria-valuenow", "-60")


def test_the_rotors_follow_a_change_of_speed(jack_server, visit):
    with RunningPanel("leslie") as host:
        page = visit(host.link)
        horn = page.get_by_role("img", name="The horn", include_hidden=True)
        angles = set()
        wait_until(lambda: angles.add(horn.locator("svg").get_attribute("style")) or len(angles) > 3, "a turning horn")
        button(page, "stop").click()
        expect(button(page, "stop")).to_have_attribute("aria-pressed", "true")
        expect(horn).to_have_text("horn 0 rpm")


def test_every_parameter_of_every_node_has_a_labelled_control_that_fits_a_phone(jack_server, tmp_path, visit):
    (tmp_path / "all.yaml").write_text("nodes:\n" + "".join(f"  {it}: {{type: {it}}}\n" for it in node_types()))
    addresses = {f"{name}.{it}" for name, kind in node_types().items() for it in kind.parameters}
    with RunningPanel(tmp_path / "all.yaml") as host:
        page = visit(host.link + "#edit", **PHONE)
        worked = ":is(input, select, [role=switch], button:not(.learn))[aria-label]"
        controls = page.locator(f"[data-address]:has({worked})")
        assert addresses <= set(controls.evaluate_all("all => all.map(it => it.dataset.address)"))
        enter(page, "sympathetic notes", "62, f#4")
        expect(field(page, "sympathetic notes")).to_have_value("D4 F#4")
        for view in ("Edit", "Play"):
            page.get_by_role("link", name=view).tap()
            expect(page.locator("main")).to_have_class(view.lower())
            for part in ("header", "main"):
                assert page.locator(part).evaluate("it => it.scrollWidth") <= 360


def test_five_pages_cost_no_frame_and_follow_each_other(jack_server, patch, visit):
    with RunningPanel(patch) as host:
        tap, audio = Tap(jack_server).connect(), noise(1)
        expect_echo(tap, 20)
        alone = tap.play(audio)
        pages = [visit(host.link + view, **PHONE) for view in ("#play", "#edit", "#play", "#edit", "#play")]
        np.testing.assert_array_equal(tap.play(audio), alone)
        np.testing.assert_allclose(alone[960:, 0], audio[:-960], atol=1e-6)
        button(pages[0], "long").click()
        for page in pages:
            expect(page.locator(".options [aria-pressed=true]").first).to_have_text("long")
        expect(field(pages[1], "echo time")).to_have_value("60 ms")


def test_a_master_that_is_turned_down_shows_in_every_view_and_fits_a_phone(jack_server, patch, visit):
    with RunningPanel(patch, "--set", "host.input_level=-120 dB", "--set", "host.level=-12 dB") as host:
        page = visit(host.link, **PHONE)
        expect(page.locator("header .turned-down")).to_have_text(["▼ OFF", "▼ -12 dB"])
        assert page.locator("header").evaluate("it => it.scrollWidth <= it.clientWidth")
        enter(page, "host level", "0 dB")
        expect(page.locator("header .turned-down")).to_have_text(["▼ OFF", ""])
        page.get_by_role("switch", name="Bypass", exact=True).click()
        page.get_by_role("link", name="Edit").click()
        expect(page.get_by_role("switch", name="host bypass")).to_be_checked()


def test_the_nodes_before_and_after_a_song_are_shown_in_order_and_turned(jack_server, patch, visit):
    patch.with_name("front.yaml").write_text("nodes: {boost: {type: gain}}")
    patch.with_name("back.yaml").write_text("nodes: {trim: {type: gain}, last: {type: gain}}")
    patch.with_name("set.yaml").write_text("{before: front.yaml, after: back.yaml, setlist: [mine.yaml]}")
    with RunningPanel(patch.with_name("set.yaml")) as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#edit")
        expect(page.locator(".flow .box b")).to_have_text(["boost", "echo", "trim", "trim (after)", "last"])
        expect(page.locator(".node h2")).to_contain_text(["boost", "echo", "trim", "last", "host"])
        enter(page, "boost level", "50%")
        enter(page, "last level", "50%")
        expect_echo(tap, 20, level=0.125)
        button(page, "Reset last level").click()
        expect_echo(tap, 20, level=0.25)


def test_a_looper_is_worked_from_the_play_view(jack_server, visit):
    with RunningPanel("looper") as host:
        page = visit(host.link, **PHONE)
        for press, mode in [("Record", "recording"), ("Play", "playing"), ("Overdub", "overdubbing")]:
            button(page, press).tap()
            expect(page.locator(".looper").get_by_role("status")).to_have_text(mode)
            page.wait_for_timeout(100)
