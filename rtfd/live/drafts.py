"""Texts that are played and not saved yet, and the steps that led to them."""

import time
from pathlib import Path
from typing import NamedTuple

from rtfd.common.errors import InputError
from rtfd.patch.library import real
from rtfd.patch.load import read_text
from rtfd.patch.merge import merge

_MOST_STEPS = 500
_GESTURE_SECONDS = 2.0  # A knob that is taken up again within this time is still one step.

Texts = dict[Path, str | None]
"""None stands for no file."""


class Draft(NamedTuple):
    base: str | None  # what its file said when it was last looked at; None if there is none yet
    text: str


class Step(NamedTuple):
    label: str
    before: Texts
    after: Texts
    roots: tuple[Path, Path] | None = None  # the show's file before and after, if it became another

    @property
    def reversed(self) -> "Step":
        return Step(self.label, self.after, self.before, self.roots and (self.roots[1], self.roots[0]))


class Drafts:
    """Its paths are real ones. Its collections are replaced and never changed, so that any thread may read them."""

    def __init__(self) -> None:
        self.by_path: dict[Path, Draft] = {}
        self.done: tuple[Step, ...] = ()
        self.undone: tuple[Step, ...] = ()
        self._gesture_until = 0.0

    @property
    def texts(self) -> dict[Path, str]:
        return {path: it.text for path, it in self.by_path.items()}

    def text(self, path: Path) -> str:
        """Raises PatchError."""
        return draft.text if (draft := self.by_path.get(real(path))) else read_text(path)

    def step_to(self, label: str, texts: Texts, roots: tuple[Path, Path] | None = None) -> Step:
        before = {path: self._present(path) for path in texts}
        changed = [path for path in texts if texts[path] != before[path]]
        return Step(label, {it: before[it] for it in changed}, {it: texts[it] for it in changed}, roots)

    def take(self, step: Step) -> None:
        """What others have changed since stays. Raises InputError if it cannot, and then changes nothing."""
        drafts = dict(self.by_path)
        for path, text in step.after.items():
            present, draft = self._present(path), drafts.pop(path, None)
            base = draft.base if draft else present
            if text is not None and present is not None:
                text, is_clean = merge(step.before[path] or present, present, text)
                if not is_clean:
                    raise InputError(f"{path.name} has since been changed elsewhere, in the same place.")
            if text is not None and text != base:
                drafts[path] = Draft(base, text)
        self.by_path = drafts

    def record(self, step: Step, is_turn: bool = False) -> None:
        if not (step.after or step.roots):
            return
        done, now = self.done, time.monotonic()
        if (
            is_turn
            and now < self._gesture_until
            and done
            and (done[-1].label, done[-1].after) == (step.label, step.before)
        ):
            done, step = done[:-1], step._replace(before=done[-1].before)
        self.done, self.undone = (*done[1 - _MOST_STEPS :], step), ()
        self._gesture_until = now + _GESTURE_SECONDS * is_turn

    def note_undone(self) -> None:
        self.done, self.undone, self._gesture_until = self.done[:-1], (*self.undone, self.done[-1]), 0.0

    def note_redone(self) -> None:
        self.done, self.undone = (*self.done, self.undone[-1]), self.undone[:-1]

    def note_saved(self, old: Path, new: Path) -> None:
        """Its steps can still be undone, in the file that it now is."""

        def placed(path: Path) -> Path:
            return new if real(path) == old else path

        def moved(step: Step) -> Step:
            before, after = ({placed(path): it for path, it in texts.items()} for texts in (step.before, step.after))
            return Step(step.label, before, after, step.roots and (placed(step.roots[0]), placed(step.roots[1])))

        self.by_path = {path: it for path, it in self.by_path.items() if path != old}
        self.done, self.undone = tuple(map(moved, self.done)), tuple(map(moved, self.undone))
        self._gesture_until = 0.0

    def _present(self, path: Path) -> str | None:
        return self.text(path) if path in self.by_path or path.is_file() else None
