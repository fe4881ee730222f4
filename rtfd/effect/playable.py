"""A node that is an effect or an instrument, as its patch has it."""

from collections.abc import Mapping
from typing import Any

from rtfd.effect.tuned import Tuned


class Playable(Tuned):
    @classmethod
    def is_instrument(cls, values: Mapping[str, Any]) -> bool:
        """Whether it can sound without an input."""
        raise NotImplementedError
