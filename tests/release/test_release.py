"""What users stored or wrote for a release still works. Each folder here was recorded from one, and never changes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rtfd
from tests.release import record
from tests.support.program import environment

FIRST = Path(__file__).with_name("format1")  # commit 408ef6d
FILES = record.stored_files(FIRST)
# The harmonizer folded the top of the input's noise back. That noise, which has this rms, is all that may differ.
ALIASED = {"patches/fifth-up.yaml": 0.003 / 3**0.5, "patches/whammy.yaml": 0.003 / 3**0.5}


def recorded(name):
    return json.loads((FIRST / f"{name}.json").read_text())


def test_it_holds_the_27_patches_a_set_list_and_the_files_that_it_wrote():
    assert len([it for it in FILES if it.startswith("patches/")]) == 27
    assert recorded("sounds").keys() == FILES.keys() >= {"set.yaml", "saved.yaml", "learned.yaml"}


@pytest.mark.parametrize("name", FILES)
def test_a_stored_file_keeps_its_sound(name):
    heard, stored = record.sound_print(FILES[name]), recorded("sounds")[name]
    if name == "patches/whammy.yaml":  # Its heel was late. So the phases differ, and the levels are what is left.
        heard, stored = heard[: record.SLICES], stored[: record.SLICES]
    np.testing.assert_allclose(heard, stored, rtol=0, atol=ALIASED.get(name, 3e-6))


@pytest.mark.parametrize("path", sorted((FIRST / "patches").iterdir()), ids=lambda path: path.stem)
def test_a_shipped_patch_keeps_its_name_its_addresses_and_its_controllers(path):
    old, new = rtfd.load(path), rtfd.load(path.stem)
    assert old.written_values().keys() <= new.written_values().keys()
    assert {(it.source, it.address) for it in old.mappings} <= {(it.source, it.address) for it in new.mappings}


@pytest.mark.parametrize(
    ("name", "present"), [("flags", record.flags), ("python", record.signatures), ("nodes", record.parameters)]
)
def test_every_released_name_is_still_there(name, present):
    now = present()
    assert {key: lost for key, old in recorded(name).items() if (lost := set(old) - set(now[key]))} == {}


def test_nothing_that_was_added_to_a_released_function_is_required():
    now = record.signatures()
    assert [it for key, old in recorded("python").items() for it in set(now[key]) - set(old) if "=" not in it] == []


def test_the_released_attributes_and_host_addresses_are_there():
    patch = rtfd.load(FILES["saved.yaml"])
    assert (patch.name, patch.description) == ("Saved", "Knobs were turned, and saved")
    hosts = ["level", "input_level", "mute", "tuner", "next", "previous", "snapshot", "tap", "panic"]
    targets = ", ".join(["tempo", "tuning.a4", *(f"host.{it}" for it in hosts)])
    assert len(rtfd.loads(f"{{nodes: {{}}, midi: {{cc: 1, to: [{targets}]}}}}").mappings) == 11
    stats = rtfd.Host.stats.fget.__annotations__["return"].__annotations__
    assert stats.keys() >= {"frames", "xruns", "load", "latency", "worst_callback", "malformed"}
    program = "import rtfd; rtfd.__version__.split('.'); rtfd.design.thiran"
    subprocess.run([sys.executable, "-c", program], check=True, env=environment())
