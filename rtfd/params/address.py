"""The one name of a value, in a patch, on the command line, over OSC, in the panel and in Python."""

from typing import Self


class Address(str):
    """`node.parameter`, in lower case. It is also its own text, so it can be shown and looked up as it is."""

    __slots__ = ()

    def __new__(cls, written: str) -> Self:
        return written if isinstance(written, cls) else super().__new__(cls, written.strip().casefold())

    @classmethod
    def of(cls, node: str, name: str) -> Self:
        return cls(f"{node}.{name}")

    @property
    def node(self) -> str:
        """Or `host`, `tuning` or `tempo`."""
        return self.partition(".")[0]

    @property
    def name(self) -> str:
        """The parameter's. It is empty for `tempo`."""
        return self.partition(".")[2]
