import json as json_text
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli import options
from rtfd.cli.options import option
from rtfd.cli.terminal import print_table
from rtfd.cli.writing import protect
from rtfd.common.errors import InputError

if TYPE_CHECKING:
    from rtfd.offline.alignment import Finding


def align(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A take with a channel for each microphone.")],
    output: Annotated[
        Path | None, option("The file to write. Default: only measure.", "FILE", "-o", "--output")
    ] = None,
    keep_polarity: Annotated[bool, option("Leave an inverted channel inverted.", None, "--keep-polarity")] = False,
    json: options.Json = False,
) -> None:
    """Line up the channels of a take with its first."""
    from rtfd.common.notices import notify
    from rtfd.files.audio_reader import AudioReader
    from rtfd.offline.alignment import measure

    if output:
        protect([file], [output], "command")
    with AudioReader(file) as reader:
        if output and not file.is_file():
            raise InputError(f"{file}: is a pipe, which cannot be read twice. Save it as a file first.")
        findings = measure(reader)
    for warning in reader.warnings:
        notify(warning)
    flips = [it.is_inverted and not it.doubt and not keep_polarity for it in findings]
    for number, finding in enumerate(findings, 1):
        if finding.doubt:
            notify(f"Unsure: channel {number} {finding.doubt}.")
    if output:
        _write(file, output, [it.delay for it in findings], flips)
    if json:
        delays, inverted = [round(it.delay, 6) + 0.0 for it in findings], [it.is_inverted for it in findings]
        print(json_text.dumps({"delays": delays, "inverted": inverted, "unsure": [bool(it.doubt) for it in findings]}))
    else:
        rows = (_row(number, it, reader.rate) for number, it in enumerate(findings, 1))
        print_table([("Channel", "Lag, samples", "ms", ""), *rows])


def _write(file: Path, output: Path, delays: list[float], flips: list[bool]) -> None:
    from rtfd.common.notices import inform, notify
    from rtfd.files.audio_reader import AudioReader
    from rtfd.files.audio_writer import AudioWriter
    from rtfd.offline.alignment import lined_up

    peak = 0.0
    with AudioReader(file) as reader, AudioWriter(output, reader.rate, reader.channels) as writer:
        for piece in lined_up(reader, delays, [-1 if it else 1 for it in flips]):
            writer.write(piece)
            peak = max(peak, float(abs(piece).max()))
    if writer.clamps and peak > 1:
        notify(f"{output}: peaks of {peak:.3g} times full scale were clipped. Write a .wav file, which keeps them.")
    turned = "".join(f" Channel {number} was inverted, and is put right." for number, it in enumerate(flips, 1) if it)
    inform(f"Wrote {output}.{turned}")


def _row(number: int, finding: "Finding", rate: int) -> tuple[str, ...]:
    remarks = ["inverted"] * finding.is_inverted + ["unsure"] * bool(finding.doubt)
    return str(number), f"{finding.delay:z.3f}", f"{1000 * finding.delay / rate:z.4f}", ", ".join(remarks)
