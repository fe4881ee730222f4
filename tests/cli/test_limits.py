"""Each limit of docs/limits.md, just past its edge, in a process that may use little memory and time."""

import json
import resource
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile

import rtfd
from tests.support.program import environment

MEMORY_CAP, SECONDS_CAP = 1 << 30, 60  # Address space, which is less than the delay lines alone would take.
# One process tries them all, to spare the cost of starting many.
TRY_ALL = """
import json, sys
import numpy as np, rtfd
from tests.support.in_process import call_rtfd

def refusal(case):
    if not case.startswith("rtfd."):
        return call_rtfd(*case.split(), status=2).stderr
    try:
        eval(case)
    except ValueError as error:
        return str(error)
print(json.dumps({case: refusal(case) for case in sys.argv[1:]}))
"""
CASES = {
    "check large.yaml": "1024 KiB",
    "check deep.yaml": "20 deep",
    "check deep-by-alias.yaml": "20 deep",
    "check brackets.yaml": "20 deep",
    "check aliases.yaml": "200000 values",
    "check long-aliases.yaml": "200000 values",
    "check merges.yaml": "200000 values",
    "check nodes.yaml": "limit of 1000",
    "check songs.yaml": "1 to 256",
    "check set-nodes.yaml": "10000 nodes",
    "check slips.yaml": "these 200 problems",
    "check long.yaml": "600 s",
    "check memory.yaml": "1024 MiB",
    "check set-memory.yaml": "1024 MiB",
    "render roomy.yaml --tail 1 --rate 96000 -o out.wav": "1024 MiB",
    "analyze lagrange24": "1 to 23",
    "analyze farrow24": "1 to 23",
    "analyze newton24": "1 to 23",
    "analyze thiran17": "1 to 16",
    "analyze sinc129": "2 to 128",
    "analyze {type:thiran5,prototype:201}": "to 200",
    "analyze {type:farrow8,design:sinc,degree:13}": "1 to 12",
    "render delay --tail 1 --rate 999 -o out.wav": "1000 to 768000",
    "render delay --tail 1 --rate 768001 -o out.wav": "1000 to 768000",
    "render delay fast.wav -o out.wav": "768000 Hz",
    "render delay wide.wav -o out.wav": "limit is 64",
    "render delay --tail 1 --block 65537 -o out.wav": "65536",
    "render delay --tail 86400.5 -o out.wav": "86400 s",
    "render string --midi-file long.mid -o out.wav": "86400 s",
    "render string --midi-file large.mid -o out.wav": "4096 KiB",
    "tuning --scale large.yaml": "1024 KiB",
    "tuning --keymap large.yaml": "1024 KiB",
    "tuning --edo 12001": "12000",
    "rtfd.loads('#' * (2**20 + 1))": "1024 KiB",
    "rtfd.render('delay', seconds=(2**30 + 1) / 48000)": "4 GiB",
    "rtfd.render('delay', np.zeros((9, 65)))": "limit is 64",
    "rtfd.resample(np.zeros(9), 1000.5)": "1/1000 to 1000",
    "rtfd.resample(np.zeros(10**6 + 1), 1000)": "1,000,000,000 frames",
    "rtfd.design.lagrange(513, 256)": "512",
}


def nodes(count, settings="type: gain"):
    return "nodes:\n" + "".join(f"  n{index}: {{{settings}}}\n" for index in range(count))


def doubling(first, form, levels):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {form.replace('@', f'*a{n}')}\n" for n in range(levels))


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS_CAP, SECONDS_CAP))


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder, longest = tmp_path_factory.mktemp("limits"), "type: delay, max_time: 600 s"  # 128 MiB and a little
    patches = {
        "large": "nodes: {}\n".ljust(2**20 + 1, "#"),
        "deep": "name: " + "[" * 20 + "]" * 20,
        "deep-by-alias": doubling("[]", "[@]", 19),
        "brackets": "[" * 2**20,
        "aliases": doubling("[x, x]", "[@, @]", 15),
        "long-aliases": f"a: &a {'x' * 500_000}\nnodes: {{d: {{type: delay, reader: [{'*a, ' * 10_000}]}}}}",
        "merges": doubling("{x: 1}", "{<<: [@, @, @, @]}", 9),
        "nodes": nodes(1001),
        "full": nodes(1000),
        "songs": f"setlist: [{'delay, ' * 257}]",
        "set-nodes": f"setlist: [{'full.yaml, ' * 10} delay]",
        "slips": nodes(100) + "midi:\n" + "".join(f"- {{cc: 1, to: x{n}.y}}\n" for n in range(20_000)),
        "long": nodes(1, "type: delay, time: 600.001 s"),
        "memory": nodes(8, longest),
        "roomy": nodes(4, longest),
        "set-memory": "setlist: [roomy.yaml, roomy.yaml]",
    }
    for name, text in patches.items():
        (folder / f"{name}.yaml").write_text(text)
    soundfile.write(folder / "fast.wav", np.zeros(9), 768_001)
    soundfile.write(folder / "wide.wav", np.zeros((9, 65)), 48000)
    mido.MidiFile(tracks=[mido.MidiTrack([mido.Message("note_on", time=960 * 86401)])]).save(folder / "long.mid")
    (folder / "large.mid").write_bytes((folder / "long.mid").read_bytes().ljust(4 * 2**20 + 1, b"\0"))
    rtfd.render("delay", seconds=0)  # Compiling, if it is due, is not what the caps are for.
    command, variables = [sys.executable, "-c", TRY_ALL, *CASES], environment(OPENBLAS_NUM_THREADS=1)
    done = subprocess.run(command, cwd=folder, env=variables, preexec_fn=cap, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not (folder / "out.wav").exists()
    return json.loads(done.stdout)


def test_just_past_each_limit(refusals):
    assert {case: said for case, said in refusals.items() if CASES[case] not in str(said)} == {}


def test_at_the_edge():
    assert len(rtfd.loads(nodes(1000).ljust(2**20, "#")).nodes) == 1000
    assert len(rtfd.loads(nodes(7, "type: delay, time: 600 s")).nodes) == 7
    assert len(rtfd.loads(f"setlist: [{'delay, ' * 256}]").songs) == 256
    for rate in (1000, 768_000):
        assert rtfd.render("delay", np.zeros((9, 64)), rate=rate, block=65536).shape == (9, 64)
