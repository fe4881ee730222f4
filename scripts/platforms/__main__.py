"""Run rtfd on stand-ins for other systems. They are set up in $RTFD_PORTS_DIR, or else in your cache folder."""

import argparse
from collections.abc import Callable

from scripts.platforms import suite
from scripts.platforms.arm import Arm
from scripts.platforms.live import a_show_is_worked, every_patch_plays
from scripts.platforms.outcomes import conclude, passes
from scripts.platforms.pipewire import PipeWireAlsa, PipeWireJack
from scripts.platforms.plugins import same_as_renders
from scripts.platforms.renders import same_sound
from scripts.platforms.system import System
from scripts.platforms.wine import Wine, listed_devices_play

Check = Callable[[System], str | None]  # It returns its findings, or raises CheckError.

SOUND: dict[str, Check] = {"renders": same_sound, "plugins": same_as_renders}
LIVE: dict[str, Check] = {"patches": every_patch_plays, "show": a_show_is_worked}
CHECKS: dict[type[System], dict[str, Check]] = {
    PipeWireAlsa: LIVE,
    PipeWireJack: LIVE,
    Wine: {**SOUND, **LIVE, "devices": listed_devices_play, "tests": suite.sample_passes},
    Arm: {**SOUND, "show": a_show_is_worked, "tests": suite.midi_passes},
}


def main() -> None:
    systems, checks = [it.name for it in CHECKS], sorted({name for it in CHECKS.values() for name in it})
    parser = argparse.ArgumentParser("scripts/ports", description=__doc__)
    parser.add_argument("systems", nargs="*", metavar="SYSTEM", help=f"{', '.join(systems)}. Default: all.")
    parser.add_argument("--only", action="append", choices=checks, help="Run this check alone. It may be repeated.")
    arguments = parser.parse_args()
    if unknown := set(arguments.systems) - set(systems):
        parser.error(f"there is no system {unknown.pop()}. Choose from: {', '.join(systems)}.")
    outcomes: dict[str, bool] = {}
    for kind, its_checks in CHECKS.items():
        chosen = {name: it for name, it in its_checks.items() if name in (arguments.only or checks)}
        if chosen and kind.name in (arguments.systems or systems):
            outcomes |= _run(kind(), chosen)
    if not outcomes:
        parser.error("that system has no such check.")
    conclude(outcomes)


def _run(system: System, checks: dict[str, Check]) -> dict[str, bool]:
    if not passes(f"{system.name:8} set-up", _set_up, system, set(checks) != {"plugins"}):
        return {f"{system.name} set-up": False}
    return {f"{system.name} {name}": passes(f"{system.name:8} {name}", check, system) for name, check in checks.items()}


def _set_up(system: System, runs_rtfd: bool) -> None:
    system.set_up()
    if runs_rtfd:
        system.compile()


main()
