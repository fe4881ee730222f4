"""A string's rows on the page."""

from playwright.sync_api import expect

from tests.panel.running import RunningPanel
from tests.panel.test_page import button, enter

SONG = """nodes:
  guitar:
    type: string
    decay: 4 s
    by_key:
      E2: {decay: 8 s, partials: [-24, -20]}  # low
      E3: {second_level: -3 dB, beat: 0.4 Hz}
      E5: {decay: 2.5 s}
"""


def test_the_rows_are_named_follow_the_file_and_survive_a_save(jack_server, tmp_path, visit):
    (song := tmp_path / "mine.yaml").write_text(SONG)
    with RunningPanel(song) as host:
        page = visit(host.link + "#edit")
        rows = page.locator("[data-address='guitar.by_key'] .widget")
        expect(rows).to_have_text("3 rows, E2 to E5")
        song.write_text(longer := SONG + "      A5: {level: -1 dB}\n")
        expect(rows).to_have_text("4 rows, E2 to A5")
        enter(page, "guitar decay", "3 s")
        button(page, "Save").click()
        expect(page.locator(".toast[role=status]")).to_contain_text("Saved")
    assert song.read_text() == longer.replace("decay: 4 s", "decay: 3 s")
