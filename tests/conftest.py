import os
import re
import signal
import sys
import textwrap
import uuid
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.data import EXAMPLES, ROOT
from tests.support.jack import NO_DEVICES, JackServer
from tests.support.pipewire import PipeWire, UnavailableError

# These compile, install, or go through every parameter or public file.
SLOW = {"cache", "clicks", "compiled_code", "configs", "every_node", "folders", "mistakes", "package", "parts"}
SLOW |= {"first_sound", "fit", "pitch", "public_files", "render", "string"}
# These measure many seconds of sound, or start many programs.
SLOW |= {"commands", "convolver", "dynamics", "echo", "eq", "leslie", "limits", "looper", "offsets", "order_of_events"}
SLOW |= {"bridge", "chord_shifting", "doctor", "retune", "reverb", "stream", "swell", "sync", "sync_to_clock"}
# Each takes long, and a quicker test covers the same code. `scripts/test --all` runs them; CI has no time to.
THOROUGH = re.compile(
    r"test_fit.py::test_(a_nylon_guitar_is_matched|one_note_is_enough|a_muted_note)"
    r"|test_soak.py::test_a_round_keeps_time"
    r"|test_building.py::.*\[(touch|firefox)\]"
    r"|test_pipewire.py::test_(with_no_microphone|an_unplugged_microphone|a_forced_rate)"
    r"|test_two_devices.py::test_from_pipewire"
)
_FOLDER_VARIABLES = ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
os.environ.update(NO_DEVICES)
os.environ.pop("RTFD_EFFECTS", None)
# Between tests, and for fixtures that outlast one, the user's own folders are out of reach too.
os.environ.update(dict.fromkeys(_FOLDER_VARIABLES, str(ROOT / "build" / "test-home")))
if sys.platform != "linux":
    os.environ.setdefault("RTFD_CACHE_DIR", str(ROOT / ".rtfd_cache"))
    os.environ.setdefault("MPLCONFIGDIR", str(ROOT / ".rtfd_cache" / "matplotlib"))
    # These work on signals, terminals and limits as Linux has them.
    collect_ignore = ["cli/test_limits.py", "cli/test_run.py", "devices/test_server_loss.py", "export"]
# A run in the background inherits an ignored Ctrl-C, and would pass that on to the programs that it interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"start_jack", "start_pipewire"} & set(item.fixturenames):
            item.add_marker(pytest.mark.live)
            item.add_marker(pytest.mark.skipif(sys.platform != "linux", reason="the live tests need Linux"))
        if item.path.stem.removeprefix("test_") in SLOW or item.path.parent.name == "export":
            item.add_marker(pytest.mark.slow)
        if THOROUGH.search(item.nodeid):
            item.add_marker(pytest.mark.thorough)


@pytest.fixture(scope="session")
def full_cache():
    """So that no live test waits for the compiler, or competes with it."""
    from rtfd.native.loader import compile_all

    compile_all()


@pytest.fixture
def start_jack(monkeypatch, full_cache):
    """Starts a JackServer with the given options, and leads this process and its children to it."""
    servers = []

    def start(**options):
        servers.append(JackServer(**options))
        monkeypatch.setenv("JACK_DEFAULT_SERVER", servers[-1].name)
        return servers[-1].start()

    yield start
    for server in servers:
        server.close()
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ()), "libjack has left Ctrl-C blocked"


@pytest.fixture
def jack_server(start_jack):
    return start_jack()


@pytest.fixture
def start_pipewire(full_cache):
    """Starts a PipeWire with the given options. Only a new process can be led to it, by its `env` or `jack_env`."""
    with ExitStack() as servers:

        def start(**options):
            try:
                return servers.enter_context(PipeWire(**options))
            except UnavailableError as error:
                (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))

        yield start


@pytest.fixture(autouse=True)
def own_config_folder(tmp_path_factory, monkeypatch):
    """So that no test reads or writes the user's own patches."""
    folder = tmp_path_factory.getbasetemp() / f"config-{uuid.uuid4().hex}"
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(folder))
    return folder / "rtfd" if sys.platform == "win32" else folder  # There the maker's name comes before the program's.


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path_factory, monkeypatch, own_config_folder):
    """So that no test resumes a show of the user's or of another test's, or moves its bookmark."""
    folder = tmp_path_factory.getbasetemp() / f"state-{uuid.uuid4().hex}"
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))
    return own_config_folder if sys.platform == "win32" else folder


@pytest.fixture
def write_effect(own_config_folder):
    """Writes a file into the user's folder of effects, below an import of all that `rtfd.effect` has."""
    folder = own_config_folder / "rtfd" / "effects"
    folder.mkdir(parents=True)

    def write(text, name="mine.py", head="import math\nfrom rtfd.effect import *\n"):
        (folder / name).write_text(head + textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return folder / name

    return write


@pytest.fixture
def examples(monkeypatch):
    monkeypatch.setenv("RTFD_EFFECTS", str(EXAMPLES))
