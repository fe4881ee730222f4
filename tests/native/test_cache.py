"""Each test compiles a small entry at most: the rest come from a copy of the warm cache."""

import os
import re
import shutil
import subprocess
import sys
import time

import pytest
import soundfile

from rtfd.native import cache, loader
from rtfd.nodes import node_types
from rtfd.patch.library import named_patches
from tests.support.caches import cache_without
from tests.support.data import ROOT
from tests.support.program import COMMAND, environment, run_rtfd

GAIN, RESET = "rtfd.nodes.routing.gain.process-*.o", "rtfd.engine.reset.fill_all-*.o"


@pytest.fixture
def warm(tmp_path):
    """A cache folder that has every entry, beside a patch that halves and a file for it."""
    cache_without(tmp_path)
    (tmp_path / "half.yaml").write_text("nodes: {g: {type: gain, level: 50%}}")
    soundfile.write(tmp_path / "in.wav", [0.5] * 8, 48000)
    return tmp_path / "rtfd"


def start_render(warm, output, **variables):
    command = [*COMMAND, "render", "half.yaml", "../in.wav", "-o", output, "--tail", "0"]
    folder = warm.parent / "work"
    folder.mkdir(exist_ok=True)
    shutil.copy(warm.parent / "half.yaml", folder)
    variables = environment(**{"RTFD_CACHE_DIR": warm.parent} | variables)
    return subprocess.Popen(command, cwd=folder, env=variables, stderr=subprocess.PIPE, text=True)


def rendered(warm, process, output):
    """The first sample, and how many times the notice was given."""
    said = process.communicate()[1]
    assert process.returncode == 0, said
    return soundfile.read(warm.parent / "work" / output)[0][0], said.count("Compiling")


def test_two_starts_at_once_mend_a_damaged_cache(warm):
    (gain,), (reset,) = warm.glob(GAIN), warm.glob(RESET)
    gain.write_bytes(gain.read_bytes()[:-1] + b"\xa5")
    reset.write_bytes(b"")
    before = set(warm.iterdir())
    starts = {name: start_render(warm, name) for name in ("a.wav", "b.wav")}
    results = [rendered(warm, process, name) for name, process in starts.items()]
    assert [sample for sample, _ in results] == pytest.approx([0.25, 0.25])
    assert max(notices for _, notices in results) == 1
    assert rendered(warm, start_render(warm, "c.wav"), "c.wav") == (pytest.approx(0.25), 0)
    assert set(warm.iterdir()) == before


def test_an_edit_to_a_function_that_a_kernel_calls_is_heard(warm, tmp_path):
    copy = tmp_path / "source" / "rtfd"
    shutil.copytree(ROOT / "rtfd", copy)
    gain, called = copy / "nodes/routing/gain.py", copy / "dsp/scale.py"
    gain.write_text(
        "from rtfd.dsp.scale import scaled\nfrom rtfd.engine.block import Block, sink\n"
        "from rtfd.effect.node import AudioNode, node_entry\nclass Gain(AudioNode): pass\n"
        "@node_entry\ndef process(gain: Gain, block: Block) -> None: sink(block, 0)[0] = scaled()\n"
    )
    (tmp_path / "half.yaml").write_text("nodes: {g: {type: gain}}")
    for number in (0.125, 0.75):
        called.write_text(f"from rtfd.native.kernel import kernel\n@kernel\ndef scaled(): return {number}\n")
        assert rendered(warm, start_render(warm, "a.wav", PYTHONPATH=copy.parent), "a.wav") == (number, 1)


def test_a_render_compiles_what_it_uses_at_once_and_the_command_compiles_the_rest(warm):
    used = [*warm.glob(RESET), *warm.glob(GAIN)]
    unused = [*warm.glob("rtfd.nodes.routing.pan.*"), *warm.glob("rtfd.engine.runner.read_ticks-*")]
    for path in used + unused:
        path.unlink()
    assert rendered(warm, start_render(warm, "a.wav"), "a.wav") == (pytest.approx(0.25), 1)
    assert [path.exists() for path in used + unused] == [True, True, False, False]
    assert "Compiling 2 parts" in run_rtfd("compile", env={"RTFD_CACHE_DIR": warm.parent}).stderr
    assert all(path.exists() for path in unused)


def test_every_entry_is_where_the_loader_looks():
    marked = [
        path for path in (ROOT / "rtfd").rglob("*.py") if re.search(r"(?m)^@(entry|node_entry)$", path.read_text())
    ]
    packages = {f"rtfd.{path.relative_to(ROOT / 'rtfd').parts[0]}" for path in marked}
    assert packages == {*loader.KERNEL_PACKAGES, "rtfd.export"}  # which compiles its own, for a plugin's system


def test_looking_compiles_nothing(tmp_path):
    patch = tmp_path / "all.yaml"
    patch.write_text("nodes:\n" + "".join(f"  {name}: {{type: {name}}}\n" for name in node_types()))
    for arguments in (["check", patch, *named_patches()], ["list"], ["describe", "string"], ["schema"]):
        assert run_rtfd(*arguments, env={"RTFD_CACHE_DIR": tmp_path}).stderr == ""
    assert list(tmp_path.iterdir()) == [patch]


@pytest.mark.parametrize("arguments", [["--help"], ["render", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    said = run_rtfd(*arguments, env={"PYTHONPROFILEIMPORTTIME": 1}).stderr
    imported = set(re.findall(r"\| +(\w+)", said))
    assert "typer" in imported
    assert not imported & {"numba", "llvmlite", "scipy", "numpy", "sounddevice"}


def test_with_a_full_disk_it_plays_and_says_why(warm, tmp_path):
    for path in warm.glob(GAIN):
        path.unlink()
    (tmp_path / "file").touch()
    # A limit on the size of files fails a write as a full disk does, and binds root too.
    program = "import resource, rtfd; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); "
    program += f"print(rtfd.render({str(tmp_path / 'half.yaml')!r}, [0.5])[0, 0])"
    variables = environment(RTFD_CACHE_DIR=tmp_path, XDG_CACHE_HOME=tmp_path / "file")
    done = subprocess.run([sys.executable, "-B", "-c", program], env=variables, capture_output=True, text=True)
    assert done.stdout == "0.25\n", done.stderr
    assert f"{warm} is full or cannot be written, so every start will compile again" in done.stderr
    assert not [*warm.glob(GAIN), *warm.glob(".*")]


def test_code_is_found_in_a_folder_that_cannot_be_written_and_is_marked_as_used(warm, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [warm, tmp_path / "writable"])
    (path,) = warm.glob(GAIN)
    os.utime(path, (0, 0))
    assert cache.find(node_types()["gain"].entries["process"]) == path.read_bytes()[32:]
    assert path.stat().st_mtime > 0


def test_old_code_does_not_pile_up_and_nothing_else_is_removed(tmp_path):
    code = [tmp_path / f"rtfd.dsp.read-{age:024x}.o" for age in range(6)]
    others = [tmp_path / "notes.o", tmp_path / ".rtfd.dsp.read.1a2b.part.o"]
    for age, path in enumerate(code + others):
        path.write_bytes(bytes(cache.MOST_BYTES // 4))
        os.utime(path, (0, time.time() - age * 24 * 3600))
    (tmp_path / ".now.part.o").touch()
    cache.prune(tmp_path)
    assert set(tmp_path.iterdir()) == {*code[:4], tmp_path / "notes.o", tmp_path / ".now.part.o"}
