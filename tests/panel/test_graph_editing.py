"""The graph is edited in Chromium while `rtfd run` plays. Each edit is heard, as the echoes of a click."""

import io
import random

import numpy as np
import soundfile
import yaml
from playwright.sync_api import expect

from tests.panel.fingers import PHONE, button
from tests.panel.running import RunningPanel
from tests.support.jack import wait_until
from tests.support.jack_clients import Tap
from tests.support.signals import RATE, impulse

LONG_NAME = "<b>" + "supercalifragilistic" * 3
# Boxes and buttons of the flow that overlap, overflow, break their name, or are too small for a finger.
MISFITS = """() => {
  const all = [...document.querySelectorAll(".diagram > button")], boxOf = (it) => it.getBoundingClientRect();
  const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  return all.filter((it) => all.some((other) => other !== it && meet(boxOf(it), boxOf(other)))
    || it.scrollWidth > it.clientWidth || it.querySelector("b")?.offsetHeight > 20
    || Math.min(it.offsetWidth, it.offsetHeight) < 44).map((it) => it.outerHTML);
}"""


def pick(page, opener, *names, group=None):
    """By keyboard, in the dialog that a button opens."""
    dialog = page.get_by_role("dialog")
    expect(dialog).to_have_count(0)
    button(page, opener).press("Enter")
    expect(dialog).to_be_visible()
    for name in names:
        button(dialog.get_by_role("group", name=group) if group else dialog, name).press("Enter")


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def upload(page, name, data):
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "audio/wav", "buffer": data})


def expect_chosen(page, name):
    expect(page.locator(".box[aria-pressed=true] b")).to_have_text(name)
    expect(page.locator(".node").first).to_have_attribute("aria-label", name)
    expect(page.get_by_role("dialog")).to_have_count(0)


