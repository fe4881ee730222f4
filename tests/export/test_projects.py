"""What users' projects store. `projects` has it as it was first released, and is only ever added to."""

import json
import struct
import zlib
from pathlib import Path

import pytest

import rtfd
from rtfd.export import taper
from rtfd.export.identity import Identity
from rtfd.export.parameters import parameters_of
from rtfd.native.loader import callable_from_python
from rtfd.nodes import built_in_types
from rtfd.params.curves import CURVES
from tests.support.plugin_patches import PEDALS, SOUND, assert_sounds_as
from tests.support.vst3_host import Vst3Host

STORED = Path(__file__).with_name("projects") / "controls.json"


def controls(kind):
    """For each, all that a position or a port's number is read by."""
    patch = rtfd.loads("nodes: {it: {type: gain}}")
    patch.nodes["it"].values.clear()
    vars(patch.nodes["it"])["kind"] = built_in_types()[kind]  # Some need files, which do not matter here.
    found = parameters_of(patch, {})
    own = {it.name: it.labels[: it.steps] or [it.unit, it.curve, *it.ends] for it in found}
    return {name.replace("it.", f"{kind}.", name.startswith("it.")): it for name, it in own.items()}


def test_positions_keep_their_meaning():
    now = {name: it for kind in built_in_types() for name, it in controls(kind).items()}
    stored = json.loads(STORED.read_text())
    assert {name: now.get(name) for name in stored} == stored


def test_a_name_keeps_its_identity():
    identity = Identity.of("Echo")
    assert (identity.uri, identity.id.hex) == ("urn:rtfd:echo-06ca20c83a78", "06ca20c83a7853ca9aebaba71cd66bf2")
    assert Identity.of("Cafe\u0301").id == Identity.of(" Caf\xe9 ").id != Identity.of("Cafe").id


@pytest.mark.parametrize(
    ("position", "value"), [(0, 1), (0.05, 10**0.5), (0.1, 10), (0.5, 100), (0.9, 1000), (0.95, 10**3.5), (1, 1e4)]
)
def test_the_knobs_travel_has_the_middle_of_a_taper(position, value):
    it = taper.Taper(curve=CURVES.index("log"), low=1, knob_low=10, knob_high=1000, high=1e4)
    assert callable_from_python(taper.value_at)(it, position, -1, -1) == float(f"{value:.5g}")
    assert callable_from_python(taper.position_of)(it, value) == pytest.approx(position, abs=1e-9)


def test_state_in_the_manuals_format_is_read(exported):
    def record(name, label="", number=0.0):
        return struct.pack(
            "<IId", 65536 + zlib.crc32(name.encode()) % (2**31 - 65536), zlib.crc32(label.encode()), number
        )

    records = [record("gone.mix", "", 1), record("echo.time.note", "1/16"), record("echo.feedback", "", 0.25)]
    body = b"".join(records)
    with Vst3Host(exported(PEDALS).vst3) as host:
        host.load(b"rtfd" + struct.pack("<III", 1, len(records), zlib.crc32(body)) + body)
        assert_sounds_as(host.process(SOUND), PEDALS, set={"echo.time": "1/16", "echo.feedback": "25%"})
