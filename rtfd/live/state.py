"""What a display shows of a session, all from one moment."""

from dataclasses import dataclass
from typing import Self

from rtfd.graph.instance import Instance
from rtfd.params.parameter import Value
from rtfd.params.units import Timing
from rtfd.patch.patch import Patch, Show
from rtfd.session.router import Router
from rtfd.session.session import Session
from rtfd.tuning.tuning import Tuning

_NOTES = 16 * 128


@dataclass(frozen=True)
class State:
    show: Show
    index: int
    patch: Patch  # of the song that is playing, with the values that its nodes were built for
    start: dict[str, Value]  # what the song's file and the settings say
    values: dict[str, Value]  # the song's and the host's, as they are now
    timing: Timing
    snapshot: str | None
    instances: dict[str, Instance]
    learning: str | None  # the address that waits for a control
    last_message: bytes
    tuning: Tuning  # as it sounds
    keys: list[int]  # that are down, or kept by a pedal

    @classmethod
    def of(cls, session: Session, router: Router) -> Self:
        values, song, outer = session.values, session.song, session.outer[::-1]
        # A copy, since numpy's searches fail on memory that the audio thread changes under them.
        notes = session.control.controller.keyboard.flags.array[:_NOTES].copy()
        return cls(
            show=session.show,
            index=session.index,
            patch=song.built,
            start={address: value for it in (*outer, song) for address, value in it.start.items()},
            values=values,
            timing=song.timing,
            snapshot=song.snapshot,
            instances={name: node for it in (*outer, song) for name, node in it.graph.instances.items()},
            learning=router.learning.address if router.learning else None,
            last_message=router.last_message,
            tuning=song.tuning,
            keys=sorted({int(it) % 128 for it in notes.nonzero()[0]}),
        )
