"""Every example in the README and the manual, run as a reader would: a page's blocks in order, in one folder."""

import itertools
import re
import shlex
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.native import cache
from rtfd.nodes import built_in_types, node_types
from scripts import reference
from tests.support.data import EXAMPLES, ROOT
from tests.support.jack_clients import MidiSender
from tests.support.program import Running, environment, run_rtfd
from tests.support.signals import RATE, node, sine

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
NEW_EFFECT = "new-effect.md"


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", PAGES[page].read_text(encoding="utf-8"))


def commands(text):
    return [words for line in text.replace("\\\n", " ").splitlines() if (words := shlex.split(line, comments=True))]


def is_live(words):
    return words[0] == "rtfd" and (
        words[1] == "run" or (words[1] in ("tune", "demo") and not re.search(r"\.wav", str(words)))
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RTFD_CACHE_DIR", str(cache.folders()[0].parent))
    soundfile.write("guitar.wav", sine(196, 1, level=0.2), RATE)
    for name, hertz in (("A2.wav", 110), ("E4.wav", 330)):
        soundfile.write(name, sine(hertz, 0.5, level=0.2) * np.geomspace(1, 0.1, RATE // 2), RATE)
    notes = [mido.Message("note_on", note=60), mido.Message("note_off", note=60, time=240)]
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save("song.mid")
    return tmp_path


def follow(language, text, folder):
    if language == "yaml":
        name = re.match(r"# (\S+\.yaml)\n", text)
        path = folder / (name[1] if name else "example.yaml")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        assert np.isfinite(rtfd.render(path, sine(220, 0.2), midi="song.mid")).all()
    elif language == "python":
        done = subprocess.run([sys.executable, "-c", text], env=environment(), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    elif language == "sh":
        for words in commands(text):
            run_command(words)
    else:
        assert language == "text", "say what a block is: yaml, python, sh or text"


def run_command(words):
    if is_live(words):
        ports = ("--panel", "--osc")  # Any free one, in case the page's is in use here.
        with Running(*("0" if before in ports else it for before, it in itertools.pairwise(words))):
            pass
    elif words[0] == "rtfd" and ">" in words:
        with open(words[-1], "w") as file:  # noqa: PTH123
            file.write(run_rtfd(*words[1:-2]).stdout)
    elif words[0] == "rtfd":
        run_rtfd(*words[1:])
    elif words[0] in ("codesign", "xattr"):  # The manual says that nothing was run on macOS.
        assert words[-1].endswith(".vst3")
    elif words[0].startswith("scripts/"):  # These make the environment that the tests run in.
        subprocess.run(["bash", "-n", ROOT / words[0]], check=True)
    else:  # The package's own test installs it in these ways.
        assert "pip" in words or "venv" in words, f"no test runs {words}"


@pytest.mark.parametrize("page", [it for it in PAGES if it != NEW_EFFECT and blocks(it)])
def test_the_examples_work(page, folder, jack_server):
    MidiSender(jack_server)
    for language, text in blocks(page):
        follow(language, text, folder)


def test_following_the_page_adds_a_comb(folder, write_effect):
    first = blocks(NEW_EFFECT)[0][1]
    assert first == (EXAMPLES / "comb.py").read_text(encoding="utf-8")
    for index, (language, text) in enumerate(blocks(NEW_EFFECT)):
        if language == "python":
            write_effect(text, f"example{index}.py", head="")
        elif not re.search("rtfd run", text):
            follow(language, text, folder)
    for kind in node_types().keys() - built_in_types().keys():
        assert rtfd.render(node(kind), sine(220, 0.2)).any()
    assert "comb" in node_types()


def test_the_reference_is_what_the_declarations_say():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run python scripts/reference.py"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings]


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)\)", PAGES["README.md"].read_text())) == PAGES.keys() - {"README.md"}
