"""Every shipped patch, and a user's effect, in hosts that others wrote, beside `rtfd.render`."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rtfd
from rtfd.patch.library import SHIPPED
from rtfd.patch.patch import Patch
from scripts.platforms.system import CheckError
from scripts.plugin_checks.exports import COMB, examples_loaded
from tests.support import plugins
from tests.support.signals import noise, sine

TOLERANCE = 1e-6
_FORMS = [(48000, 128), (44100, 1), (96000, 8192), (48000, 37), (88200, 512), (192000, 1000), (176400, 64)]
_JUCES_ORDER = [0, 1, 2, 3, 6, 7, 4, 5]  # of the speakers of 7.1
_NOTES = [(0.01, [0x90, 45, 100]), (0.1, [0x90, 69, 80]), (0.3, [0xE0, 0, 80]), (0.4, [0xB0, 64, 127])]
_NOTES += [(0.5, [0x80, 45, 0])]


def all_equal_the_render(folder: Path) -> str:
    names = [it.stem for it in sorted(SHIPPED.glob("*.yaml")) if isinstance(rtfd.load(it), Patch)]
    errors = defaultdict(list)
    for number, name in enumerate([*names, COMB]):
        with examples_loaded():
            for host, error in _errors(folder / str(number), name, *_FORMS[number % len(_FORMS)]):
                errors[host].append((error, name))
    wrong = [f"{name} in {host} by {it:.1e}" for host in errors for it, name in errors[host] if not it <= TOLERANCE]
    if wrong:
        raise CheckError(f"These differ by more than {TOLERANCE}: {', '.join(wrong)}")
    return f"{len(names) + 1} patches. The worst: " + "; ".join(
        f"{host} {max(found)[0]:.1e} in {len(found)} renders" for host, found in errors.items()
    )


def _errors(folder: Path, name: str, rate: int, block: int) -> Iterator[tuple[str, float]]:
    patch, bundles = plugins.as_patch(name), plugins.export_to(folder, name)
    audio = np.float32(noise(0.8, channels=2, level=0.02) + sine(196, 0.8, level=0.2)[:, None])
    plugin, outputs = plugins.load_vst3(bundles), max(rtfd.render(patch, audio[:1]).shape[1], 2)
    wide = np.resize(audio.T, (outputs, len(audio))).T  # pedalboard wants as many inputs as outputs.
    for form in {_FORMS[0], (rate, block)}:
        yield "pedalboard", plugins.pedalboard_error(plugin, patch, wide, *form)
    rendered = rtfd.render(patch, audio, rate=rate)
    yield "lv2apply", plugins.error_of(plugins.through_lv2apply(bundles, audio, rate), rendered)
    if plugin.is_instrument:
        heard = plugin([(bytes(it), seconds) for seconds, it in _NOTES[:2]], 0.8, 48000, buffer_size=block).T
        rendered = rtfd.render(patch, np.zeros_like(audio), midi=_NOTES[:2], set={"tempo": 120})
        if np.abs(rendered).max() > 1e-3:  # Sympathetic strings need an input.
            yield "pedalboard, from MIDI", plugins.error_of(heard, rendered)
    # JUCE, which minihost is built on, gives a VST3 its controllers at the start of a block.
    taps = {it.source.number for it in patch.mappings if it.address == "host.tap"}  # A host's tempo overrules them.
    numbers = sorted({it.source.number for it in patch.mappings if it.source.kind == "cc"} - {80, 81} - taps)
    midi = [*_NOTES, *((0.2 + index / 100, [0xB0, it, 90]) for index, it in enumerate(numbers))]
    midi = sorted((round(seconds * 375) / 375, it) for seconds, it in midi)
    rendered = rtfd.render(patch, audio, midi=midi)[: len(audio)]
    for bundle in bundles:
        heard = plugins.through_minihost(bundle, audio, outputs, midi, tempo=patch.tempo.number)
        if bundle is bundles.vst3 and outputs == len(_JUCES_ORDER):
            heard = heard[:, _JUCES_ORDER]
        yield f"minihost's {bundle.suffix[1:].upper()}, with MIDI", plugins.error_of(heard, rendered)
