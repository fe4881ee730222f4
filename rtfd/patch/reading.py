"""Taking items from a document, and noting what is wrong with them rather than stopping."""

import os
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from rtfd.common.errors import InputError, nearest
from rtfd.common.stamps import stamp_of
from rtfd.common.text import quoted
from rtfd.params.file_name import FileName
from rtfd.params.parameter import AudioFile, Parameter, Value
from rtfd.params.units import NUMBER, Timing
from rtfd.patch.document import Item, Problems, lacks_space

_ESCAPES = {
    ord(it): "/" + letter for it, letter in zip("\a\b\t\n\v\f\r\x1b\0\x85\u2028\u2029", "abtnvfre0NLP", strict=True)
}


@contextmanager
def noting(problems: Problems, item: Item, what: str = "") -> Iterator[None]:
    """Turn an InputError into a problem on the item's line, and go on."""
    try:
        yield
    except InputError as error:
        problems.add(item.line, f"{what}: {error}" if what else str(error))


def mapping_of(
    item: Item | None, what: str, problems: Problems, keys: Collection[str] | None = None, example: str = "key: value"
) -> dict[str, Item]:
    """The entries of a mapping. Any that are not among `keys` are problems, and are left out."""
    if item is None or item.is_empty:
        return {}
    if not isinstance(item.value, dict):
        hint = " Put a space after each colon." if isinstance(item.value, str) and ":" in item.value else ""
        problems.add(item.line, f"{what} must be a mapping, such as {{{example}}}.{hint}")
        return {}
    entries = {}
    for key, entry in item.value.items():
        if ":" in key and entry.value is None:
            problems.add(entry.line, lacks_space(entry.key))
        elif keys is not None and key not in keys:
            problems.add(entry.line, f"{what} has no {quoted(entry.key)}. {nearest(key, keys)}")
        else:
            entries[key] = entry
    return entries


def list_of(item: Item | None) -> list[Item]:
    """The items of a list. One item alone counts as a list of one."""
    if item is None or item.is_empty:
        return []
    return item.value if isinstance(item.value, list) else [item]


def text_of(item: Item) -> str:
    if item.value is None:
        raise InputError("has no value. Write one after the colon, or remove the key.")
    if not isinstance(item.value, str):
        raise InputError("must be one value, not a list or a mapping. Quote it if it is text.")
    return item.value.strip()


def word_of(item: Item, choices: Collection[str], what: str) -> str:
    word = text_of(item).casefold()
    if word not in choices:
        raise InputError(f"{quoted(word)} is not {what}. {nearest(word, choices)}")
    return word


def whole_of(item: Item, low: int, high: int) -> int:
    text = text_of(item)
    try:
        number = float(int(text, 16)) if text.lower().startswith("0x") and len(text) < 9 else NUMBER.parse(text).number
    except ValueError:
        number = float("nan")
    if not (low <= number <= high and number.is_integer()):
        cause = "out of range" if number.is_integer() else "not a whole number"
        raise InputError(f"{quoted(text)} is {cause}. Choose a whole number from {low} to {high}.")
    return int(number)


def value_of(item: Item, parameter: Parameter, timing: Timing) -> Value:
    if isinstance(parameter, AudioFile):
        return parameter.parse(path_text_of(item), timing)
    return parameter.parse_first(item.plain() if item.value is not None else text_of(item), timing)


def located(value: Value, folder: Path) -> Value:
    if not isinstance(value, FileName):
        return value
    path = find_file(folder, value.written).absolute()
    return FileName(value.written, path, stamp_of(path))


def path_text_of(item: Item) -> str:
    """A path as written on any system."""
    text = text_of(item)
    # Between double quotes, YAML has already turned the \n of songs\new.yaml into a line end.
    return (text.translate(_ESCAPES) if item.style == '"' else text).replace("\\", "/")


def find_file(folder: Path, written: str) -> Path:
    """A path from `folder`, in another letter case or form of accents if only that exists."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold()

    exact = folder / os.path.expanduser(written)  # noqa: PTH111  (Path's own raises for an unknown user)
    if os.path.exists(exact):  # noqa: PTH110  (Path's own raises for a name that is too long)
        return exact
    if not os.path.exists(folder):  # noqa: PTH110  (a first patch is not saved yet, and `..` needs its folder)
        exact = Path(os.path.normpath(exact))
    path = Path(exact.anchor)
    try:
        for part in exact.parts[bool(exact.anchor) :]:
            if not (path / part).exists():
                (part,) = (it.name for it in path.iterdir() if folded(it.name) == folded(part))
            path /= part
    except (OSError, ValueError):
        return exact
    return path
