"""From a patch to its bundles."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.common.files import explained, takes_files
from rtfd.common.notices import notify
from rtfd.export.bundle import read_record, write_bundle
from rtfd.export.identity import Identity
from rtfd.export.linker import Progress, link, require_linker
from rtfd.export.lv2 import lv2_files
from rtfd.export.order import names_in, order_after
from rtfd.export.prepare import OF_A_SHOW, prepare
from rtfd.export.targets import System
from rtfd.export.vst3 import vst3_files
from rtfd.patch.patch import Patch, SetList, Show

FORMATS = ("vst3", "lv2")


def export(
    show: Show, folder: Path, formats: Sequence[str], system: System, tell: Progress = lambda _: None
) -> list[Path]:
    """Raises InputError. All that can be refused is, before the slow part."""
    if isinstance(show, SetList):
        songs = ", ".join(dict.fromkeys(it.path.name if it.path else it.name for it in show.patches[:8]))
        cure = f"Export its patches, and change between them in the DAW: {songs}{', ...' * (len(show.patches) > 8)}."
        raise InputError(f"{show.path or show.name}: a set list cannot be a plugin. {cure}")
    require_linker()
    identity = Identity.of(show.name)
    bundles = [folder / f"{identity.file_name}.{it}" for it in formats]
    _require_room(folder)
    earlier = {name: read_record(it, identity) for name, it in zip(formats, bundles, strict=True)}
    for warning in dict.fromkeys([*show.tuning.warnings, *_left_out(show)]):
        notify(warning)
    prepared = prepare(show)
    prepared.orders |= {name: order_after(it.parameters, prepared.parameters) for name, it in earlier.items()}
    library = link(prepared, identity, system, tell)
    for bundle in bundles:
        is_vst3 = bundle.suffix == ".vst3"
        files = vst3_files(library, identity, system) if is_vst3 else lv2_files(library, prepared, identity, system)
        write_bundle(bundle, identity, files, names_in(prepared.orders[bundle.suffix[1:]], prepared.parameters))
    return bundles


def _require_room(folder: Path) -> None:
    cure = "Give -o another folder."
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: is a file, and plugins go into a folder. {cure}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be made: {explained(error, folder, cure)}") from None
    if not takes_files(folder):
        raise InputError(f"{folder}: cannot be written. {cure}")


def _left_out(patch: Patch) -> Iterator[str]:
    place = f"{patch.path or patch.name}: warning:"
    if patch.midi_out:
        yield f"{place} midi_out is left out, since the plugin sends no MIDI. Send it from the DAW, or use 'rtfd run'."
    for spec in (it for it in patch.nodes.values() if it.kind.has_errands):
        cause = f"{spec.name}.save is left out, and a project does not keep the loop"
        yield f"{place} {cause}. To keep one, record the plugin's output."
    for mapping in patch.mappings:
        if mapping.address in OF_A_SHOW:
            yield f"{place} the mapping to {mapping.address} is left out. Use the DAW's own, or 'rtfd run'."
        if mapping.source.port:
            yield f"{place} a mapping's port is ignored, since a plugin has one input. Give it a channel instead."
