"""Random valid patches neither crash, hang, give NaN nor depend on the block size. `scripts/fuzz` plays more."""

import random
import sys

import pytest

from rtfd.nodes import node_types
from tests.support.patch_trials import fault_of, try_seeds
from tests.support.random_patches import SHOW, Case
from tests.support.random_values import value_of

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="guard pages need mprotect")

SEEDS = range(7)
# In the first seed, a bus is shorter than the kernels think, or begins later.
OVERRUN = """
import sys
from rtfd.engine import block
from tests.support import patch_trials, random_patches
class Short(block.Floats):
    def __init__(self, length):
        super().__init__(length - {shorter} * is_spoilt)
        self.address -= 4 * {earlier} * is_spoilt
def case_of(seed, folder):
    global is_spoilt
    is_spoilt = seed == 0
    return random_patches.Case(seed, 48000, 1, 512, ["noise"], [256, 256], {{"show.yaml": {{"nodes": {{}}}}}}, [])
block.Floats, patch_trials.case_of = Short, case_of
patch_trials.main()
"""


def case(nodes, **more):
    return Case(0, 48000, 1, 2000, ["noise"], [1, 100], {SHOW: {"nodes": nodes} | more}, [])


def test_seeded_patches():
    results = list(try_seeds(SEEDS))
    assert not [f"Seed {seed}: {fault}\n{text}" for seed, fault, text in results if fault]
    assert len(results) == len(SEEDS)


def test_every_kind_of_parameter_can_be_drawn():
    chance = random.Random(0)
    for declared in node_types().values():
        assert all(value_of(chance, it) is not None for it in declared.parameters.values())


@pytest.mark.parametrize(("shorter", "earlier"), [(33, 0), (0, 17)])
def test_one_sample_past_either_end_of_a_buffer_is_a_crash_that_names_its_seed(shorter, earlier):
    first, second = try_seeds([0, 1], ("-c", OVERRUN.format(shorter=shorter, earlier=earlier)))
    assert first[0] == 0
    assert first[1].startswith(("it crashed with SIGSEGV", "it crashed with SIGBUS"))
    assert second[:2] == (1, None)


def test_a_nan_is_a_fault_though_the_guard_hides_it(tmp_path):
    gains = {f"g{it}": {"type": "gain", "level": "60 dB"} for it in range(16)}
    assert fault_of(case(gains), tmp_path).startswith("NaN")
