"""Windows' CPython and wheels, under Wine."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from scripts.platforms.live import Playing, rig_for
from scripts.platforms.system import ROOT, CheckError, System, call

PYTHON = "3.12"
# The newest typer, hypothesis and jsonschema need bcryptprimitives.dll, which Wine 8 lacks.
MORE = ["colorama", "typer==0.20.*", "click==8.3.*", "hypothesis<6.140", "jsonschema==4.17.3"]
MORE += ["axe-playwright-python", "JACK-Client", "mido", "pedalboard", "playwright", "pytest", "pytest-timeout"]


class Wine(System):
    name = "wine"
    target = "windows-x86_64"

    def __init__(self) -> None:
        super().__init__()
        python = self.folder / "python"
        self.python = ["wine", str(python / "python.exe")]
        self.variables = {
            "WINEPREFIX": str(self.folder / "prefix"),
            "WINEDEBUG": "-all",
            # The debugger would hold a crashed program for good.
            # _wmi needs a function that Wine's propsys lacks, and numpy needs Microsoft's own C runtime.
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=;winemenubuilder.exe=;propsys=d;ucrtbase=n,b",
            "WINEPATH": f"{self.path(python)};{self.path(python / 'Library' / 'bin')}",
            "PYTHONPATH": self.path(ROOT),
            "RTFD_CACHE_DIR": self.path(self.folder / "cache"),
            "DISPLAY": "",
            # No real sound server or card, unless a check gives its own.
            "PULSE_SERVER": f"unix:{self.folder / 'absent'}",
            "ALSA_CONFIG_PATH": os.devnull,
        }

    def set_up(self) -> None:
        if not shutil.which("wine"):
            call("bash", "-c", "source scripts/setup.sh; system_packages wine wine64", cwd=ROOT)
        conda = ["micromamba", "create", "-qy", "--platform", "win-64", "-c", "conda-forge", f"python={PYTHON}"]
        self.once("python", PYTHON, lambda folder: call(*conda, "-p", folder))
        self.install_wheels(PYTHON, ["win_amd64"], MORE)
        (self.folder / "python" / "Lib" / "site-packages" / "site.pth").write_text(self.path(self.folder / "site"))
        self.once("prefix", call("wine", "--version", stderr=subprocess.DEVNULL), self._make_prefix)

    def compile(self) -> None:
        self.run("-c", "from rtfd.native import loader; loader.compile_all()")

    def path(self, path: Path) -> str:
        return "Z:" + str(path).replace("/", "\\")

    def _make_prefix(self, _: Path) -> None:
        call("wine", "wineboot", "-i", env=self.environment())
        call("wine", "reg", "add", r"HKCU\Software\Wine", "/v", "Version", "/d", "win10", "/f", env=self.environment())


def listed_devices_play(system: System) -> str:
    """The default is WASAPI, and a line of `rtfd devices` or its beginning can be given to --device."""
    with rig_for(system) as rig:
        listing = system.run("-m", "rtfd", "devices", **rig.variables)
        if len(lines := re.findall(r"(?m)^  (Speakers, .*?)\s*$", listing)) < 3:
            raise CheckError(f"The speakers should be listed under MME, DirectSound and WASAPI:\n{listing}")
        wanted = {(): "WASAPI", ("--device", "Speakers, Windows WASAPI"): "WASAPI"}
        wanted |= {("--device", line): re.findall(r"(\w+) \(", line)[0] for line in lines}
        patch = rig.write("copy.yaml", "nodes: {}")
        for options, api in wanted.items():
            with Playing(rig, patch, *options) as host:
                host.wait_until(lambda: rig.level() > 0.1, f"sound with the options {options}")
                if api not in host.device:
                    raise CheckError(f"With the options {options} it should use {api}, and plays {host.device}")
        return f"the default and {len(wanted) - 1} names"
