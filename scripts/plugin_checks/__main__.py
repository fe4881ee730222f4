"""Check what `rtfd export` makes, in ways that are too slow for the tests."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from scripts.platforms.outcomes import conclude, passes
from scripts.plugin_checks import ardour, macos, patches, sanitizers

# Each is given an empty folder.
CHECKS: dict[str, Callable[[Path], str]] = {
    "patches": patches.all_equal_the_render,
    "sanitizers": sanitizers.shim_is_clean,
    "ardour": ardour.sessions_stay_whole,
    "macos": macos.bundles_are_well_formed,
}


def main() -> None:
    parser = argparse.ArgumentParser("scripts/plugins", description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"{', '.join(CHECKS)}. Default: all.")
    chosen = parser.parse_args().checks or list(CHECKS)
    if unknown := set(chosen) - set(CHECKS):
        parser.error(f"there is no check {unknown.pop()}. Choose from: {', '.join(CHECKS)}.")
    outcomes = {}
    for name in chosen:
        with tempfile.TemporaryDirectory() as folder:
            outcomes[name] = passes(name, CHECKS[name], Path(folder))
    conclude(outcomes)


main()
