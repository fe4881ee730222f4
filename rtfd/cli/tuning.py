import json as json_text
from pathlib import Path
from typing import Annotated

from rtfd.cli import options
from rtfd.cli.options import chosen_tuning, option
from rtfd.common.text import printable


def tuning(
    scale: options.Scale = None,
    keymap: options.Keymap = None,
    a4: options.A4 = None,
    edo: options.Edo = None,
    temperament: options.Temperament = None,
    root: options.Root = None,
    json: options.Json = False,
    output: Annotated[Path | None, option("Write it as .scl, .kbm, .syx or .tun.", "FILE", "-o", "--output")] = None,
) -> None:
    """Print a tuning's frequencies, or write its file."""
    import math

    from rtfd.common.notices import notify
    from rtfd.tuning.export import write_tuning
    from rtfd.tuning.tuning import Tuning, key_name

    chosen = chosen_tuning(a4, edo=edo, scale=scale, keymap=keymap, temperament=temperament, root=root)
    for remark in write_tuning(chosen, output) if output else ():
        notify(f"{output}: {remark}")
    if json or output:
        print(json_text.dumps(chosen.frequencies()) if json else printable(f"Wrote {output}."))
        return
    print(printable(chosen.name), "Key  Note           Hz  Cents from equal temperament at 440 Hz", sep="\n")
    for key, (hertz, equal) in enumerate(zip(chosen.frequencies(), Tuning().frequencies(), strict=True)):
        figures = (
            f"{hertz:12.4f}  {round(1200 * math.log2(hertz / equal), 2) + 0.0:+9.2f}"
            if hertz and equal
            else "    unmapped"
        )
        print(f"{key:3}  {key_name(key):4} {figures}")
