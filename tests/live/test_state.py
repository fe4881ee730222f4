import numpy as np

from rtfd.live.state import State
from rtfd.session.router import Router
from tests.support.sessions import OfflineHost


def test_keys_are_not_searched_where_the_audio_thread_changes_them(tmp_path):
    (tmp_path / "empty.yaml").write_text("nodes: {}")
    session = OfflineHost(tmp_path / "empty.yaml").session
    router, flags = Router(session), session.control.controller.keyboard.flags

    class Changing(np.ndarray):
        def nonzero(self):
            """numpy counts and then collects, and raises if a key has moved in between."""
            assert not np.shares_memory(self, flags.array)
            return super().nonzero()

    flags.array = flags.array.view(Changing)
    router.take(bytes([0x93, 60, 100]))
    assert State.of(session, router).keys == [60]
