"""Writing values and learned mappings into the user's own file. Nothing is written unless it reads back as meant."""

import codecs
import os
from collections.abc import Callable
from pathlib import Path

from rtfd.common import limits
from rtfd.common.errors import InputError, PatchError
from rtfd.common.files import explained, read_limited, replacing
from rtfd.common.text import decode, encoding_of
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.patch.learned import Switches, is_like, is_on, put_learned
from rtfd.patch.library import file_of, is_shipped, shortened, user_folder
from rtfd.patch.load import from_text
from rtfd.patch.patch import Mapping, Patch, SetList, Show
from rtfd.patch.tuning import SCALE_PARAMETERS
from rtfd.patch.value_text import put_entry_value, put_value, rounded
from rtfd.tuning.tuning import OWN_SCALE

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
            is_there &= not (address in SCALE_PARAMETERS and show.tuning.temperament == OWN_SCALE)  # Its file stays.
            if is_there and written[address] in (before[address], rounded(value)):
                saved[address] = rounded(value)
                if saved[address] != written[address]:
                    text = put_value(text, Address(address), saved[address], show)
        # A reference pitch is kept in Hz, and with a keymap it is not simply key 69's.
        expected = {address: it for address, it in (written | saved).items() if address != "tuning.a4"}
        return text, lambda result: expected.items() <= result.songs[0].written_values().items()

    return _rewrite(path, change), saved


def save_entry(path: Path, turned: dict[str, Value], loaded: SetList, index: int) -> tuple[Path, dict[str, Value]]:
    """As `save_values`, for what one entry of a set list sets."""
    song, saved = loaded.songs[index], dict[str, Value]()
    places = _places_of(song, loaded)

    def change(text: str, show: Show) -> tuple[str, Callable[[Show], bool]]:
        if not isinstance(show, SetList) or len(now := _places_of(song, show)) != len(places):
            raise InputError(f"{path}: was not saved, because its entries for {song.name} have changed. Save again.")
        place, expected = now[places.index(index)], [dict(it.entry_values) for it in show.songs]
        written = expected[place]
        saved.clear()
        for address in map(Address, turned):
            value = rounded(turned[address])
            if address in written and written[address] in (song.entry_values[address], value):
                text = text if written[address] == value else put_entry_value(text, place, address, value)
                saved[address] = written[address] = value
        return text, lambda result: expected == [it.entry_values for it in result.songs]

    return _rewrite(path, change), saved


def _places_of(song: Patch, show: SetList) -> list[int]:
    return [index for index, it in enumerate(show.songs) if file_of(it) == file_of(song)]


def save_mapping(path: Path, learned: Mapping, switches: Switches | None = None, may_add: bool = True) -> Path:
    """See `put_learned`."""
    return _rewrite(path, _learning(learned, switches or {}, may_add))


def with_mapping(
    text: str, path: Path, learned: Mapping, switches: Switches, may_add: bool, unsaved: dict[Path, str]
) -> str:
    """As `save_mapping`, but nothing is written."""
    return _checked(text, path, _learning(learned, switches, may_add), unsaved)


def save_text(path: Path, base: str | None, text: str) -> Path:
    """In place of `base`, which is None for a new file. Returns where the patch now is."""
    data = read_limited(path, limits.PATCH_BYTES, "a patch") if os.path.lexists(path) else None
    if data is not None and decode(data) != base:
        raise InputError(f"{shortened(path)}: was not saved, because another program has just changed it. Save again.")
    return _write(path, _encoded_like(data or b"", text))


def write_new(path: Path, text: str, like: Path) -> None:
    """With the encoding and the line ends of another file."""
    _write(path, _encoded_like(read_limited(like, limits.PATCH_BYTES, "a patch") if like.is_file() else b"", text))


def _learning(learned: Mapping, switches: Switches, may_add: bool) -> Edit:
    def change(text: str, show: Show) -> tuple[str, Callable[[Show], bool]]:
        def is_as_meant(saved: Show) -> bool:
            mappings = {it for patch in saved.patches for it in patch.mappings}
            is_there = any(is_like(it, learned) for it in mappings) or not may_add
            return is_there and _unconcerned(show, learned) <= mappings

        return put_learned(text, learned, switches, may_add), is_as_meant

    return change


def _unconcerned(show: Show, learned: Mapping) -> set[Mapping]:
    mappings = (it for patch in show.patches for it in patch.mappings)
    return {it for it in mappings if it.address != learned.address and not is_on(it, learned.source)}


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


def _checked(text: str, path: Path, change: Edit, unsaved: dict[Path, str] | None = None) -> str:
    show = from_text(text, path, unsaved=unsaved)
    anchors = f"{path}: was not saved, because the change does not fit its YAML anchors. Edit it by hand."
    try:
        text, is_as_meant = change(text, show)
    except PatchError:
        raise InputError(anchors) from None
    try:
        result = from_text(text, path, unsaved=unsaved)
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
        cause = explained(error, target, "Copy it to a folder of yours.")
        raise InputError(f"{target}: cannot be saved: {cause}") from None
    return target


def _encoded_like(original: bytes, text: str) -> bytes:
    encoding = encoding_of(original)
    if "\r\n" in original.decode(encoding):
        text = text.replace("\n", "\r\n")
    try:
        if encoding == "utf-16" and original.startswith(codecs.BOM_UTF16_BE):
            return codecs.BOM_UTF16_BE + text.encode("utf-16-be")
        return text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode()