def expect_echoes(tap, levels):
    """By the millisecond, of a click of 0.1. There is nothing else in the first 100 ms."""
    wanted = np.zeros(RATE // 10)
    wanted[[it * RATE // 1000 for it in levels]] = list(levels.values())

    def is_heard():
        return np.allclose(tap.play(impulse(RATE // 6, 0.1))[: len(wanted), 0], 0.1 * wanted, atol=1e-3)

    wait_until(is_heard, f"the echoes {levels}")


def test_nodes_are_added_moved_joined_looped_and_removed_by_mouse_and_keyboard(jack_server, patch, visit):
    before = patch.read_text()
    with RunningPanel(patch) as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#edit")
        boxes = page.locator(".box b")
        button(page, "Add between echo and trim").press("Enter")
        page.get_by_role("searchbox").press_sequentially("dela\n")
        expect_chosen(page, "delay")
        expect(button(page, "Add between echo and delay")).to_be_focused()
        enter(page, "delay time value", "30 ms")
        expect_echoes(tap, {50: 1})
        button(page, "Move earlier").press("Enter")
        expect(boxes).to_have_text(["delay", "echo", "trim"])
        button(page, "delay").drag_to(button(page, "Add between trim and output"))
        expect(boxes).to_have_text(["echo", "trim", "delay"])
        pick(page, "Move", "echo", group="Beside")
        expect_echoes(tap, {20: 1, 30: 1})

        pick(page, "Rename")
        page.keyboard.type("far\n")
        expect_chosen(page, "far")
        page.reload()
        expect_chosen(page, "far")
        button(page, "Undo").click()
        expect_chosen(page, "delay")

        button(page, "trim").click()
        pick(page, "Wiring", "Join these paths in a gain")
        expect_chosen(page, "sum")
        pick(page, "What goes out", "input", "Close")
        expect_echoes(tap, {0: 1, 20: 1, 30: 1})
        button(page, "echo").click()
        pick(page, "Wiring", "echo", group="Feed back to")
        expect_chosen(page, "back")
        enter(page, "back level value", "25%")
        expect_echoes(tap, {0: 1, 30: 1} | {20 * it: 0.25 ** (it - 1) for it in range(1, 5)})
        pick(page, "Open the loop from back to echo", "Open the loop")
        expect_echoes(tap, {0: 1, 20: 1, 30: 1})

        pick(page, "What goes out", "input", "Close")
        for name in ("sum", "delay"):
            button(page, name).click()
            button(page, "Remove").click()
            expect(button(page, name)).to_have_count(0)
        expect_echoes(tap, {20: 1})
        button(page, "Undo").click()
        expect_chosen(page, "delay")
        button(page, "Redo").click()
        expect(boxes).to_have_text(["echo", "trim"])
        expect(page.locator(".saving")).not_to_contain_text("Not saved")
    assert patch.read_text() == before


def test_a_phone_modulates_uploads_and_edits_what_is_around_the_songs(jack_server, patch, visit, own_config_folder):
    patch.with_name("back.yaml").write_text("nodes:\n  trim: {type: gain}\n")
    patch.with_name("set.yaml").write_text("after: back.yaml\nsetlist: [mine.yaml]\n")
    response = io.BytesIO()
    soundfile.write(response, np.roll(impulse(RATE // 50), RATE // 100), RATE, "FLOAT", format="wav")
    with RunningPanel(patch.with_name("set.yaml")) as host:
        tap, page = Tap(jack_server).connect(), visit(host.link + "#edit", **PHONE)
        button(page, "trim (after)").tap()
        pick(page, "Rename")
        page.keyboard.type(LONG_NAME + "\n")
        expect_chosen(page, LONG_NAME)
        button(page, "+ Before every song").tap()
        button(page.get_by_role("region", name="Before every song"), "Add between input and output").tap()
        button(page, "convolver").tap()
        button(page, "Choose the convolver file").tap()
        upload(page, "notes.wav", b"no sound")
        expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("notes.wav")
        upload(page, "../late.wav", response.getvalue())
        expect(button(page, "Choose the convolver file")).to_have_text("late.wav")
        expect_echoes(tap, {30: 1})

        button(page, "trim").tap()
        pick(page, "Add beside", "compressor")
        expect_chosen(page, "compressor")
        pick(page, "Wiring", "input", group="Sidechain")
        button(page, "Close").tap()
        button(page, "trim").tap()
        for source, name in (("A new envelope", "envelope"), ("A new LFO", "lfo")):
            pick(page, "Modulate", source)
            enter(page, f"Depth of {name} on trim level", "-5")
        expect(page.locator("[data-address='trim.level']")).to_contain_class("modulated")
        button(page, "lfo").tap()
        pick(page, "Attach")
        page.get_by_label("Knob").select_option("echo.mix")
        button(page.get_by_role("dialog"), "lfo").tap()
        button(page, "Detach lfo on trim level").tap()
        expect(page.locator(".modulation .names")).to_have_text(["lfo ∿ echo mix"])
        assert not page.evaluate(MISFITS)
        button(page, LONG_NAME).tap()
        assert page.locator(".chosen h2").evaluate("(it) => it.offsetHeight") < 50
        assert page.locator("main").evaluate("(it) => it.scrollWidth <= it.clientWidth")
        button(page, "Save").tap()
        expect(page.locator(".saving")).not_to_contain_text("Not saved")

    song, after, the_set = (yaml.safe_load(patch.with_name(f"{it}.yaml").read_text()) for it in ("mine", "back", "set"))
    assert song["nodes"]["compressor"] == {"type": "compressor", "in": "echo", "sidechain": "input"}
    assert [(it["from"], it["to"]) for it in song["modulate"]] == [("envelope", "trim.level"), ("lfo", "echo.mix")]
    assert song["modulate"][0]["depth"] == "-5 dB"
    assert list(after["nodes"]) == [LONG_NAME]
    first = own_config_folder / "rtfd" / "patches" / f"{the_set['before']}.yaml"
    assert yaml.safe_load(first.read_text())["nodes"]["convolver"]["file"] == "../responses/late.wav"


def random_graph(chance):
    names = [f"n{it}" for it in range(chance.randrange(9))]
    audio = [it for it in names if chance.random() < 0.75]

    def some(sources):
        return chance.sample(["input", *sources], chance.randint(1, min(3, len(sources) + 1)))

    # One node in five may take from later ones, which closes loops.
    inputs = {
        it: some([*audio[:place], *audio[place + 1 :] * (chance.random() < 0.2)]) for place, it in enumerate(audio)
    }
    wiring = {
        "order": names,
        "inputs": inputs,
        "sidechains": {it: some(audio[:place]) for place, it in enumerate(audio) if chance.random() < 0.2},
        "out": some(audio),
        "modulations": [{"from": it, "to": f"{chance.choice(audio)}.mix"} for it in names if audio and it not in audio],
    }
    nodes = [{"name": it, "type": "x", "isAudio": it in audio, "isModulator": it not in audio} for it in names]
    return [{"nodes": nodes}, {"song": wiring}]


def test_in_any_graph_each_link_has_a_button_and_no_wire_runs_behind_a_box(jack_server, patch, visit):
    draw = """async (graphs) => {
      const [{ graphOf }, { flow }] = await Promise.all([import("/graph.js"), import("/pictures/flow.js")]);
      return graphs.map(([song, wiring]) => {
        document.querySelector(".scroller").replaceChildren(flow(graphOf(song, wiring, "song"), {}));
        const boxes = [...document.querySelectorAll(".box")].map((it) => it.getBoundingClientRect());
        const hidden = [...document.querySelectorAll(".diagram path")].filter((path) => {
          const { x, y } = path.getPointAtLength(path.getTotalLength() / 2).matrixTransform(path.getScreenCTM());
          return boxes.some((it) => it.left < x && x < it.right && it.top < y && y < it.bottom);
        });
        return [(MISFITS)(), hidden.length, document.querySelectorAll(".plus:not(.back)").length];
      });
    }""".replace("MISFITS", MISFITS)
    graphs = [random_graph(random.Random(seed)) for seed in range(60)]
    with RunningPanel(patch) as host:
        drawn = visit(host.link + "#edit", **PHONE).evaluate(draw, graphs)
    for (_, wirings), found in zip(graphs, drawn, strict=True):
        wiring = wirings["song"]
        assert found == [[], 0, sum(map(len, [wiring["out"], *wiring["inputs"].values()]))], wiring
