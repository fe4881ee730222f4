"""Where a user's effects are looked for. A patch has no say in this, so opening a stranger's patch runs no code."""

import os
from pathlib import Path

from rtfd.nodes.user.effect_file import EffectFile

_known: dict[Path, EffectFile] = {}


def effect_folders() -> list[Path]:
    import platformdirs

    listed = [Path(os.path.expanduser(it)) for it in os.environ.get("RTFD_EFFECTS", "").split(os.pathsep) if it]  # noqa: PTH111
    return [*map(_from_first_folder, listed), platformdirs.user_config_path("rtfd") / "effects"]


def effect_files() -> list[EffectFile]:
    """As they are now, in the order in which they count."""
    paths = [path for folder in effect_folders() for path in _python_files(folder)]
    files = {it: _known[it] if it in _known and _known[it].is_current else EffectFile(it) for it in paths}
    _known.clear()
    _known.update(files)
    return list(files.values())


def _python_files(folder: Path) -> list[Path]:
    try:
        return sorted(it for it in folder.iterdir() if it.suffix == ".py" and it.name[0] not in "._#" and it.is_file())
    except (OSError, ValueError):
        return []


_absolute: dict[Path, Path] = {}


def _from_first_folder(folder: Path) -> Path:
    """A later change of the working folder, perhaps to a stranger's, does not move it."""
    return _absolute.setdefault(folder, folder.absolute())
