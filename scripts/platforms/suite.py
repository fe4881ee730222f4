"""A part of the test suite, on another system."""

from scripts.platforms.system import System

# What touches the system: files, folders, sockets, clocks and other processes.
_MIDI = "tests/devices/test_other_midi_systems.py"
SAMPLE = [
    _MIDI,
    "tests/cli/test_keys.py",
    "tests/cli/test_other_systems.py",
    "tests/devices/test_osc.py",
    "tests/files",
    "tests/patch/test_save.py",
]
_PYTEST = ["-m", "pytest", "-q", "-p", "no:cacheprovider", "--tb=short", "-rfE"]


def sample_passes(system: System) -> str:
    collected = system.run(*_PYTEST, "--collect-only", "-q")
    count = sum(int(line.rpartition(" ")[2]) for line in collected.splitlines() if line.startswith("tests/"))
    return f"{count} collected; of a sample, {system.run(*_PYTEST, *SAMPLE).splitlines()[-1]}"


def midi_passes(system: System) -> str:
    """Shared memory, a child process and the clock that compiled code reads."""
    return system.run(*_PYTEST, _MIDI).splitlines()[-1]
