"""Play the audio in a folder through each plugin there, in each host. It runs on every system, and compiles nothing."""

import json
import sys
from pathlib import Path

import numpy as np
import pedalboard

from tests.support.lv2_host import Lv2Host
from tests.support.vst3_host import Vst3Host


def main(folder: Path) -> None:
    dry, heard = np.load(folder / "dry.npy"), {}
    rate, scores = json.loads((folder / "scores.json").read_text())
    for name, midi in scores.items():
        vst3, lv2 = (next((folder / name).glob(f"*.{it}")) for it in ("vst3", "lv2"))
        audio = 0 * dry if midi else dry  # pedalboard gives an instrument no input.
        with Vst3Host(vst3, rate) as host:
            heard[f"{name} in our VST3 host"] = host.play(audio, midi=midi)
        with Lv2Host(lv2, rate) as host:
            heard[f"{name} in our LV2 host"] = host.play(audio, midi=midi)
        heard[f"{name} in pedalboard"] = _in_pedalboard(vst3, audio, rate, midi)
    np.savez(folder / "heard.npz", **heard)


def _in_pedalboard(bundle: Path, dry: np.ndarray, rate: int, midi: list) -> np.ndarray:
    plugin = pedalboard.load_plugin(str(next(bundle.glob("Contents/*-win/*"), bundle)))
    if plugin.is_instrument:
        messages = [(bytes(message), (frame + 0.25) / rate) for frame, message in midi]
        return plugin(messages, len(dry) / rate, rate, buffer_size=128).T
    wet = plugin(dry.T, rate, buffer_size=128).T
    # It cuts the latency off the start, so those frames are not compared.
    return wet[: len(dry) - plugin.reported_latency_samples]


main(Path(sys.argv[1]))
