"""Run rtfd on stand-ins for other systems. They are set up in $RTFD_PORTS_DIR, or else in your cache folder."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable

from scripts.platforms import suite
from scripts.platforms.arm import Arm
from scripts.platforms.live import a_show_is_worked, every_patch_plays
from scripts.platforms.pipewire import PipeWireAlsa, PipeWireJack
from scripts.platforms.renders import same_sound
from scripts.platforms.system import CheckError, System
from scripts.platforms.wine import Wine, listed_devices_play

Check = Callable[[System], str | None]  # It returns its findings, or raises CheckError.

LIVE: dict[str, Check] = {"patches": every_patch_plays, "show": a_show_is_worked}
CHECKS: dict[type[System], dict[str, Check]] = {
    PipeWireAlsa: LIVE,
    PipeWireJack: LIVE,
    Wine: {"renders": same_sound, **LIVE, "devices": listed_devices_play, "tests": suite.sample_passes},
    Arm: {"renders": same_sound, "show": a_show_is_worked, "tests": suite.midi_passes},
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
    if failed := [name for name, has_passed in outcomes.items() if not has_passed]:
        sys.exit(f"FAILED: {', '.join(failed)}")
    print("All passed.")


def _run(system: System, checks: dict[str, Check]) -> dict[str, bool]:
    if not _passes(system, "set-up", type(system).set_up):
        return {f"{system.name} set-up": False}
    return {f"{system.name} {name}": _passes(system, name, check) for name, check in checks.items()}


def _passes(system: System, name: str, check: Check) -> bool:
    started = time.monotonic()
    try:
        has_passed, findings = True, check(system) or ""
    except Exception as error:  # The other checks must still run.
        has_passed, findings = False, str(error) if isinstance(error, CheckError) else traceback.format_exc()
    seconds = time.monotonic() - started
    print(f"{'ok' if has_passed else 'FAILED':6} {system.name:8} {name:7} {seconds:4.0f} s  {findings}", flush=True)
    return has_passed


main()
