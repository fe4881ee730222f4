"""A headless Ardour session, which is saved, opened again, and opened once more after an edit of the patch."""

import os
import shutil
import time
from pathlib import Path

import numpy as np
import soundfile

from scripts.platforms.system import call, require
from scripts.plugin_checks.exports import export

_HERE, _LIBRARIES, _RATE = Path(__file__).parent, Path("/usr/lib/ardour7"), 48000
_PATCH = "name: Lanes\nnodes:\n{}  echo: {{type: echo, time: 1/4, feedback: 0%, mix: 20%}}\n  last: {{type: gain}}\n"
# Ardour's Lua cannot say how long a session is. This is four seconds.
_LENGTH = (
    '<Locations><Location id="99999" name="session" start="a0" end="a1128960000" flags="IsSessionRange"/></Locations>'
)


class Ardour:
    """With a home of its own, and no plugins but those in `plugins`."""

    def __init__(self, home: Path) -> None:
        self.home, self.plugins = home, home / ".vst3"
        folders = {"HOME": home, "XDG_CONFIG_HOME": home / "config", "XDG_CACHE_HOME": home / "cache"}
        self._variables = os.environ | folders | {"LV2_PATH": f"{self.plugins}:/usr/lib/lv2"}
        (scripts := home / "config" / "ardour7" / "scripts").mkdir(parents=True)
        shutil.copy(_HERE / "clicks.lua", scripts)

    def install(self, text: str) -> None:
        (patch := self.home / "lanes.yaml").write_text(text)
        vst3, _ = export(patch, self.plugins)
        time.sleep(1.1)  # A scan counts only if it is a second newer than the plugin.
        call(_LIBRARIES / "ardour-vst3-scanner", "-f", vst3, env=self._variables | {"LD_LIBRARY_PATH": _LIBRARIES})

    def make(self, kind: str) -> tuple[dict[str, float], list[str]]:
        found = self.open(kind, PLUGIN="Lanes", FORMAT=kind)
        file = self.home / kind / "song.ardour"
        file.write_text(file.read_text().replace("<Locations/>", _LENGTH))
        return found

    def open(self, kind: str, **more: str) -> tuple[dict[str, float], list[str]]:
        """Each parameter's value, and those with a lane."""
        variables = self._variables | more | {"SESSION": self.home / kind}
        said = call("ardour7-lua", _HERE / "session.lua", env=variables, timeout=120)
        rows = [line.split("|")[1:] for line in said.splitlines() if line.startswith("parameter|")]
        require(rows, f"Ardour shows no parameters:\n{said}")
        return {name: float(value) for name, value, _ in rows}, [name for name, _, plays in rows if plays == "true"]

    def render(self, kind: str) -> np.ndarray:
        file = self.home / "song.wav"
        call("ardour7-export", "-b", "float", "-o", file, self.home / kind, "song", env=self._variables, timeout=120)
        return soundfile.read(file)[0][:, 0]


def sessions_stay_whole(folder: Path) -> str:
    ardour, saved, sounds, findings = Ardour(folder), {}, {}, []
    ardour.install(_PATCH.format("  old: {type: gain}\n"))
    for kind in ("VST3", "LV2"):
        saved[kind], sounds[kind] = ardour.make(kind)[0], ardour.render(kind)
        _require_kept(ardour.open(kind), saved[kind], f"After a reload, the {kind}")
        findings.append(f"{kind} {_heard_in(sounds[kind], kind)}")
    ardour.install(_PATCH.format("  first: {type: gain}\n  second: {type: gain}\n"))
    for kind in saved:
        values, lanes = ardour.open(kind)
        require("first.level" in values, f"Ardour did not load the new {kind}.")
        _require_kept((values, lanes), saved[kind], f"After an edit of the patch, the {kind}")
        error = np.abs(ardour.render(kind) - sounds[kind]).max()
        require(error < 1e-6, f"After an edit of the patch, the {kind}'s session sounds different, by {error:.1e}.")
    return f"a knob and a lane outlast a reload, and the loss and gain of nodes; {'; '.join(findings)}"


def _require_kept(found: tuple[dict[str, float], list[str]], saved: dict[str, float], subject: str) -> None:
    values, lanes = found
    require(lanes == ["last.level"], f"{subject} has lanes on {lanes}, and not on last.level.")
    kept = {name: it for name, it in saved.items() if not name.startswith("old.")}
    changed = {name: values[name] for name, it in kept.items() if abs(values[name] - it) > 1e-5 * max(1, abs(it))}
    require(not changed, f"{subject} has other values: {changed}")


def _heard_in(sound: np.ndarray, kind: str) -> str:
    """There is a click in a bar of 120 beats a minute, and one in a bar of 80, where the lane has turned it down."""
    gaps, levels = [], []
    for bar in np.split(sound, 2):
        click = int(np.argmax(np.abs(bar)))
        gaps.append(1 + int(np.argmax(np.abs(bar[click + 1 :]))))
        levels.append(abs(bar[click]))
    require(gaps == [_RATE * 60 // 120, _RATE * 60 // 80], f"The {kind} echoes after {gaps} frames.")
    require(0 < levels[1] < 0.7 * levels[0], f"The {kind} does not follow its lane: the clicks are {levels}.")
    return f"echoes after {gaps[0]} frames, then {gaps[1]}"
