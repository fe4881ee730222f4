"""The built wheel, in an environment that has nothing else."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from tests.support.data import ROOT
from tests.support.signals import noise


def run(*command, **options):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=variables, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def contents(*folders):
    return {path: path.stat().st_mtime_ns for folder in folders for path in folder.rglob("*") if path.is_file()}


@pytest.mark.timeout(600)
def test_the_wheel_installs_whole_and_renders_from_a_read_only_folder(tmp_path, own_config_folder):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # an sdist, and from that a wheel
    (wheel,) = tmp_path.glob("*.whl")
    sources = [it for it in contents(ROOT / "rtfd", ROOT / "configs") if "__pycache__" not in it.parts]
    wanted = {"rtfd/" + it.relative_to(ROOT).as_posix().removeprefix("rtfd/") for it in sources}
    assert {"rtfd/py.typed", "rtfd/configs/flanger.yaml"} <= wanted
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == wanted

    venv, folder = tmp_path / "venv", tmp_path / "a folder"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    run(sys.executable, "-m", "pip", "--python", venv / "bin/python", "install", "--no-compile", wheel)
    folder.mkdir()
    soundfile.write(folder / "in.wav", noise(0.2), 48000, "FLOAT")
    expected = rtfd.render("flanger", noise(0.2))
    (package,) = venv.glob("lib/*/site-packages/rtfd")
    for place in (folder, package):
        place.chmod(0o555)
    before = contents(folder, package)

    run(venv / "bin/rtfd", "render", "flanger", "in.wav", "-o", tmp_path / "out.wav", "--tail", 0, cwd=folder)
    np.testing.assert_allclose(soundfile.read(tmp_path / "out.wav")[0], expected, atol=1e-6)
    assert str(package) in run(venv / "bin/python", "-m", "rtfd", "describe", "flanger", cwd=folder)
    effects = own_config_folder / "rtfd" / "effects"
    shutil.copytree(package / "examples", effects)
    (tmp_path / "comb.yaml").write_text("nodes: {c: {type: comb}}")
    run(
        venv / "bin/rtfd",
        "render",
        tmp_path / "comb.yaml",
        "in.wav",
        "-o",
        tmp_path / "out.wav",
        "--tail",
        0,
        cwd=folder,
    )
    expected = signal.lfilter([1], np.r_[1, np.zeros(239), -0.5], noise(0.2))
    np.testing.assert_allclose(soundfile.read(tmp_path / "out.wav")[0], expected, atol=1e-6)
    assert "The loop's length" in run(venv / "bin/rtfd", "describe", "comb", cwd=folder)
    # Root may write anywhere, so also see that nothing was written but Python's own optional bytecode.
    assert {path: time for path, time in contents(folder, package).items() if path.suffix != ".pyc"} == before
