import fcntl
import hashlib
import os

import pytest

from tests.support.plugins import Bundles, export_to


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """From a shipped patch's name, or a patch's text, to its Bundles. Each is exported once for all the workers."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "plugins"
    shared.mkdir(exist_ok=True)

    def export(patch):
        folder = shared / hashlib.sha256(patch.encode()).hexdigest()[:12]
        with (shared / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return Bundles.in_folder(folder) if any(folder.glob("*.lv2/manifest.ttl")) else export_to(folder, patch)

    return export
