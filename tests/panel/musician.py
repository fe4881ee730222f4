"""Someone who works the page by what it shows, in any browser: real presses and keys, on things found by name."""

from tests.support.jack import wait_until

# It must be enabled, at rest and uncovered. If several have the name, it is the first.
_FIND = """async (name) => {
  const root = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document;
  const it = [...root.querySelectorAll("a, button, input")].find(
    (it) => (it.getAttribute("aria-label") ?? it.innerText).trim() === name && it.checkVisibility() && !it.disabled);
  if (!it) return null;
  it.scrollIntoView({ block: "nearest", inline: "nearest" });
  const first = JSON.stringify(it.getBoundingClientRect());
  await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  const { x, y, width, height } = it.getBoundingClientRect();
  const middle = [x + width / 2, y + height / 2];
  const isAtRest = first === JSON.stringify(it.getBoundingClientRect());
  return isAtRest && it.contains(document.elementFromPoint(...middle)) ? { middle, width, height } : null;
}"""
_TEXTS = "(selector) => [...document.querySelectorAll(selector)].map((it) => it.value || it.textContent)"


class Chromium:
    """One tab, with a keyboard and either a mouse or a touch screen."""

    def __init__(self, page, has_touch):
        self.troubles, self.evaluate, self.screenshot = [], page.evaluate, page.screenshot
        self.visit, self.type = page.goto, page.keyboard.type
        self.press = page.touchscreen.tap if has_touch else page.mouse.click
        page.on("pageerror", lambda error: self.troubles.append(error.stack))


class Musician:
    def __init__(self, tab, least_pixels=0):
        self.tab, self._least = tab, least_pixels

    def press(self, *names):
        for name in names:
            found = wait_until(lambda name=name: self.tab.evaluate(_FIND, name), f"{name!r} to be pressable")
            assert min(found["width"], found["height"]) >= self._least, name
            self.tab.press(*found["middle"])

    def see(self, selector, *texts):
        wait_until(lambda: self.tab.evaluate(_TEXTS, selector) == list(texts), f"{texts} in {selector}")

    def answer(self, opener, name):
        self.press(opener)
        self.see("dialog input:focus", "")
        self.tab.type(name + "\n")
        self.see("dialog")

    def enter(self, knob, text, shown):
        self.press(f"{knob} value")
        self.tab.type(text + "\n")
        self.see(f"[aria-label='{knob}'][aria-valuetext='{shown}']", "")
