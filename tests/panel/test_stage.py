"""What a player's hands and feet do to the page in a show. One host serves every test here."""

import sys
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.panel.fingers import PHONE, Fingers, middle
from tests.panel.running import RunningPanel
from tests.panel.test_page import button, enter, field
from tests.support.jack import JackServer

pytestmark = [pytest.mark.live, pytest.mark.skipif(sys.platform != "linux", reason="the live tests need Linux")]

FIRST = """name: First
nodes:
  hum: {type: drone, latch: on}
  extraordinarily_boosted: {type: gain}
  supercalifragilisticexpialidocious: {type: gain}
  near: {type: delay, time: 40 cm}
  far: {type: delay, time: 3 m}
  synced: {type: delay, time: 2 beats, max_time: 9 s}
  rotor: {type: leslie}
  echo: {type: delay, time: 20 ms}
midi: [{cc: 1, to: rotor.speed}]
snapshots: {verse: {echo.bypass: on}, Donaudampfschifffahrtsgesellschaftskapitaen: {echo.bypass: off}}
"""
_RESET = """async () => {
  const { ask } = await import("/link.js");
  const start = { "host.level": "-30 dB", "host.mute": "off", "host.tuner": "off", "host.panic": "on", tempo: "120" };
  await ask({ do: "revert" }, { isQuiet: true });
  for (const [address, value] of Object.entries(start)) await ask({ do: "set", address, value, edit: false });
}"""


@pytest.fixture(scope="module")
def rig(browser, tmp_path_factory):
    folder, server = tmp_path_factory.mktemp("stage"), JackServer()
    (folder / "first.yaml").write_text(FIRST)
    for name in ("Second", "Third"):
        (folder / f"{name}.yaml").write_text(f"{{name: {name}, nodes: {{echo: {{type: delay}}}}}}")
    (folder / "set.yaml").write_text("setlist: [first.yaml, Second.yaml, Third.yaml]")
    with ExitStack() as stack:
        stack.callback(server.close)
        server.start()
        with pytest.MonkeyPatch.context() as variables:
            variables.setenv("JACK_DEFAULT_SERVER", server.name)
            variables.setenv("XDG_STATE_HOME", str(folder))
            host = stack.enter_context(RunningPanel(folder / "set.yaml"))
        page = stack.enter_context(browser.new_page(**PHONE))
        page.goto(host.link)
        yield page, server


@pytest.fixture
def page(rig):
    """On a phone, in the Play view of the first song, at -30 dB."""
    page, errors = rig[0], []
    page.on("pageerror", note := lambda error: errors.append(error.stack))
    page.set_viewport_size(PHONE["viewport"])
    page.get_by_role("link", name="Play").tap()
    page.get_by_role("region", name="Set list").get_by_text("First").dispatch_event("click")
    expect(page.locator("h1")).to_have_text("First")
    page.evaluate(_RESET)
    page.get_by_role("switch", name="Keys").set_checked(False)
    expect(field(page, "host level")).to_have_value("-30 dB")
    expect(page.locator(".shield")).to_have_count(0)
    yield page
    page.remove_listener("pageerror", note)
    assert not errors


def switch(page, name):
    return page.get_by_role("switch", name=name, exact=True)


def settle(page):
    """Whatever the page has sent, or is about to, has been done and shown."""
    page.wait_for_timeout(200)
    for _ in range(2):
        page.evaluate("import('/link.js').then(it => it.ask({do: 'files', kind: 'keymap'}))")


def edit(page):
    page.get_by_role("link", name="Edit", exact=True).tap()
    expect(page.locator("main")).to_have_class("edit")


@pytest.mark.parametrize("held", ["C3", "the title"])
def test_buttons_work_while_another_finger_is_down(page, held):
    fingers = Fingers(page)
    switch(page, "Keys").tap()
    fingers.tap(button(page, "E3"))
    expect(button(page, "E3")).to_contain_class("down")
    resting = fingers.press(button(page, held) if held == "C3" else page.locator("h1"))
    fingers.tap(switch(page, "Mute"))
    expect(switch(page, "Mute")).to_be_checked()
    fingers.tap(switch(page, "hum"))
    expect(switch(page, "hum")).not_to_be_checked()
    fingers.tap(switch(page, "hum"))
    expect(switch(page, "hum")).to_be_checked()
    fingers.swipe(switch(page, "Mute"), 0, 40)
    fingers.tap(page.locator(".next"))
    expect(page.locator("h1")).to_have_text("Second")
    fingers.lift(resting)
    settle(page)
    expect(switch(page, "Mute")).to_be_checked()


