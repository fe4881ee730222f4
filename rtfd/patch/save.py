"""Writing values and learned mappings into the user's own file. Nothing is written unless it reads back as meant."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from rtfd.common import limits
from rtfd.common.errors import InputError, PatchError
from rtfd.common.files import read_limited, replacing
from rtfd.common.text import decode, encoding_of
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.params.units import Quantity
from rtfd.patch import edit
from rtfd.patch.document import Problems, parse_document
from rtfd.patch.library import is_shipped, shortened, user_folder
from rtfd.patch.load import from_text
from rtfd.patch.patch import SOURCES, Mapping, Patch, Show, Source
from rtfd.patch.reading import list_of
from rtfd.patch.value_text import put_value

Edit = Callable[[str, Show], tuple[str, Callable[[Show], bool]]]
"""From a file's text and what it holds, to the new text and a test of what that must hold."""

_ATTEMPTS = 3


def save_values(path: Path, turned: dict[str, Value], loaded: Patch) -> tuple[Path, dict[str, Value]]:
    """Returns where the patch now is, and the values as it has them. One edited since it was `loaded` is left out."""
    before, saved = loaded.written_values(), dict[str, Value]()

    def change(text: str, show: Show) -> tuple[str, Callable[[Show], bool]]:
        if not isinstance(show, Patch):
            raise InputError(f"{path}: was not saved, because it is now a set list. Undo that edit, and save again.")
        written = show.written_values()
        saved.clear()
        for address, value in turned.items():
            is_there = address in written and show.parameter(address) == loaded.parameter(address)
            if is_there and written[address] in (before[address], _tidy(value)):
                saved[address] = _tidy(value)
                if saved[address] != written[address]:
                    text = put_value(text, Address(address), saved[address], show)
        # A reference pitch is kept in Hz, and with a keymap it is not simply key 69's.
        expected = {address: it for address, it in (written | saved).items() if address != "tuning.a4"}
        return text, lambda result: expected.items() <= result.songs[0].written_values().items()

    return _rewrite(path, change), saved


def save_mapping(path: Path, learned: Mapping) -> Path:
    """A mapping that the address already has takes the new control, and keeps its range."""
    source = learned.source
    number = "true" if SOURCES[source.kind] is None else str(source.number)

    def change(text: str, _: Show) -> tuple[str, Callable[[Show], bool]]:
        entries = list_of(parse_document(text, Problems("")).value.get("midi"))
        for index, entry in enumerate(entries):
            parts = entry.value
            if _is_replaceable(parts["to"].plain(), parts.keys(), learned) and not entry.is_shared:
                text = edit.rename(
                    text, ["midi", index, next(it for it in SOURCES if it in parts)], source.kind, number
                )
                text = edit.put(text, ["midi", index, "channel"], str(source.channel))
                break
        else:
            switch = f", switch: {learned.switch}" if learned.switch else ""
            entry_text = (
                f"{source.kind}: {number}, channel: {source.channel}, to: {edit.scalar(learned.address)}{switch}"
            )
            text = edit.append(text, "midi", f"{{{entry_text}}}")
        return text, lambda saved: any(
            (it.source, it.address) == (source, learned.address) for song in saved.songs for it in song.mappings
        )

    return _rewrite(path, change)


def with_mapping(patch: Patch, address: Address, source: Source, switch: str | None) -> tuple[Patch, Mapping]:
    """The patch as `save_mapping` will leave it, for use at once and where it cannot be saved."""
    learned = Mapping(source, address, patch.travel(address), switch=switch)
    old = next((it for it in patch.mappings if it.address == address and not (it.encoder or it.snapshot)), None)
    learned = replace(old, source=source) if old else learned
    return replace(patch, mappings=(*(it for it in patch.mappings if it is not old), learned)), learned


def _is_replaceable(target: object, keys: Collection[str], learned: Mapping) -> bool:
    is_special = any(key in keys for key in ("encoder", "snapshot", "port"))
    return isinstance(target, str) and Address(target) == learned.address and not is_special


def _tidy(value: Value) -> Value:
    return value.rounded(7 if value.unit == "samples" else 5) if isinstance(value, Quantity) else value


def _rewrite(path: Path, change: Edit) -> Path:
    try:
        for _ in range(_ATTEMPTS):
            data = read_limited(path, limits.PATCH_BYTES, "a patch")
            text = _checked(decode(data), path, change)
            if read_limited(path, limits.PATCH_BYTES, "a patch") == data:  # Checking can take seconds.
                return _write(path, _encoded_like(data, text))
        raise InputError(f"{path}: was not saved, because another program keeps changing it. Save again.")
    except InputError as error:
        raise type(error)(str(error).replace(str(path), str(shortened(path)))) from None


def _checked(text: str, path: Path, change: Edit) -> str:
    show = from_text(text, path)
    anchors = f"{path}: was not saved, because the change does not fit its YAML anchors. Edit it by hand."
    try:
        text, is_as_meant = change(text, show)
    except PatchError:
        raise InputError(anchors) from None
    try:
        result = from_text(text, path)
    except PatchError as error:
        raise InputError(f"{path}: was not saved, because it would then not load:\n{error}") from None
    if not is_as_meant(result):
        raise InputError(anchors)
    return text


def _write(path: Path, data: bytes) -> Path:
    target = user_folder() / path.name if is_shipped(path) else path
    if target != path and target.exists():
        raise InputError(f"{path}: was not saved, because your own {target} would be lost. Run that one, or remove it.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as draft:
            draft.write_bytes(data)
    except OSError as error:
        raise InputError(f"{target}: cannot be saved: {error.strerror}. Copy it to a folder of yours.") from None
    return target


def _encoded_like(original: bytes, text: str) -> bytes:
    encoding = encoding_of(original)
    if "\r\n" in original.decode(encoding):
        text = text.replace("\n", "\r\n")
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode()
