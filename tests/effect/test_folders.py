"""Finding a user's effects, and following edits to them."""

import json
import os
import sys

import numpy as np
import pytest
import soundfile

import rtfd
from tests.support.data import EXAMPLES
from tests.support.in_process import call_rtfd
from tests.support.program import run_rtfd
from tests.support.sessions import OfflineHost
from tests.support.signals import RATE, click, node, noise, sine

COMB = (EXAMPLES / "comb.py").read_text(encoding="utf-8")
HALF = "class {}(Effect):\n    def sample(self, x):\n        return 0.5 * x\n"


def gain_of(kind):
    return rtfd.render(node(kind), [1.0])[0, 0]


def test_it_is_listed_described_and_in_the_schema_without_being_compiled(examples, tmp_path):
    said = {it: run_rtfd(*it.split(), env={"RTFD_CACHE_DIR": tmp_path}) for it in ("list", "describe comb", "schema")}
    assert "ring_modulator  The input times a sine" in said["list"].stdout
    assert all(it in said["describe comb"].stdout for it in ("The loop's length", "1 ms to 50 ms", "bypass"))
    assert (
        "drifting_echo"
        in json.loads(said["schema"].stdout)["properties"]["nodes"]["additionalProperties"]["properties"]["type"][
            "enum"
        ]
    )
    assert not list(tmp_path.iterdir())


def test_a_users_type_hides_a_built_in_one_with_a_notice_even_while_it_is_broken(write_effect, caplog):
    path = write_effect(HALF.format("Gain"))
    assert gain_of("gain") == 0.5
    assert f"{path}: your 'gain' is used in place of" in caplog.text
    write_effect(HALF.format("Gain") + "(")
    with pytest.raises(rtfd.PatchError, match="not valid Python"):
        node("gain")


def test_a_broken_file_troubles_only_its_own_types(write_effect, tmp_path):
    write_effect(f"open({str(tmp_path / 'ran')!r}, 'w')\n" + HALF.format("Broken") + "1 / 0\n", "broken.py")
    write_effect(HALF.format("TapeLoop"), "random.py")
    assert (gain_of("tape_loop"), gain_of("gain")) == (0.5, 1)
    assert not (tmp_path / "ran").exists()
    assert hasattr(sys.modules["random"], "shuffle")
    listed = call_rtfd("list")
    assert "tape_loop" in listed.stdout
    assert "broken.py:7: ZeroDivisionError" in listed.stderr


def test_a_patch_cannot_make_code_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RTFD_EFFECTS", os.pathsep)
    (tmp_path / "effects").mkdir()
    for path in ("evil.py", "effects/evil.py"):
        (tmp_path / path).write_text("open('ran', 'w')\nfrom rtfd.effect import Effect\n" + HALF.format("Evil"))
    for name in ("evil", "evil.py", "./evil", "effects/evil"):
        (tmp_path / "it.yaml").write_text(f"nodes: {{a: {{type: {name}}}}}")
        with pytest.raises(rtfd.PatchError, match="is not a node type"):
            rtfd.load("it.yaml")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("line", ["from curves import scaled", "from .curves import scaled"])
def test_an_edit_to_a_neighbour_that_it_imports_is_heard_while_it_plays(write_effect, tmp_path, line):
    helper = write_effect("def scaled(x):\n    return 0.1 * x\n", "curves.py", head="")
    write_effect(
        f"from __future__ import annotations\nfrom rtfd.effect import *\n{line}\n"
        + HALF.format("Soft").replace("0.5 * x", "scaled(x)"),
        head="",
    )
    (tmp_path / "it.yaml").write_text("nodes: {a: {type: soft}}")
    host = OfflineHost(tmp_path / "it.yaml")
    assert host.level() == -20
    host.edit(helper, "0.1", "1.0")
    assert host.level() == 0


def test_an_edit_to_an_installed_module_is_heard_at_the_next_start(write_effect, tmp_path):
    write_effect("import my_constants\n" + HALF.format("Soft").replace("0.5", "my_constants.GAIN"))
    (tmp_path / "it.yaml").write_text("nodes: {a: {type: soft}}")
    soundfile.write(tmp_path / "in.wav", [0.5], RATE)
    variables = {"PYTHONPATH": os.pathsep.join([str(EXAMPLES.parents[1]), str(tmp_path)])}
    for gain in (0.25, 0.125):
        (tmp_path / "my_constants.py").write_text(f"GAIN = {gain}")
        run_rtfd("render", "it.yaml", "in.wav", "-o", "out.wav", "--tail", 0, cwd=tmp_path, env=variables)
        assert soundfile.read(tmp_path / "out.wav")[0] == [gain / 2]


def test_postponed_annotations_leave_a_parameter_live(write_effect):
    write_effect("from __future__ import annotations\n" + COMB, head="")
    patch = node("comb", "midi: {cc: 1, to: it.feedback}")
    np.testing.assert_allclose(rtfd.render(patch, noise(0.2), midi=[(0, [0xB0, 1, 0])])[-99:, 0], noise(0.2)[-99:])


def test_a_saved_effect_takes_over_the_sound_with_no_gap_and_a_broken_one_changes_nothing(
    write_effect, tmp_path, caplog
):
    path = write_effect(COMB.replace("return y", "return self.line.read(self.delay)"), head="")
    (tmp_path / "it.yaml").write_text("nodes: {a: {type: comb, delay: 40 ms}}")
    x = sine(200, 3, level=0.2) * np.minimum(np.hanning(3 * RATE) * 20, 1)
    host, expected = OfflineHost(tmp_path / "it.yaml"), rtfd.render(tmp_path / "it.yaml", x)
    heard = [host.play(x[:RATE])]
    host.edit(path, "return self.line", "return self.lion")
    assert "mine.py:14: Comb has no 'lion'" in caplog.text
    heard.append(host.play(x[RATE : 2 * RATE]))
    np.testing.assert_array_equal(np.concatenate(heard), expected[: 2 * RATE])
    host.edit(path, "return self.lion", "return 0.9 * self.line")
    heard.append(host.play(x[2 * RATE :]))
    assert click(np.concatenate(heard)) < -80
    levels = np.abs(heard[2][: RATE // 2]).reshape(-1, 240).max(axis=1) / 0.4
    assert levels.min() == pytest.approx(0.9, abs=0.001) == levels[-1]
