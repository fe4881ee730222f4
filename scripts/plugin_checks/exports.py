"""Plugins for the checks, made as a user would make them."""

import os
from contextlib import AbstractContextManager
from pathlib import Path
from unittest import mock

from scripts.platforms.system import ROOT, System

COMB = "name: Comb\nnodes: {comb: {type: comb}}\n"


def export(patch: Path | str, folder: Path, target: str = "linux-x86_64") -> tuple[Path, Path]:
    """Its VST3 and LV2 bundles, in a folder that holds no others."""
    System().run("-m", "rtfd", "export", patch, "-o", folder, "--target", target)
    (vst3,), (lv2,) = folder.glob("*.vst3"), folder.glob("*.lv2")
    return vst3, lv2


def examples_loaded() -> AbstractContextManager[object]:
    return mock.patch.dict(os.environ, RTFD_EFFECTS=str(ROOT / "rtfd" / "examples"))
