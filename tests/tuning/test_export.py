"""`rtfd tuning -o`."""

import configparser
import functools
import operator

import numpy as np
import pytest

from rtfd.tuning.export import write_tuning
from rtfd.tuning.tuning import make_tuning
from tests.support.program import run_rtfd
from tests.support.sessions import OfflineHost
from tests.tuning.test_by_foot import WHITE_KEYS, are_alike


@pytest.fixture(params=["edo", "temperament", "scale", "keymap"])
def tuning(request, tmp_path):
    (tmp_path / "in.scl").write_text("Pélog\n 7\n120.0\n258.0\n539.0\n3/2\n785.0\n943.0\n1206.0\n", encoding="utf-8")
    (tmp_path / "in.kbm").write_text(WHITE_KEYS)
    choices = {
        "edo": {"edo": 19},
        "temperament": {"temperament": "just", "root": "Eb", "a4": 415},
        "scale": {"scale": tmp_path / "in.scl"},
        "keymap": {"scale": tmp_path / "in.scl", "keymap": tmp_path / "in.kbm", "a4": 442},
    }
    return make_tuning(**choices[request.param])


def test_a_scale_and_its_keymap_read_back(tuning, tmp_path):
    scale, keymap = tmp_path / "out.SCL", tmp_path / "out.kbm"
    needs_keymap = write_tuning(tuning, scale)
    write_tuning(tuning, keymap)
    assert are_alike(make_tuning(scale=scale, keymap=keymap), tuning)
    assert are_alike(make_tuning(scale=scale), tuning) == (not needs_keymap)


def test_a_dump_retunes_rtfd(tuning, tmp_path):
    write_tuning(tuning, tmp_path / "out.syx")
    data, host = (tmp_path / "out.syx").read_bytes(), OfflineHost("nodes: {}\n")
    assert (len(data), data[:6], functools.reduce(operator.xor, data[1:-1])) == (408, b"\xf0\x7e\x7f\x08\x01\x00", 0)
    host.send(data)
    host.session.client.sync()
    wanted = [
        np.clip(hertz, 8.1757989, 13289.66) if hertz else 440 * 2 ** ((key - 69) / 12)
        for key, hertz in enumerate(tuning.table)
    ]
    assert host.session.song.tuning.table == pytest.approx(wanted, rel=2e-6)


def test_a_tun_file_reads_back(tuning, tmp_path):
    remarks = write_tuning(tuning, tmp_path / "out.tun")
    file = configparser.ConfigParser()
    file.read(tmp_path / "out.tun")
    assert bool(remarks) == (None in tuning.table)
    for key, hertz in enumerate(tuning.table):
        exact = file.getfloat("Exact Tuning", f"note {key}")
        assert abs(file.getint("Tuning", f"note {key}") - exact) <= 0.5
        heard = file.getfloat("Exact Tuning", "BaseFreq") * 2 ** (exact / 1200)
        assert heard == pytest.approx(hertz or 8.1757989156437 * 2 ** (key / 12), rel=1e-11)


def test_the_command_writes_a_file_or_says_why_not(tmp_path):
    run_rtfd("tuning", "--edo", 24, "-o", tmp_path / "a.syx")
    assert (tmp_path / "a.syx").read_bytes()[22 + 3 * 70 :][:3] == bytes([69, 64, 0])
    assert ".scl, .kbm, .syx, .tun" in run_rtfd("tuning", "-o", tmp_path / "a.txt", status=2).stderr
    assert "cannot be written" in run_rtfd("tuning", "-o", tmp_path / "no" / "a.tun", status=2).stderr
    assert [it.name for it in tmp_path.iterdir()] == ["a.syx"]