def test_a_latched_drone_lights_its_key_until_a_panic_beside_another_finger(page):
    fingers = Fingers(page)
    switch(page, "Keys").tap()
    fingers.tap(button(page, "E3"))
    settle(page)
    expect(page.locator(".keys .down")).to_have_attribute("aria-label", "E3")
    resting = fingers.press(page.locator("h1"))
    fingers.tap(button(page, "Panic"))
    expect(page.locator(".keys .down")).to_have_count(0)
    fingers.lift(resting)


def test_scrolling_never_changes_the_sound_and_a_sideways_slide_turns_a_knob(page):
    page.set_viewport_size({"width": 390, "height": 500})
    fingers, knob = Fingers(page), page.get_by_role("slider", name="host level")
    for start in (button(page, "Tap"), button(page, "Tap"), knob, switch(page, "echo"), button(page, "fast")):
        start.evaluate("it => it.scrollIntoView({block: 'center'})")
        top = start.bounding_box()["y"]
        finger = fingers.press(start)
        fingers.slide(finger, 30, -100)
        page.wait_for_timeout(120)  # or the page would fly on
        assert start.bounding_box()["y"] < top - 20
        fingers.lift(finger)
    settle(page)
    expect(field(page, "tempo")).to_have_value("120 BPM")
    expect(field(page, "host level")).to_have_value("-30 dB")
    expect(switch(page, "echo")).to_be_checked()
    expect(button(page, "fast")).to_have_attribute("aria-pressed", "false")
    fingers.swipe(knob, -120, 0)
    expect(field(page, "host level")).not_to_have_value("-30 dB")
    assert float(field(page, "host level").input_value().split()[0]) < -30


def test_no_slip_throws_the_level_up_and_up_never_means_down(page):
    knob = page.get_by_role("slider", name="host level")
    for key in ("Backspace", "Delete", "End"):
        knob.press(key)
    knob.dblclick()
    enter(page, "host level", "20")
    expect(page.get_by_role("dialog")).to_contain_text("host.level is at -30 dB")
    settle(page)
    expect(field(page, "host level")).to_have_value("-30 dB")
    button(page, "\N{MINUS SIGN}20 dB").tap()
    expect(field(page, "host level")).to_have_value("-20 dB")
    enter(page, "host level", "+6")
    expect(field(page, "host level")).to_have_value("6 dB")
    knob.press("ArrowUp")
    settle(page)
    expect(field(page, "host level")).to_have_value("6 dB")


def test_a_double_tap_is_one_step_and_goes_through_nothing(page):
    fingers = Fingers(page)
    switch(page, "Tuner").tap()
    expect(page.locator(".tuner")).to_be_visible()
    place = middle(button(page, "Close the tuner"))
    page.locator("main").evaluate("it => { it.taps = 0; it.onpointerdown = () => it.taps++ }")
    # The host is slowed by other tests, and the taps must not be: here the page's clock stands still.
    page.evaluate("() => { window.timer = setTimeout; window.setTimeout = (job, ms) => timer(job, ms + 60000) }")
    try:
        fingers.tap(place)
        expect(page.locator(".tuner")).to_be_hidden()
        fingers.tap(place)
        assert page.locator("main").evaluate("it => it.taps") == 0
        fingers.tap(place := middle(page.locator(".next")))
        expect(page.locator("h1")).to_have_text("Second")
        fingers.tap(place)
        settle(page)
        expect(page.locator("h1")).to_have_text("Second")
    finally:
        page.evaluate("() => { window.setTimeout = timer }")
        page.locator(".shield").evaluate_all("all => all.forEach(it => it.remove())")


def test_a_page_turning_pedal_works_whatever_was_touched_last(page):
    title = page.locator("h1")
    switch(page, "Mute").tap()
    for key, song in [("Space", "Second"), ("PageDown", "Third"), ("ArrowLeft", "Second"), ("PageUp", "First")]:
        page.keyboard.press(key)
        expect(title).to_have_text(song)
    expect(switch(page, "Mute")).to_be_checked()
    page.get_by_role("slider", name="host level").tap()
    page.keyboard.press("ArrowDown")
    expect(title).to_have_text("Second")
    enter(page, "tempo", "90")
    page.keyboard.press("ArrowUp")
    expect(title).to_have_text("First")
    expect(field(page, "host level")).to_have_value("-30 dB")
    page.locator(".next").focus()
    for song in ("Second", "Third"):
        page.keyboard.down("Enter")
        expect(title).to_have_text(song)
        page.keyboard.down("Enter")  # held, it repeats
        page.keyboard.up("Enter")
        settle(page)
        expect(title).to_have_text(song)
        expect(page.locator(".next")).to_be_focused()


