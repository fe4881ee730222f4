"""Touches as Chromium gets them from a screen: it makes its own taps, scrolls and pinches of them."""

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


class Fingers:
    """A place is a locator, or (x, y)."""

    def __init__(self, page):
        self._screen, self._down = page.context.new_cdp_session(page), {}

    def press(self, place):
        """Returns the finger."""
        finger = min(set(range(10)) - self._down.keys())
        self._down[finger] = place if isinstance(place, tuple) else middle(place)
        self._send("touchStart", self._down)
        return finger

    def slide(self, finger, right, down, steps=8):
        x, y = self._down[finger]
        for step in range(1, steps + 1):
            self._down[finger] = x + right * step / steps, y + down * step / steps
            self._send("touchMove", self._down)

    def lift(self, finger):
        self._send("touchEnd", {finger: self._down.pop(finger)})

    def tap(self, place):
        self.lift(self.press(place))

    def swipe(self, place, right, down):
        self.slide(finger := self.press(place), right, down)
        self.lift(finger)

    def _send(self, kind, points):
        points = [{"id": finger, "x": x, "y": y} for finger, (x, y) in points.items()]
        self._screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
