import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from rtfd.devices.midi_ports import PortChange
from rtfd.live.port_watch import PortWatch
from tests.support.sessions import OfflineHost


def test_other_threads_can_use_the_session_while_news_of_a_port_is_logged(caplog, monkeypatch):
    host, lock, was_free = OfflineHost("nodes: {}\n"), threading.RLock(), []
    ports = SimpleNamespace(notices=[], refresh=lambda _: [PortChange("keys", True), PortChange("pedal", False)])

    def try_lock():
        was_free.append(lock.acquire(blocking=False))
        if was_free[-1]:
            lock.release()

    with ThreadPoolExecutor(1) as other, caplog.at_level(logging.INFO, "rtfd"):
        monkeypatch.setattr(caplog.handler, "emit", lambda _: other.submit(try_lock).result())
        PortWatch(ports, [], host.session, host.router, lock).poll()
    assert was_free == [True, True]
