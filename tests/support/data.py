"""The public test files, which live beside the project."""

import importlib.util
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "rtfd" / "examples"
DATA = ROOT.parent / "shared" / "data"

needs_data = pytest.mark.skipif(
    not DATA.is_dir() and not os.environ.get("CI"), reason="the public test files are not in ../shared/data"
)


def yardstick(name):
    """A module of measures from beside the data. Call it in a test that `needs_data`."""
    spec = importlib.util.spec_from_file_location(name, DATA.parent / "yardsticks" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
