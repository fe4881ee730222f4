"""A panic, and a NaN: every node goes back to silence, a little in each chunk."""

import numpy as np
import pytest

import rtfd
from rtfd.offline.render import Renderer
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE, cc, node, noise, sine

PANIC = "midi: {cc: 9, to: host.panic}"
KEEPER = """
from __future__ import annotations
from rtfd.effect.blocks import AMOUNT, AudioNode, Block, Control, Struct, node_entry, quantity, sink

class Kept(Struct):
    resets = False
    frames: int
    resets_seen: int

class Keeper(AudioNode):
    size: Control = quantity(AMOUNT, "100%", "0%", "100%", "")
    kept: Kept
    frames: int

    def prepare(self, setup):
        self.kept = Kept()

@node_entry
def process(node: Keeper, block: Block) -> None:
    for i in range(block.frames):
        node.frames += 1
        node.kept.frames += 1
        sink(block, 0)[i] = node.size.value * (node.kept.frames - node.frames + 1e6 * node.kept.resets_seen)

@node_entry
def reset(node: Keeper) -> None:
    node.kept.resets_seen += 1
"""


def test_no_callback_of_a_panic_clears_more_than_its_share_of_a_long_line():
    renderer = Renderer(node("echo", PANIC, time="60 s"), RATE, 1, 128, [cc(0, 9, 127)])
    lines = [it.samples.array for it in renderer.session.song.graph.instances["it"].node.lines.items]
    for line in lines:
        line[:] = 0.5
    left, silence, out = [], np.zeros((128, 1), np.float32), np.empty((128, 2), np.float32)
    for _ in range(100):
        renderer.process(silence, out)
        left.append(sum(4 * np.count_nonzero(line[::64]) * 64 for line in lines))
    assert left[0] > 32e6
    assert left[-1] == 0
    assert -np.diff(left).min() <= 513 * 1024


@pytest.mark.parametrize(("deed", "kibibytes"), [(None, 1), ("host.previous", 4), ("host.panic", 4)])
def test_a_song_that_has_rung_out_is_cleared_slowly_unless_it_is_waited_for(tmp_path, deed, kibibytes):
    show = OfflineHost(set_list(tmp_path, "nodes: {it: {type: delay, time: 1 ms, max_time: 60 s}}", "nodes: {}"))
    lines = [it.samples.array for it in show.session.song.graph.instances["it"].node.lines.items]
    show.play(np.zeros(128))
    for line in lines:
        line[RATE:-RATE] = 0.5
    show.session.set("host.next")

    def cleared_in(frames):
        before = sum(map(np.count_nonzero, lines))
        show.play(np.zeros(frames))
        return 4 * (before - sum(map(np.count_nonzero, lines)))

    assert any(cleared_in(1024) for _ in range(50))
    if deed:
        show.session.set(deed)
    assert max(cleared_in(128) for _ in range(80)) == 128 * 1024 * kibibytes


@pytest.mark.parametrize("block", [1, 100, 4096])
def test_a_panic_leaves_nothing_behind_and_sounds_the_same_at_any_block_size(block):
    patch = rtfd.loads(f"nodes: {{d: {{type: drive}}, e: {{type: echo, time: 3 s, in: [input, d]}}}}\n{PANIC}")
    x = np.concatenate([noise(0.5, level=0.2), np.zeros(RATE // 2), sine(220, 0.1, level=0.1)])
    heard, usual = (rtfd.render(patch, x, midi=[cc(0.5, 9, 127)], tail=2.8, block=it) for it in (block, 128))
    np.testing.assert_allclose(heard, usual, atol=1e-6)
    assert np.abs(heard[RATE : RATE + 4800]).max() > 0.1
    assert np.abs(heard[2 * RATE :]).max() < 1e-9


def test_a_note_that_is_struck_while_long_lines_are_being_cleared_sounds():
    patch = rtfd.loads(f"nodes: {{s: {{type: string}}, e: {{type: echo, time: 60 s}}}}\n{PANIC}")
    heard = rtfd.render(patch, seconds=0.6, midi=[cc(0, 9, 127), (0.12, [0x90, 60, 100])])
    assert not heard[: round(0.15 * RATE)].any()
    assert np.abs(heard[-4800:]).max() > 0.02


def test_a_node_keeps_what_it_says_through_anothers_nan_and_is_told(write_effect, caplog):
    write_effect(KEEPER, head="")
    write_effect("class Root(Effect):\n    def sample(self, x):\n        return math.sqrt(x)\n", "root.py")
    patch, x = rtfd.loads("{nodes: {k: {type: keeper}, r: {type: root, in: input}}, out: [k, r]}"), np.zeros(RATE)
    x[1023] = -1
    assert rtfd.render(patch, x)[-1, 0] == 1e6 + 1024
    assert "The node 'r' gave NaN" in caplog.text
    assert patch.parameter("k.size").live  # though its annotation is only text
