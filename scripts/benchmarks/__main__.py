"""Print the tables of docs/performance.md. Run it on an otherwise idle machine."""

import argparse

from rtfd.native.cache import processor
from scripts.benchmarks import chains, chords, convolver, first_sound, peers, plugin, resampling, scaling, stream

parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
SECTIONS = {
    "peers": lambda: peers.report(arguments.only),
    "chains": lambda: chains.report(arguments.only),
    "rig": scaling.report_rig,
    "panic": scaling.report_panic,
    "growth": scaling.report_growth,
    "resample": resampling.report,
    "stream": stream.report,
    "convolver": convolver.report,
    "chords": chords.report,
    "plugin": plugin.report,
    "start": first_sound.report,
}
parser.add_argument("sections", nargs="*", choices=[*SECTIONS, "all"], default="all")
parser.add_argument("--only", default="", metavar="WORD", help="of the peers' jobs, those with this in their name")
arguments = parser.parse_args()
print(f"Compiled for {processor()[0]}. Times are per frame, at 48 kHz.")
for name, section in SECTIONS.items():
    if "all" in arguments.sections or name in arguments.sections:
        print()
        section()
