"""The `midi` and `snapshots` of a patch."""

from dataclasses import replace

from rtfd.common import limits
from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.params.curves import CURVES
from rtfd.params.parameter import Action, Parameter, Value, key_range
from rtfd.params.words import EVERY, parse_key, parse_switch
from rtfd.patch.document import Item, Problems, adjoins, joined
from rtfd.patch.patch import ENCODERS, PRESSES, SOURCES, SWITCHES, Mapping, Patch, Source
from rtfd.patch.reading import list_of, mapping_of, noting, text_of, value_of, whole_of, word_of
from rtfd.patch.tuning import ROOT, gives_two_scales, with_both_views
from rtfd.tuning.tuning import ROOTS

MAPPING_KEYS = (
    *(*SOURCES, "channel", "port", "to", "range", "curve", "switch", "press"),
    *("pickup", "follow", "encoder", "steps", "snapshot"),
)


def read_mappings(item: Item | None, patch: Patch, absent: set[str], problems: Problems) -> tuple[Mapping, ...]:
    """Mappings to a node or an address in `absent` are checked as far as they can be, and left out."""
    mappings, root_keys = list[Mapping](), 0
    for entry in list_of(item):
        parts = mapping_of(entry, "a MIDI mapping", problems, MAPPING_KEYS, "cc: 11, to: echo.mix")
        template = _template(entry, parts, problems)
        if not list_of(parts.get("to")):
            problems.add(entry.line, "this mapping needs 'to', as in {cc: 11, to: echo.mix}.")
        for target in list_of(parts.get("to")):
            known = len(mappings)
            with noting(problems, target, "to"):
                address = Address(text_of(target))
                if address not in absent and address.node not in absent:
                    mappings += _for_each_key(_aimed(template, address, parts, patch, problems), parts, patch)
            if (added := len(mappings) - known) > 1 and (root_keys := root_keys + added) > limits.ROOT_KEYS:
                cause = f"with this one, the ranges of keys cover more than {limits.ROOT_KEYS} keys, the limit"
                raise problems.fatal(entry.line, f"{cause}. Keep one range for each channel.")
    return tuple(mappings)


def _template(entry: Item, parts: dict[str, Item], problems: Problems) -> Mapping:
    mapping = Mapping(read_source(entry, parts, problems), Address(""), (None, None))
    for key, choices in (("curve", CURVES), ("switch", SWITCHES), ("encoder", ENCODERS), ("press", PRESSES)):
        if key in parts:
            with noting(problems, parts[key], key):
                mapping = replace(mapping, **{key: word_of(parts[key], choices, f"a kind of {key}")})  # type: ignore[arg-type]
    for key in ("pickup", "follow"):
        if key in parts:
            with noting(problems, parts[key], key):
                mapping = replace(mapping, **{key: parse_switch(text_of(parts[key]))})  # type: ignore[arg-type]
    if "steps" in parts:
        with noting(problems, parts["steps"], "steps"):
            mapping = replace(mapping, steps=whole_of(parts["steps"], 1, 16384))
    if mapping.encoder and (mapping.source.kind != "cc" or mapping.switch):
        problems.add(entry.line, "an encoder sends 'cc' and is no switch. Remove 'encoder', or the key that conflicts.")
    if "steps" in parts and "encoder" not in parts:
        problems.add(parts["steps"].line, "'steps' are an encoder's. Add 'encoder', or remove them.")
    if mapping.press != "short" and (cause := _why_no_press(mapping)):
        problems.add(parts["press"].line, f"press: {cause}. Remove 'press', or the key that conflicts.")
    if mapping.follow and (what := _without_position(mapping)):
        problems.add(parts["follow"].line, f"follow: {what} has no position for a song to start at. Remove 'follow'.")
    return mapping


def _why_no_press(mapping: Mapping) -> str | None:
    if mapping.encoder or mapping.source.kind == "bend":
        return f"{'an encoder' if mapping.encoder else 'a bend'} is turned, not pressed"
    if mapping.press == "long" and mapping.switch == "trigger":
        return "a 'trigger' sends no release, so its presses have no length"
    return "'pickup' is for a knob or a pedal, which is not pressed" if mapping.pickup else None


def _without_position(mapping: Mapping) -> str | None:
    if mapping.switch in ("toggle", "trigger"):
        return f"a {mapping.switch}"
    if mapping.press != "short":
        return f"a {mapping.press} press"
    return "an encoder" if mapping.encoder else None


def read_source(entry: Item, parts: dict[str, Item], problems: Problems) -> Source:
    kinds = [kind for kind in SOURCES if kind in parts]
    if len(kinds) != 1:
        problems.add(
            entry.line, f"a mapping has one source, and this has {len(kinds)}. Give one of: {', '.join(SOURCES)}."
        )
        return Source("cc")
    source, item = Source(kinds[0]), parts[kinds[0]]
    with noting(problems, item, source.kind):
        if source.kind == "note":
            source = source if _is_key_range(item) else replace(source, number=parse_key(text_of(item)))
        elif (top := SOURCES[source.kind]) is not None:
            source = replace(source, number=whole_of(item, 0, top))
        elif not item.is_empty and not parse_switch(text_of(item)):
            raise InputError(f"has no number and cannot be off. Write '{source.kind}: true'.")
    if "port" in parts:
        with noting(problems, parts["port"], "port"):
            source = replace(source, port=text_of(parts["port"]))
    return replace(source, channel=read_channel(parts.get("channel"), problems))


