"""Each fuzz target still runs, without atheris: on its seeds, and on a few of its own changes to them."""

import importlib
import random

import pytest

from scripts.fuzz.inputs import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_target(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    target, chance = importlib.import_module(f"scripts.fuzz.{name}"), random.Random(0)
    assert target.SEEDS
    for seed in target.SEEDS:
        target.try_input(seed)
    for _ in range(10 * hasattr(target, "mutate")):
        target.try_input(target.mutate(chance.choice(target.SEEDS), chance))
