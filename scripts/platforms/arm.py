"""Debian's 64-bit ARM Python and wheels, on qemu's Cortex-A72: the processor of a Raspberry Pi 4."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import soundfile

from scripts.platforms.system import ROOT, System, call
from tests.support.pipewire import PipeWire
from tests.support.plugins import Bundles

PROCESSOR = "cortex-a72"
PYTHON = "3.11"
PACKAGES = [f"python{PYTHON}", "libstdc++6", "libportaudio2", "libgomp1", "libpulse0", "libatomic1", "lilv-utils"]
WHEELS = ["manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"]


class Arm(System):
    name = "arm"
    target = "linux-arm64"

    def __init__(self) -> None:
        super().__init__()
        self._emulator = [self.folder / "qemu" / "qemu", "-cpu", PROCESSOR, "-L", self.folder / "root"]
        self.python = [str(self.folder / "root" / "usr" / "bin" / "emulated-python")]
        self.variables = {
            "PYTHONPATH": f"{ROOT}:{self.folder / 'site'}",
            "RTFD_CACHE_DIR": str(self.folder / "cache"),
            "NUMBA_CPU_NAME": PROCESSOR,  # qemu shows the real processor's /proc/cpuinfo.
        }

    def set_up(self) -> None:
        self.once("qemu", None, self._fetch_qemu)
        self.once("root", PACKAGES, self._fetch_debian)
        self.install_wheels(PYTHON, WHEELS, ["hypothesis", "pedalboard", "pytest", "pytest-timeout"])

    def compile(self) -> None:
        cache = self.folder / "cache" / "rtfd"
        System().run("-m", "scripts.platforms.cross_compile", cache, PROCESSOR, NUMBA_OPT="0")

    def reaching(self, server: PipeWire) -> dict[str, str]:
        (alsa := self.folder / "alsa.conf").write_text("pcm.default { type pulse }\n")
        plugins = self.folder / "root" / "usr" / "lib" / "aarch64-linux-gnu" / "alsa-lib"
        return server.variables | {"ALSA_CONFIG_PATH": str(alsa), "ALSA_PLUGIN_DIR": str(plugins)}

    def lv2_hosts(self, folder: Path, dry: np.ndarray, rate: int) -> dict[str, np.ndarray]:
        programs, variables = self.folder / "root" / "usr" / "bin", self.environment(LV2_PATH=str(folder))
        source, result = folder.with_suffix(".dry.wav"), folder.with_suffix(".wet.wav")
        soundfile.write(source, dry, rate, "FLOAT")
        uri = Bundles.in_folder(folder).uri
        call(*self._emulator, programs / "lv2apply", "-i", source, "-o", result, uri, env=variables)
        return {"lv2apply": soundfile.read(result, dtype="float32")[0]}

    def _fetch_qemu(self, folder: Path) -> None:
        """Installing it would change how the whole computer starts programs."""
        (downloads := folder / "downloads").mkdir(parents=True)
        call("apt-get", "download", "qemu-user-static", cwd=downloads)
        call("dpkg", "-x", *downloads.glob("*.deb"), downloads)
        (downloads / "usr" / "bin" / "qemu-aarch64-static").rename(folder / "qemu")
        shutil.rmtree(downloads)

    def _fetch_debian(self, root: Path) -> None:
        state = root / "apt"
        for part in ("lists", "archives"):
            (state / part / "partial").mkdir(parents=True)
        (state / "status").touch()
        settings = {"APT::Architecture": "arm64", "APT::Architectures": "arm64", "Dir::State::status": state / "status"}
        settings |= {"Dir::State": state, "Dir::Cache": state}
        apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
        call(*apt, "update")
        call(*apt, "install", "--download-only", "--no-install-recommends", *PACKAGES)
        call(*apt, "download", "libasound2-plugins", cwd=state / "archives")  # without the codecs that it asks for
        for package in (state / "archives").glob("*.deb"):
            call("dpkg", "-x", package, root)
        shutil.rmtree(state)
        # rtfd starts its helpers with sys.executable, so that has to be the script which starts the emulator.
        script = Path(self.python[0])
        words = shlex.join(map(str, [*self._emulator, "-0", script, script.with_name(f"python{PYTHON}")]))
        script.write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        script.chmod(0o755)
