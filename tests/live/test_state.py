import threading
from contextlib import ExitStack

from rtfd.live.state import State
from rtfd.session.router import Router
from tests.support.sessions import OfflineHost


def test_keys_can_be_read_while_another_thread_changes_them(tmp_path):
    (tmp_path / "empty.yaml").write_text("nodes: {}")
    session, stop = OfflineHost(tmp_path / "empty.yaml").session, threading.Event()
    router, flags = Router(session), session.control.controller.keyboard.flags.array[: 16 * 128]

    def play():
        while not stop.is_set():  # numpy lets go of the GIL for these, as the audio thread never has it.
            flags[:] = 1
            flags[:] = 0

    with ExitStack() as stack:
        (player := threading.Thread(target=play)).start()
        stack.callback(player.join)
        stack.callback(stop.set)
        assert all(set(State.of(session, router).keys) <= set(range(128)) for _ in range(150))
