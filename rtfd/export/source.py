"""The C file that tells the shim of one patch. See `shim/patch.h`."""

import math
import zlib
from collections.abc import Iterable

import rtfd
from rtfd.export.identity import Identity, as_label
from rtfd.export.parameters import BYPASS, SNAPSHOT, HostParameter, presets_of
from rtfd.export.prepare import Prepared
from rtfd.native.cache import symbol
from rtfd.params.address import Address
from rtfd.params.curves import CURVES
from rtfd.patch.patch import has_instrument

DATA_FILE = "data.bin"

_DATA = f"""
#if defined(__APPLE__)
#define CONSTANTS ".const"
#elif defined(_WIN32)
#define CONSTANTS ".section .rdata,\\"dr\\""
#else
#define CONSTANTS ".section .rodata"
#endif
__asm__(CONSTANTS "\\n.balign 8\\n.globl " SYMBOL("patch_data") "\\n" SYMBOL("patch_data") ":\\n"
        ".incbin \\"{DATA_FILE}\\"\\n.text");
extern const unsigned char patch_data[];
"""


def patch_source(prepared: Prepared, identity: Identity) -> str:
    patch, parameters, entries = prepared.patch, prepared.parameters, prepared.data.entries
    names, groups = [it.name for it in parameters], ["Root", *patch.nodes]
    presets = enumerate(presets_of(patch, parameters))
    settings = [(number, *setting) for number, values in presets for setting in values.items()]
    images = [(it.rate, *it.layout, *it.image) for it in prepared.variants]
    fields = {
        "name": _literal(identity.name),
        "version": _literal(rtfd.__version__),
        "id": _literal(tuple(identity.id.int >> shift & 0xFFFFFFFF for shift in (96, 64, 32, 0))),
        "is_instrument": _literal(has_instrument(patch)),
        "tail": _literal(prepared.tail),
        "bypass": names.index(BYPASS),
        "preset": names.index(SNAPSHOT) if SNAPSHOT in names else -1,
        "parameter_count": len(parameters),
        "group_count": len(groups),
        "setting_count": len(settings),
        "image_count": len(images),
        **{name: f"{{{len(it)}, {_array('int', map(_literal, it))}}}" for name, it in prepared.orders.items()},
        "parameters": _array("Parameter", (_parameter(it, groups) for it in parameters)),
        "groups": _array("char *const", map(_literal, groups)),
        "settings": _array("Setting", map(_literal, settings)),
        "images": _array("Image", map(_literal, images)),
        "data": "patch_data",
        "entries": _array("Entry", (f"entry_{number}" for number in entries.values())),
    }
    lines = ['#include "patch.h"', _DATA, "typedef void (*Entry)(void);"]
    lines += [f"extern void entry_{at}(void) __asm__(SYMBOL({_literal(symbol(it))}));" for it, at in entries.items()]
    lines += [f"const char patch_uri[] = {_literal(identity.uri)};", "const Patch patch = {"]
    return "\n".join([*lines, *(f"    .{name} = {it}," for name, it in fields.items()), "};", ""])


def _parameter(it: HostParameter, groups: list[str]) -> str:
    node = Address(it.name).node
    group = groups.index(node, 1) if node in groups[1:] and "." in it.name else 0
    taper = (CURVES.index(it.curve), it.is_whole, *it.ends)
    numbers = (it.role, group, it.partner, float(it.initial), it.size, it.most, taper, it.steps, len(it.labels))
    labels = _array(
        "Label", (_literal((label, zlib.crc32(label.encode(errors="replace")) or 1)) for label in it.labels)
    )
    return "{" + ", ".join([*map(_literal, (it.id, it.name, it.unit, *numbers)), labels]) + "}"


def _array(kind: str, items: Iterable[str]) -> str:
    listed = ",\n        ".join(items)
    return f"(const {kind}[]){{\n        {listed}}}" if listed else "NULL"


def _literal(value: object) -> str:
    """Text is spelled byte by byte, so that nothing in a patch can be taken for code."""
    if isinstance(value, str):
        return (
            '"' + "".join(chr(it) if bytes([it]).isalnum() else f"\\{it:03o}" for it in as_label(value).encode()) + '"'
        )
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_literal, value)) + "}"
    if isinstance(value, float):
        return value.hex() if math.isfinite(value) else f"{math.copysign(1e300, value)}"
    return str(int(value))  # type: ignore[call-overload]
