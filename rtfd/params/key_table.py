"""A parameter whose value is a table: a row of settings for each of some keys."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

from rtfd.common import limits
from rtfd.common.arguments import too_many_values
from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.parameter import Continuous, Parameter
from rtfd.params.units import Quantity, Timing
from rtfd.params.words import parse_key

Row = dict[str, Any]


class Rows(str):
    """A table as a patch would have it, on one line. Two are equal if their text is."""

    by_key: dict[int, Row]
    written: dict[str, str]  # each row's text, by its key's

    @classmethod
    def of(cls, by_key: dict[int, Row], names: Mapping[int, str]) -> Self:
        rows = (", ".join(f"{name}: {_written(it)}" for name, it in row.items()) for row in by_key.values())
        written = {names[key]: f"{{{row}}}" for key, row in zip(by_key, rows, strict=True)}
        table = cls("{" + ", ".join(f"{name}: {row}" for name, row in written.items()) + "}")
        table.by_key, table.written = by_key, written
        return table


@dataclass(frozen=True, kw_only=True)
class Series(Continuous):
    """A column whose value is a list, in which the unit of the range's ends may be left out."""

    most: int

    def parse(self, written: object, timing: Timing) -> Any:
        if not isinstance(written, list | tuple) or not 0 < len(written) <= self.most:
            raise InputError(f"this must be a list of 1 to {self.most} numbers, such as [-20, -26, -31].")
        return tuple(Continuous.parse(self, self._with_unit(it), timing) for it in written)

    def _with_unit(self, written: object) -> object:
        is_bare = isinstance(written, int | float) or (isinstance(written, str) and written.strip()[-1:].isdigit())
        return f"{written} {self.high.unit}" if is_bare else written


@dataclass(frozen=True, kw_only=True)
class KeyTable(Parameter):
    columns: Mapping[str, Continuous] = field(hash=False)
    example: str

    def parse(self, written: object, timing: Timing) -> Rows | None:
        if isinstance(written, str) and written.strip().casefold() == "auto":
            return None
        table = _as_yaml(written) if isinstance(written, str) else written
        if not isinstance(table, Mapping):
            raise InputError(f"this must be {self.allowed}.")
        rows, names = {}, dict[int, str]()
        for word, row in table.items():
            key, name = parse_key(word), str(word).strip().capitalize()
            if key in rows:
                raise InputError(f"{names[key]} and {name} are the same key. Keep one row for it.")
            with _within(name):
                rows[key], names[key] = self._row(row, timing), name
        return Rows.of(dict(sorted(rows.items())), names) if rows else None

    def _row(self, written: object, timing: Timing) -> Row:
        if not isinstance(written, Mapping):
            raise InputError(f"a row must be a mapping, as in {self.example}.")
        row = {}
        for word, value in written.items():
            if (name := str(word).strip().casefold()) not in self.columns:
                raise InputError(f"a row has no {quoted(name)}. {nearest(name, self.columns)}")
            with _within(name):
                row[name] = self.columns[name].parse(value, timing)
                if isinstance(row[name], Quantity) and row[name].follows_tempo:
                    raise InputError(f"this cannot follow the tempo. Choose from {self.columns[name].allowed}.")
        return row

    @property
    def travel(self) -> tuple[None, None]:
        return None, None

    @property
    def allowed(self) -> str:
        return f"a row for each of some keys, such as {self.example}"

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return 0.0


def key_table(columns: Mapping[str, Continuous], example: str, help: str) -> Any:
    return KeyTable(default=None, columns=columns, example=example, help=help, live=False)


def _written(value: Quantity | tuple[Quantity, ...]) -> str:
    if isinstance(value, Quantity):
        return str(value)
    return f"[{', '.join(str(it).removesuffix(' dB') for it in value)}]"


def _as_yaml(text: str) -> object:
    """A table that comes as text: from a command line, OSC or the panel."""
    import yaml

    loader, depth = getattr(yaml, "CBaseLoader", yaml.BaseLoader), 0
    try:
        for number, event in enumerate(yaml.parse(text, loader)):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if number > limits.LIST_VALUES:
                break
            if depth > limits.NESTING:
                return None
        else:
            return yaml.load(text, loader)
    except (yaml.YAMLError, ValueError):
        return None
    raise too_many_values()


@contextmanager
def _within(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
