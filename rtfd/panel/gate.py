"""Who may use the panel."""

import hmac
import os
import re
import secrets
import socket
from pathlib import Path

from rtfd.common.notices import notify
from rtfd.patch.library import user_folder

_LOCAL_NAMES = ("localhost", "127.0.0.1", "::1")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


class Gate:
    """A panel that other computers can reach has a token."""

    def __init__(self, host: str, is_local: bool) -> None:
        self.token = None if is_local else _kept_token(user_folder().with_name("panel-token"))
        machine = socket.gethostname().lower().partition(".")[0]
        self._names = {*_LOCAL_NAMES, host.lower(), *(() if is_local else (machine, f"{machine}.local"))}

    def refusal(self, host: str, origin: str | None, reached_at: str) -> str | None:
        """Another site gives itself away by its Origin or, if it has pointed its own name here, by its Host."""
        match = _HOST_HEADER.fullmatch(host.lower())
        if not match or (match[1] or match[2]) not in (*self._names, reached_at):
            return "The panel does not answer to that host name. Open the link that rtfd printed."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "Another site's page may not use the panel. Open the link that rtfd printed."
        return None

    def admits(self, token: str) -> bool:
        return self.token is None or (token.isascii() and hmac.compare_digest(token, self.token))


def _kept_token(path: Path) -> str:
    """It outlasts the process, so that a tablet finds its way back when rtfd is restarted during a show."""
    try:
        if re.fullmatch(rb"[\w-]{22,64}", kept := path.read_bytes().strip()):
            return kept.decode()
    except OSError:
        pass
    token = secrets.token_urlsafe(16)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(token + "\n")
    except OSError as error:
        notify(f"{path}: cannot be saved: {error.strerror}. The panel's link will change at the next start.")
    return token
