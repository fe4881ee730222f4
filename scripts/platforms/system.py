"""A stand-in for another system, on which this clone's Python code can be run."""

import hashlib
import os
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from packaging.requirements import Requirement

from tests.support.pipewire import PipeWire

ROOT = Path(__file__).resolve().parents[2]
HOME = Path(os.environ.get("RTFD_PORTS_DIR") or platformdirs.user_cache_path("rtfd-ports")).absolute()


class CheckError(Exception):
    """Its message says what went wrong, for the summary."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise CheckError(complaint)


class System:
    """This computer itself, unless a subclass says otherwise."""

    name = "linux"
    target = "linux-x86_64"  # of its plugins

    def __init__(self) -> None:
        self.folder = HOME / self.name
        self.python = [sys.executable]
        self.variables = {"PYTHONPATH": str(ROOT)}

    def set_up(self) -> None:
        """Fetch what is missing. It is quick the second time."""

    def compile(self) -> None:
        """Fill its cache of rtfd's code, which takes minutes the first time."""

    def path(self, path: Path) -> str:
        """As its programs spell it."""
        return str(path)

    def environment(self, **more: str) -> dict[str, str]:
        return os.environ | self.variables | more

    def reaching(self, server: PipeWire) -> dict[str, str]:
        """The variables that lead its programs to this sound server, and to no other."""
        return server.variables

    def own_folders(self, folder: Path) -> dict[str, str]:
        """The variables that make rtfd keep its settings and its bookmarks there."""
        return dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"), self.path(folder))

    def lv2_hosts(self, folder: Path, dry: np.ndarray, rate: int) -> dict[str, np.ndarray]:
        """What the LV2 plugin in this folder gives in each host that the system itself has."""
        return {}

    def command(self, *arguments: object) -> list[str]:
        return [*self.python, *(self.path(it) if isinstance(it, Path) else str(it) for it in arguments)]

    def run(self, *arguments: object, **variables: str) -> str:
        """What Python printed."""
        return call(*self.command(*arguments), env=self.environment(**variables), cwd=ROOT)

    def once(self, name: str, recipe: object, make: Callable[[Path], None]) -> None:
        """Have `make` fill a new folder of this name, unless it has done so by the same recipe."""
        folder, stamp = self.folder / name, self.folder / f"{name}.done"
        digest = hashlib.sha256(repr(recipe).encode()).hexdigest()
        if not (folder.is_dir() and stamp.is_file() and stamp.read_text() == digest):
            print(f"Setting up {folder}", flush=True)
            stamp.unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)
            self.folder.mkdir(parents=True, exist_ok=True)
            make(folder)
            stamp.write_text(digest)

    def install_wheels(self, python: str, platforms: Sequence[str], more: Sequence[str]) -> None:
        """rtfd's libraries and `more`, into `site`. The compiler is the same version as ours."""
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        wanted = [Requirement(it).name for it in project["dependencies"]]
        wanted += [*more, *(f"{it}=={metadata.version(it)}" for it in ("numba", "llvmlite"))]
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-compile", "--only-binary=:all:"]
        pip += ["--python-version", python, *(f"--platform={it}" for it in platforms)]
        self.once("site", (python, platforms, wanted), lambda site: call(*pip, "--target", site, *wanted))


def call(*command: object, **options: Any) -> str:
    """A program's output. It goes through a pipe, since Python under Wine cannot start with it sent to a file."""
    words = [str(it) for it in command]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        done = subprocess.run(words, text=True, errors="replace", check=False, **streams | options)
    except FileNotFoundError:
        raise CheckError(f"{words[0]} is needed. Install it, and put it on the PATH.") from None
    if done.returncode:
        raise CheckError(f"{' '.join(words)} ended with status {done.returncode}:\n{done.stdout}")
    return done.stdout