def read_channel(item: Item | None, problems: Problems) -> int | None:
    if item is not None and str(item.value).casefold() not in ("any", "all", "omni"):
        with noting(problems, item, "channel"):
            return whole_of(item, 1, 16)
    return None


def _aimed(template: Mapping, address: Address, parts: dict[str, Item], patch: Patch, problems: Problems) -> Mapping:
    mapping = replace(template, address=address, ends=patch.travel(address))
    parameter = _live_parameter(patch, address)
    if isinstance(parameter, Action) and mapping.follow:
        raise InputError(f"{address} is an action, and has no value to start at. Remove 'follow'.")
    if isinstance(parameter, Action) and mapping.switch == "hold":
        raise InputError(f"{address} is an action, and has no value to go back to. Remove 'switch: hold'.")
    if "range" in parts:
        with noting(problems, parts["range"], f"range of {address}"):
            low, high = (value_of(end, parameter, patch.timing) for end in _two_ends(parts["range"]))
            mapping = replace(mapping, ends=(low, high), curve=mapping.curve or "linear")
    if "snapshot" in parts:
        with noting(problems, parts["snapshot"], "snapshot"):
            if address != "host.snapshot":
                raise InputError("goes with 'to: host.snapshot'. Change 'to', or remove it.")
            mapping = replace(mapping, snapshot=snapshot_named(patch, text_of(parts["snapshot"])))
    return mapping


def _for_each_key(mapping: Mapping, parts: dict[str, Item], patch: Patch) -> list[Mapping]:
    """A key that is mapped to the root with no `range` names it, and so does each of a range of keys."""
    if mapping.source.kind != "note":
        return [mapping]
    low = high = mapping.source.number
    names_root = mapping.address == ROOT and "range" not in parts
    if _is_key_range(parts["note"]):
        if not names_root:
            raise InputError(f"a range of keys names the root. Write 'to: {ROOT}' with no 'range', or give one key.")
        low, high = key_range("").parse(parts["note"].plain(), patch.timing)
    if not names_root:
        return [mapping]
    mapping = replace(mapping, switch=mapping.switch or "toggle")  # Both its ends are one note, so a press sets that.
    sources = (replace(mapping.source, number=key) for key in range(low, high + 1))
    return [replace(mapping, source=it, ends=(ROOTS[it.number % 12],) * 2) for it in sources]


def _is_key_range(item: Item) -> bool:
    return isinstance(item.value, list) or (isinstance(item.value, str) and item.value.casefold() in EVERY)


def check_one_scale(values: dict[Address, Value]) -> dict[Address, Value]:
    """For a snapshot or an entry of a set. Returns them with both `tuning.temperament` and `tuning.edo`, or neither."""
    if gives_two_scales(values):
        raise InputError("tuning.edo and tuning.temperament each give a whole scale. Keep one of them.")
    return with_both_views(values)


def _two_ends(item: Item) -> list[Item]:
    ends = list_of(item)
    if len(ends) > 2:
        ends, split = ends[:1], ends[1:]
        for part in split:
            ends[-1:] = [joined(ends[-1], part)] if adjoins(ends[-1], part) else [ends[-1], part]
    if len(ends) != 2:
        raise InputError("must have two ends, as in [80 ms, 800 ms].")
    return ends


def _live_parameter(patch: Patch, address: str) -> Parameter:
    parameter = patch.parameter(address)
    if not parameter.live:
        raise InputError(f"{address} is fixed while a patch plays. Write it in the node instead.")
    return parameter


def snapshot_named(patch: Patch, name: str) -> str:
    if name in patch.snapshots:
        return name
    for known in patch.snapshots:
        if known.casefold() == name.strip().casefold():
            return known
    raise InputError(f"{quoted(name)} is not a snapshot. {nearest(name, patch.snapshots)}")


def read_snapshots(
    item: Item | None, patch: Patch, broken: set[str], problems: Problems
) -> dict[str, dict[Address, Value]]:
    snapshots: dict[str, dict[Address, Value]] = {}
    for entry in mapping_of(item, "snapshots", problems, example="solo: {echo.mix: 50%}").values():
        values = snapshots[entry.key] = {}
        for key, setting in mapping_of(
            entry, f"the snapshot {quoted(entry.key)}", problems, example="echo.mix: 50%"
        ).items():
            if (address := Address(key)).node in broken:
                continue
            with noting(problems, setting, f"snapshot {quoted(entry.key)}"):
                if isinstance(parameter := _live_parameter(patch, address), Action):
                    raise InputError(f"{address} is an action, and has no value to keep. Remove it.")
                values[address] = value_of(setting, parameter, patch.timing)
        with noting(problems, entry, f"snapshot {quoted(entry.key)}"):
            values |= check_one_scale(values)
    return snapshots
