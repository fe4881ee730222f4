"""What a plugin is called. Projects store its id and its URI, which therefore come from the patch's name alone."""

import re
import unicodedata
import uuid
from typing import NamedTuple, Self

_NAMESPACE = uuid.UUID("6f1d0c52-7a4e-4b39-9c58-3e2b7d41a906")
_LONGEST = 63  # bytes, in VST 3
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com[0-9]|lpt[0-9])(?=\s*(\.|$))")


class Identity(NamedTuple):
    name: str
    file_name: str  # that every system allows
    id: uuid.UUID
    uri: str

    @classmethod
    def of(cls, patch_name: str) -> Self:
        whole = " ".join(unicodedata.normalize("NFC", patch_name).split())
        number = uuid.uuid5(_NAMESPACE, whole.encode(errors="backslashreplace").decode())
        name = as_label(whole).encode()[:_LONGEST].decode(errors="ignore").strip() or "untitled"
        file_name = re.sub(r'[<>:"/\\|?*]', "_", name).strip(". ") or "_"
        file_name = "_" * bool(_DEVICES.match(file_name)) + file_name
        words = re.findall(r"[a-z0-9]+", whole.lower()[:40])
        return cls(name, file_name, number, "urn:rtfd:" + "-".join([*words, number.hex[:12]]))


def as_label(text: str) -> str:
    """One line, of characters that Turtle, XML and a host's font can all hold."""
    return " ".join("".join(it if it.isprintable() else " " for it in text).split())
