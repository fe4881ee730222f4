"""Every public test file, through the command line. The tables beside them say what is in each."""

import csv
import json

import numpy as np
import pytest
import soundfile

from tests.support.data import DATA, needs_data
from tests.support.in_process import call_rtfd

pytestmark = needs_data

BROKEN_TUNINGS = ("badnote", "blanknote", "missingnote", "blank-line", "empty-bad", "garbage-key")
UNMAPPED_REFERENCE = ("mapping-whitekeys-from-59-a440", "mapping-whitekeysalt-from-59-a440")


def table(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_audio(tmp_path):
    (tmp_path / "late.yaml").write_text("nodes: {d: {type: delay, time: 3 samples}}")
    for row in table("audio/observed.tsv"):
        path, output = DATA / "audio" / row["file"], tmp_path / "out.wav"
        said = call_rtfd("render", tmp_path / "late.yaml", path, "-o", output, status=2 if row["error"] else 0).stderr
        assert (path.name in said) == (bool(row["error"]) or "early-eof" in path.name), said
        if row["error"]:
            assert row["error"].partition(": ")[2].rstrip(".") in said
            continue
        (source, rate), (result, result_rate) = (soundfile.read(it, always_2d=True) for it in (path, output))
        expected = np.pad(source, ((3, 0), (0, 0)))
        assert result_rate == rate
        np.testing.assert_allclose(result, expected[: len(result)], atol=1e-6, err_msg=path.name)
        assert np.abs(expected[len(result) :]).max(initial=0) <= 1e-5
        if row["measured_f0_hz"]:
            hertz = json.loads(call_rtfd("tune", path, "--json").stdout)["hz"]
            assert hertz == pytest.approx(float(row["measured_f0_hz"]), rel=0.01), path.name


def test_midi(tmp_path):
    (tmp_path / "harp.yaml").write_text("nodes: {s: {type: string, voices: 4}}")
    for row in table("midi/observed.tsv"):
        path, output = DATA / "midi" / row["file"], tmp_path / "out.wav"
        is_broken = path.name in ("test-empty-file.mid", "test-not-a-midi-file.mid")
        arguments = ("--midi-file", path, "-o", output, "--rate", 4000, "--tail", 0)
        said = call_rtfd("render", tmp_path / "harp.yaml", *arguments, status=2 * is_broken).stderr
        if is_broken:
            assert path.name in said
            continue
        sound, rate = soundfile.read(output, dtype="float32")
        assert sound.any() == (row["note_ons"] != "0"), path.name
        if row["seconds"]:
            assert len(sound) / rate == pytest.approx(float(row["seconds"]), abs=1e-3), path.name


def test_scales_and_keymaps():
    for path in [*DATA.rglob("*.scl"), *DATA.rglob("*.kbm")]:
        is_broken = path.stem in BROKEN_TUNINGS + UNMAPPED_REFERENCE
        done = call_rtfd(
            "tuning", "--scale" if path.suffix == ".scl" else "--keymap", path, "--json", status=2 * is_broken
        )
        assert f"{path.name}: line " in done.stderr if is_broken else len(json.loads(done.stdout)) == 128
    for row in (it for it in table("scl/expected.tsv") if it["plain_rule_agrees"] == "yes"):
        keymap = ["--keymap", DATA / "kbm" / row["kbm"]] if row["kbm"] else []
        hertz = json.loads(call_rtfd("tuning", "--scale", DATA / "scl" / row["scl"], *keymap, "--json").stdout)
        assert hertz[int(row["midi_note"])] == pytest.approx(float(row["surge_hz"]), abs=float(row["tolerance_hz"]))
