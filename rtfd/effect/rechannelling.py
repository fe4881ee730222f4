"""A node whose channels follow from its fixed parameters, and not from its input."""

from collections.abc import Mapping
from typing import Any

from rtfd.effect.node import AudioNode


class Rechannelling(AudioNode):
    @classmethod
    def channels(cls, values: Mapping[str, Any], reaching: int | None) -> tuple[int, int]:
        """How many it takes and gives. What reaches it is mixed to as many as it takes.

        `reaching` is None while a file is checked, when the input's channels are not known.
        """
        raise NotImplementedError
