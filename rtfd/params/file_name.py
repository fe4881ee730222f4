"""The value of a parameter that names a file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from rtfd.common.stamps import Stamp


@dataclass(frozen=True)
class FileName:
    """Two are equal only while the file is unchanged, so an edit to the file builds its node anew."""

    written: str
    path: Path = Path()  # once the patch has located it
    stamp: Stamp = None

    def __str__(self) -> str:
        is_plain = re.fullmatch(r"\w[\w./-]*", self.written)
        return self.written if is_plain else json.dumps(self.written, ensure_ascii=False)
