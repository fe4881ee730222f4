"""Every view and dialog, on a touch screen: no target is under 44 px, and axe-core finds nothing serious."""

import re

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from tests.panel.fingers import PHONE
from tests.panel.running import RunningPanel
from tests.panel.test_page import enter

_FAULTS = """async () => {
  const root = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  const targets = "a[href], button, input, select, textarea, summary, [role=button], [role=slider], [role=switch]";
  const faults = [...root.querySelectorAll(targets)].filter((it) => it.checkVisibility()).flatMap((it) => {
    const { width, height } = (it.type === "checkbox" ? it.closest("label") : it).getBoundingClientRect();
    return Math.min(width, height) < 43.95 ? [`${width} by ${height} px: ${it.outerHTML.slice(0, 120)}`] : [];
  });
  for (const it of [document.documentElement, ...document.querySelectorAll("main, header, dialog > .contents")]) {
    if (it.scrollWidth > it.clientWidth + 1) faults.push(`${it.localName} is too wide`);
  }
  const options = { resultTypes: ["violations"], preload: false }; // The page's policy forbids axe's copies of styles.
  const { violations } = await axe.run(root.localName === "dialog" ? root : document, options);
  const serious = violations.filter((it) => ["serious", "critical"].includes(it.impact));
  return [...faults, ...serious.flatMap(({ id, nodes }) => nodes.map((it) => `${id}: ${it.html.slice(0, 120)}`))];
}"""
SONG = """name: First
nodes:
  wobble: {type: lfo}
  pluck: {type: string}
  squeeze: {type: compressor}
  tone: {type: eq}
  echo: {type: delay}
  loop: {type: looper}
  hall: {type: convolver}
midi: [{cc: 11, to: echo.mix}, {cc: 12, to: hall.bypass, switch: toggle}]
snapshots: {verse: {echo.bypass: on}}
"""


class Auditor:
    def __init__(self, page):
        self.page, self.faults = page, {}
        page.evaluate(AXE_SCRIPT)

    def look(self, where):
        if faults := self.page.evaluate(_FAULTS):
            self.faults[where] = faults

    def press(self, name, role="button"):
        """Not by a tap, after which the page would wait out a double tap."""
        front = self.page.locator("body, dialog").last
        front.get_by_role(role, name=name, exact=True, disabled=False).first.press("Enter")

    def view(self, name, awaited):
        self.press(name, "link")
        expect(self.page.locator("main").get_by_text(awaited).first).to_be_visible()
        self.look(name)

    def dialogs(self, *openers):
        for name in openers:
            self.press(name)
            self.dialog(name)

    def dialog(self, name):
        expect(self.page.locator("dialog .contents button").first).to_be_visible()
        self.look(name)
        self.page.keyboard.press("Escape")


def test_every_view_and_dialog_can_be_reached_by_a_finger_and_a_screen_reader(jack_server, own_config_folder, visit):
    (patches := own_config_folder / "rtfd" / "patches").mkdir(parents=True)
    (patches / "first.yaml").write_text(SONG)
    (patches / "tonight.yaml").write_text("{name: Tonight, setlist: [first.yaml, first.yaml]}")
    with RunningPanel(None) as host:
        auditor = Auditor(page := visit(host.link, **PHONE))
        expect(page.locator("main")).to_have_class("patches")
        auditor.view("Patches", "Tonight")
        auditor.press(re.compile("^Tonight"))
        expect(page.locator("h1")).to_have_text("First")

        auditor.view("Effects", "squeeze")
        auditor.dialogs("Add an effect", "What goes out", re.compile("^Choose the hall"))
        auditor.press("echo")
        auditor.dialogs("Move", "Wiring", "Rename", "Modulate")
        auditor.press("Modulate")
        auditor.press("wobble")
        expect(page.locator("dialog")).to_have_count(0)
        auditor.press("Learn echo time")
        expect(page.locator(".prompt")).to_be_visible()
        expect(page.locator(".modulation").first).to_be_visible()
        auditor.look("a chosen node")
        auditor.press("Cancel")
        enter(page, "host level", "20")
        auditor.dialog("a leap of level")

        auditor.view("Set", "Add a song")
        auditor.dialogs("Add a song", "More")
        auditor.view("Snapshots", "verse")
        auditor.view("MIDI", "CC 11")
        auditor.dialogs("Learn", "Add by hand", re.compile("^Change CC 12"))
        auditor.view("Tuning", "A4")
        auditor.view("Devices", "Channels")
        auditor.press("Output channel 2")
        auditor.dialogs("Apply")

        auditor.press("Patches", "link")
        auditor.dialogs(re.compile("^First"))
        auditor.press(re.compile("^First"))
        auditor.press(re.compile("Don.t save"))
        auditor.dialogs("Recover…")
        auditor.press("Keys", "switch")
        auditor.view("Play", "Record")
        auditor.press("Tuner", "switch")
        page.set_viewport_size({"width": 667, "height": 320})
        expect(page.locator(".tuner")).to_be_visible()
        auditor.look("the tuner")
    assert auditor.faults == {}
