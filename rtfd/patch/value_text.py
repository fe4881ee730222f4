"""Putting one value into a patch's text, spelled as its user spells, and changing no other."""

from rtfd.params.address import Address
from rtfd.params.key_table import Rows
from rtfd.params.parameter import Value, written_form
from rtfd.params.readers import DESIGNS, ReaderSpec
from rtfd.params.units import Quantity
from rtfd.params.words import EVERY, parse_key
from rtfd.patch import arrange, edit
from rtfd.patch.document import Item
from rtfd.patch.patch import GLOBALS, Patch
from rtfd.patch.tuning import EDO, ROOT, SCALE_PARAMETERS, TWELVE
from rtfd.tuning.tuning import key_name

_TYPED_DIGITS = 7  # A knob gives more.


def rounded(value: Value) -> Value:
    """For a file. What was typed stays as it is."""
    if not isinstance(value, Quantity) or value.rounded(_TYPED_DIGITS) == value:
        return value
    return value.rounded(7 if value.unit == "samples" else 5)


def as_shown(value: Value) -> Value:
    """For a screen. A knob's sixteen digits become three, or four where that is no more than whole units."""
    if not isinstance(value, Quantity) or value.rounded(_TYPED_DIGITS) == value:
        return value
    is_fine = value.unit in ("BPM", "samples") or (value.unit == "Hz" and value.number > 100)
    digits = max(4 if is_fine else 3, len(str(int(abs(value.number)))))
    return Quantity(round(value.number, 3) + 0.0, value.unit).rounded(digits)


def put_value(text: str, address: Address, value: Value, patch: Patch) -> str:
    """`patch` is what the text holds."""
    if address in SCALE_PARAMETERS:
        return _put_scale(text, address, value)
    keys = [address.node, address.name] if address.name else [address.node]
    if address not in GLOBALS:
        keys.insert(0, "nodes")
    new = edit.put(text, keys, _spelled(value, edit.find(text, keys)))
    if "*" not in text or address in GLOBALS:
        return new
    # Nodes that take after this one, through an anchor, are given the value that they had.
    now = _in_each_node(new, address.name, patch)
    for node, had in _in_each_node(text, address.name, patch).items():
        if node != address.node and now[node] != had:
            new = edit.put(new, ["nodes", node, address.name], had)
            now = _in_each_node(new, address.name, patch)
    return new


def put_entry_value(text: str, index: int, address: Address, value: Value) -> str:
    """In a set list's text, where that entry already sets the address."""
    entry: list[edit.Key] = ["setlist", index]
    text = edit.unshare(text, entry)
    if address == "tempo" and edit.find(text, [*entry, "tempo"]):
        return edit.put(text, [*entry, "tempo"], written_form(value))
    if "*" in text and (settings := edit.find(text, [*entry, "set"])):  # They may be another entry's, by an alias.
        text = edit.put(text, [*entry, "set"], {key: edit.in_flow(it) for key, it in settings.value.items()})
    keys = [*entry, "set", address]
    return edit.put(text, keys, _spelled(value, edit.find(text, keys)))


def _put_scale(text: str, address: Address, value: Value) -> str:
    """A tuning has one scale, so the keys that gave another go. A root needs a temperament."""
    old = edit.find(text, ["tuning"])
    keys, new = set(old.value if old else ()), {address.name: written_form(value)}
    if address == ROOT:
        new, gone = new if "temperament" in keys else {"temperament": "equal"} | new, set()
    elif address == EDO and value == TWELVE:
        new, gone = {}, {"edo"}
    elif address == EDO:
        new, gone = new | ({"temperament": "equal"} if "root" in keys else {}), {"temperament"}
    else:
        gone = set() if value == "equal" else {"edo"}
        new = new if value != "equal" or "temperament" in keys else {}
    for key, it in new.items():
        text = (
            arrange.put(text, ["tuning", key], it)
            if edit.find(text, ["tuning"])
            else arrange.put(text, ["tuning"], {key: it})
        )
    for key in sorted(keys & gone - new.keys()):
        text = arrange.delete(text, ["tuning", key])
    return text


def _in_each_node(text: str, name: str, patch: Patch) -> dict[str, str]:
    """A parameter's text, or its default's, in each node that has one of that name."""
    nodes, texts = edit.find(text, ["nodes"]), {}
    for node, item in nodes.value.items() if nodes else ():
        if parameter := patch.nodes[node].kind.parameters.get(name):
            texts[node] = edit.in_flow(item.value[name]) if name in item.value else written_form(parameter.default)
    return texts


def _spelled(value: Value, old: Item | None) -> edit.Written:
    if isinstance(value, tuple):
        return _notes(value, old)
    if isinstance(value, Rows) and old and isinstance(old.value, dict):  # Row by row, so that the layout is kept.
        return {name.casefold() if name.casefold() in old.value else name: it for name, it in value.written.items()}
    if isinstance(value, ReaderSpec) and old and isinstance(old.value, dict):
        size = {"taps": str(value.order + 1)} if value.type in DESIGNS else {"order": str(value.order)}
        return form if isinstance(form := value.written(), dict) else {"type": value.type} | size
    return written_form(value)


def _notes(keys: tuple[int, ...], old: Item | None) -> list[str]:
    """A note that was there keeps its spelling. A new one is named, unless all the others are numbers."""
    plain = old.plain() if old else []
    words = [it.strip() for it in plain] if isinstance(plain, list) else plain.strip("[] ").replace(",", " ").split()
    words = [it for it in words if it.casefold() not in EVERY]
    known, in_numbers = {parse_key(word): word for word in words}, bool(words) and all(map(str.isdigit, words))
    return [known.get(key, str(key) if in_numbers else key_name(key)) for key in keys]
