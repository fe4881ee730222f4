"""The commands that edit, browse, save and choose devices. They are slow, and each gives an answer."""

import inspect
import types
import typing
from collections.abc import Callable
from functools import partial
from typing import Any

from rtfd.common.errors import InputError
from rtfd.live.editor import Outcome
from rtfd.live.session import LiveSession
from rtfd.live.unsaved import turned_in
from rtfd.panel import contents, devices
from rtfd.panel.layout import Json
from rtfd.patch.edits import EDITS
from rtfd.patch.library import shortened

MALFORMED = "The panel did not understand its page. Reload the page."

Job = Callable[[], Json]


def job_for(live: LiveSession, command: Json) -> Job | None:
    """None if it is no such command. Raises InputError if its arguments are not its function's."""
    name, editor = command["do"], live.editor
    if name in EDITS:
        edit = partial(EDITS[name], **arguments_for(EDITS[name], command, skipped=1))
        return lambda: _answer(editor.edit(edit, command.get("song")))
    methods: list[Callable[..., Outcome]] = [
        *(editor.undo, editor.redo, editor.revert, editor.open, editor.new),
        *(editor.recover, editor.discard, editor.save_as),
    ]
    if method := next((it for it in methods if it.__name__ == name), None):
        call = partial(method, **arguments_for(method, command))
        return lambda: _answer(call())
    if function := _OTHERS.get(name):
        return partial(function, live, **arguments_for(function, command, skipped=1))
    return None


def _save(live: LiveSession, song: int | None = None) -> Json:
    state, editor = live.state, live.editor
    turned = turned_in(state)
    if song in (None, state.index) and not (turned.kept or editor.unsaved or editor.has_turns):
        words = "There was nothing to save."
    else:
        files = len(editor.unsaved)
        words = f"Saved {shortened(live.save(song))}{f' and {files - 1} more' * (files > 1)}."
        turned = turned_in(live.state)
    return {"notice": f"{words} {turned.caveat}".strip()}


def _patches(live: LiveSession) -> Json:
    return {"patches": contents.list_patches(live.editor)}


def _types(live: LiveSession) -> Json:
    return {"types": contents.list_types()}


def _files(live: LiveSession, kind: str) -> Json:
    return contents.list_files(live.state.patch, kind)


_OTHERS: dict[str, Callable[..., Json]] = {
    it.__name__.lstrip("_"): it for it in (_save, _patches, _types, _files, devices.devices, devices.choose_device)
}


def _answer(outcome: Outcome) -> Json:
    return {"words": outcome.words, "made": outcome.made}


def arguments_for(function: Callable[..., object], command: Json, skipped: int = 0) -> Json:
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    given = {it.name: command[it.name] for it in parameters if command.get(it.name) is not None}
    for it in parameters:
        if not (_fits(given[it.name], it.annotation) if it.name in given else it.default is not it.empty):
            raise InputError(MALFORMED)
    return given


def _fits(value: object, kind: Any) -> bool:
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return any(_fits(value, it) for it in members)
    if origin is list:
        return isinstance(value, list) and all(_fits(it, members[0]) for it in value)
    return type(value) is (origin or kind)
