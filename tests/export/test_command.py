"""What `rtfd export` writes, refuses and says."""

import importlib.util
import plistlib
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from rtfd.export import export
from rtfd.export.identity import Identity
from rtfd.export.targets import SYSTEMS
from rtfd.export.vst3 import vst3_files
from tests.support import plugins
from tests.support.in_process import call_rtfd
from tests.support.plugin_patches import PEDALS

ODD = "../\"; \\ */ ??/ %n <b>&é🎸 ' $(x)"
LV2_PARTS = {"atom", "core", "midi", "port-props", "presets", "schemas", "state", "time", "units", "urid"}
LV2_PARTS |= {"event", "options", "parameters", "patch", "port-groups", "ui", "buf-size"}


@pytest.fixture
def unlinked(monkeypatch):
    """For tests of all but the library."""
    monkeypatch.setattr(export, "link", lambda *_: b"library")


def files_in(folder):
    return {it.relative_to(folder).as_posix(): it.read_bytes() for it in folder.rglob("*") if it.is_file()}


def test_the_library_needs_only_libc_and_libm_and_shows_only_its_doors(exported):
    library = exported(PEDALS).lv2 / "plugin.so"
    needed = re.findall(r"NEEDED +(\S+)", subprocess.check_output(["objdump", "-p", library], text=True))
    assert sorted(needed) == ["libc.so.6", "libm.so.6"]
    names = subprocess.check_output(["nm", "-Dj", "--defined-only", library], text=True).split()
    assert sorted(names) == ["GetPluginFactory", "ModuleEntry", "ModuleExit", "lv2_descriptor"]


def test_the_turtle_is_valid(exported):
    for patch in (PEDALS, "string"):
        vocabulary = [it for it in Path("/usr/lib/lv2").glob("*.lv2/*.ttl") if it.parent.stem in LV2_PARTS]
        said = subprocess.run(
            ["sord_validate", *vocabulary, *exported(patch).lv2.glob("*.ttl")], capture_output=True, text=True
        )
        assert "Found 0 errors" in said.stdout, said.stderr


def test_names_stay_text(tmp_path):
    node = ODD.replace(".", "").replace("/", "")
    patch = {"name": ODD, "description": '"""\n\x1b[2J', "nodes": {node: {"type": "gain"}}}
    (tmp_path / "odd.yaml").write_text(yaml.safe_dump(patch | {"snapshots": {ODD: {f"{node}.level": "-3 dB"}}}))
    said = call_rtfd("export", tmp_path / "odd.yaml", "-o", tmp_path / "out")
    assert sorted(it.name for it in tmp_path.iterdir()) == ["odd.yaml", "out"]
    bundles = plugins.Bundles.in_folder(tmp_path / "out")
    assert f"Wrote {bundles.vst3}" in said.stderr
    assert plugins.load_vst3(bundles).name == ODD
    described = plugins.lilv(bundles, "lv2info", bundles.uri)
    assert re.search("Name: +(.*)", described)[1] == ODD
    assert f"{node}.level" in described and described.count(ODD) == 2 and "\x1b" not in described
    files = vst3_files(b"", Identity.of(ODD + "\x01"), SYSTEMS["macos-arm64"])
    assert plistlib.loads(files["Contents/Info.plist"])["CFBundleName"] == ODD


@pytest.mark.parametrize("name", ["", ".", "..", "con", "Aux.2", "a/b", "ü" * 100, "\ud800"])
def test_any_name_gives_a_file_name_that_windows_takes(name):
    file_name = Identity.of(name).file_name
    assert re.fullmatch(r'[^<>:"/\\|?*.\0- ]([^<>:"/\\|?*]*[^. ])?', file_name) and len(file_name.encode()) <= 64
    assert file_name.split(".")[0].lower() not in ("con", "aux")


@pytest.mark.parametrize("content", [{"Echo.lv2/mine.txt": "x"}, {"Echo.vst3": "x"}, {"Echo.lv2/rtfd.json": "[1]"}])
def test_it_replaces_nothing_but_its_own(tmp_path, content):
    for name, text in content.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert "is not a plugin that rtfd made" in call_rtfd("export", "echo", "-o", tmp_path, status=2).stderr
    assert files_in(tmp_path) == {name: text.encode() for name, text in content.items()}


def test_a_second_export_removes_its_old_files_and_keeps_the_users(tmp_path, unlinked):
    patch, out = tmp_path / "it.yaml", tmp_path / "out"
    patch.write_text("{name: a/b, nodes: {}, snapshots: {one: {}}}")
    call_rtfd("export", patch, "-o", out, "--format", "lv2")
    assert "a_b.lv2/presets.ttl" in files_in(out)
    (out / "a_b.lv2" / "mine.ttl").write_text("")
    patch.write_text("{name: a/b, nodes: {}}")
    call_rtfd("export", patch, "-o", out, "--format", "LV2", "--target", "windows-x86_64")
    assert {Path(it).name for it in files_in(out)} == {
        "manifest.ttl",
        "mine.ttl",
        "plugin.dll",
        "plugin.ttl",
        "rtfd.json",
    }
    patch.write_text("{name: a|b, nodes: {}}")
    assert "a patch with another name" in call_rtfd("export", patch, "-o", out, status=2).stderr


def test_what_is_left_out_is_named(tmp_path, unlinked):
    (tmp_path / "it.yaml").write_text("""
nodes: {loop: {type: looper, max_time: 1 s}}
midi: [{cc: 1, to: host.tuner}, {cc: 2, port: pedal, to: loop.press}]
midi_out: [{clock: true}]
""")
    said = call_rtfd("export", tmp_path / "it.yaml", "-o", tmp_path).stderr
    assert all(it in said for it in ("midi_out is left out", "loop.save", "host.tuner", "port is ignored"))


def test_a_rate_at_which_the_patch_cannot_play_is_named(tmp_path, unlinked):
    (tmp_path / "it.yaml").write_text("nodes: {it: {type: delay, time: 0.32 ms, reader: sinc32}}")
    said = call_rtfd("export", tmp_path / "it.yaml", "-o", tmp_path).stderr
    assert re.findall(r"So at (\d+) Hz, the plugin converts", said) == ["44100"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["demo-set"], "a set list cannot be a plugin. Export its patches"),
        (["echo", "--format", "vst"], "Did you mean 'vst3'?"),
        (["echo", "--target", "macos-x86_64"], "--target: 'macos-x86_64' is not a system"),
    ],
)
def test_what_cannot_be_exported_is_refused(tmp_path, arguments, words):
    assert words in call_rtfd("export", *arguments, "-o", tmp_path / "out", status=2).stderr
    assert not any(tmp_path.iterdir())


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").touch()
    assert "is a file" in call_rtfd("export", "echo", "-o", tmp_path / "out", status=2).stderr


def test_without_the_linker_it_names_the_extra(tmp_path, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *more: None if name == "ziglang" else find(name, *more)
    )
    assert 'pip install ".[export]"' in call_rtfd("export", "echo", "-o", tmp_path, status=2).stderr
