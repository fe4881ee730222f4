import itertools
import tempfile
from pathlib import Path
from typing import Annotated

from rtfd.cli import options
from rtfd.cli.options import option
from rtfd.common.errors import DeviceError
from rtfd.common.files import takes_files

_PATCH = """
name: the demo
nodes:
  strings: {type: string, decay: 4 s}
  jet: {type: flanger, rate: 0.25 Hz, feedback: 60%}
"""
# Four broken chords that fall from E minor to B, and a last E minor with a ninth.
_CHORDS = ((40, 52, 59, 67, 66, 59), (38, 50, 57, 66, 64, 57), (36, 48, 55, 64, 62, 55), (35, 47, 54, 63, 66, 71))
_LAST_CHORD = (40, 47, 55, 59, 66, 76)
_STEP = 0.17


def demo(
    output: Annotated[Path | None, option("Write it to a file instead.", "FILE", "-o", "--output")] = None,
    device: options.Device = None,
) -> None:
    """Play a short phrase on the string, through the flanger. No microphone is opened."""
    from rtfd.cli.playing import play
    from rtfd.cli.writing import write
    from rtfd.common.notices import notify
    from rtfd.live.session import LiveSession, Options
    from rtfd.offline.render import Renderer
    from rtfd.patch.load import loads

    patch = loads(_PATCH)
    if output is None:
        try:
            live = LiveSession(patch, Options(device, in_channels=[], midi_ports=None, midi=_phrase()))
            play(live, seconds=_phrase()[-1][0] + 0.5, until_quiet=False)
        except DeviceError as error:
            if device:
                raise
            output = _free_name()
            notify(f"{error}\nThe demo cannot play here, so it goes to a file.")
    write(Renderer(patch, 48000, 0, 128, _phrase()), None, None, output, None)


def _free_name() -> Path:
    folder = Path() if takes_files(Path()) else Path(tempfile.mkdtemp(prefix="rtfd-"))
    names = (folder / f"rtfd-demo{f'-{number}' if number > 1 else ''}.wav" for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def _phrase() -> list[tuple[float, list[int]]]:
    notes = []  # start, end, key, velocity
    for bar, chord in enumerate(_CHORDS):
        start = 0.2 + bar * len(chord) * _STEP
        notes += [
            (start + i * _STEP, start + len(chord) * _STEP - 0.01, key, 100 - 20 * bool(i % 3))
            for i, key in enumerate(chord)
        ]
    start = notes[-1][1] + 0.05
    notes += [(start + 0.035 * i, start + 2.5, key, 96) for i, key in enumerate(_LAST_CHORD)]
    events = [(on, [0x90, key, velocity]) for on, _, key, velocity in notes]
    return sorted(events + [(off, [0x80, key, 0]) for _, off, key, _ in notes])