def test_an_editor_is_told_of_turned_values_that_a_change_of_song_drops(page):
    switch(page, "hum").tap()
    expect(switch(page, "hum")).not_to_be_checked()
    page.evaluate("location.hash = 'devices'")
    expect(page.locator(".saving small")).to_have_text("Not saved")
    page.evaluate("import('/link.js').then(it => it.set('host.next'))")
    expect(page.locator(".toast[role=status]")).to_have_text("What was turned in First was not saved: hum.bypass.")


def test_keys_play_from_a_field_and_escape_closes_the_tuner(page):
    switch(page, "Keys").tap()
    field(page, "tempo").tap()
    page.keyboard.type("9a0\n")
    expect(field(page, "tempo")).to_have_value("90 BPM")
    enter(page, "host level", "-40 dB")
    page.keyboard.press("d")
    expect(field(page, "host level")).to_have_value("-40 dB")
    settle(page)
    assert page.locator(".keys .down").evaluate_all("all => all.map(it => it.ariaLabel)") == ["C3", "E3"]
    switch(page, "Tuner").tap()
    expect(page.locator(".tuner")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator(".tuner")).to_be_hidden()


def test_a_value_keeps_its_digits_its_unit_and_its_way_back_to_auto(page):
    edit(page)
    for address, typed, shown in [
        ("echo time", "1234.5", "1234.5 ms"),
        ("near time", "55", "55 cm"),
        ("far time", "4.5", "4.5 m"),
        ("synced time", "3", "3 beats"),
        ("synced max time", "auto", "auto"),
    ]:
        enter(page, address, typed)
        settle(page)
        expect(field(page, address)).to_have_value(shown)


def test_half_a_value_outlasts_a_redraw_and_a_reload_and_is_not_sent(page):
    edit(page)
    field(page, "echo time").fill("12")
    page.evaluate("import('/link.js').then(it => it.ask({do: 'add_snapshot', name: 'bridge'}))")
    settle(page)
    page.reload()
    expect(field(page, "echo time")).to_be_focused()
    expect(page.get_by_role("slider", name="echo time")).to_have_attribute("aria-valuetext", "20 ms")
    page.keyboard.type("3\n")
    expect(page.get_by_role("slider", name="echo time")).to_have_attribute("aria-valuetext", "123 ms")


def test_the_play_view_fits_its_screens_and_breaks_no_word(page):
    broken = """all => all.flatMap(it => [...it.childNodes].filter(word => {
      const range = new Range();
      range.selectNodeContents(word);
      return new Set([...range.getClientRects()].map(box => box.top)).size > 1 && !word.data.trim().includes(" ");
    }).map(word => word.data))"""
    assert page.locator(".stomp b, .options span").evaluate_all(broken) == []
    assert page.locator("main").evaluate("it => it.scrollWidth") <= 390
    page.set_viewport_size({"width": 1280, "height": 800})
    for it in (button(page, "fast"), switch(page, "echo")):
        expect(it).to_be_in_viewport(ratio=1)
    page.set_viewport_size({"width": 667, "height": 320})
    switch(page, "Keys").tap()
    switch(page, "Tuner").tap()
    expect(page.locator(".tuner")).to_be_visible()
    header, keys = page.locator("header").bounding_box(), page.locator(".keyboard").bounding_box()
    for part in page.locator(".tuner > *").all():
        box = part.bounding_box()
        assert header["height"] <= box["y"] <= keys["y"] - box["height"]


def test_the_seventeenth_page_is_told_why_and_connects_when_there_is_room(page, browser):
    page.evaluate("""() => Promise.all((window.others = Array.from({length: 15}, () => {
      const socket = new WebSocket(`ws://${location.host}/socket`);
      socket.onmessage = () => socket.send(JSON.stringify({do: "seen", frames: 1e9}));
      return socket;
    })).map(it => new Promise(resolve => it.onopen = resolve)))""")
    with browser.new_page() as late:
        late.goto(page.url)
        expect(late.locator(".alerts")).to_contain_text("as many pages open as it can serve")
        page.evaluate("others.forEach(it => it.close())")
        expect(late.locator("h1")).to_have_text("First")
        expect(late.locator(".alerts")).to_have_text("")
