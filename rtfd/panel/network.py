"""The panel's socket, and the links that lead to it."""

import io
import ipaddress
import socket
import struct
import sys
from contextlib import suppress

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.sockets import refusal_to_listen
from rtfd.common.text import quoted

_GET_INTERFACE_ADDRESS = 0x8915  # Linux's SIOCGIFADDR


def listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"--panel: there is no port {port}. Choose one from 1024 to 65535.")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        cause = refusal_to_listen(error)
        raise DeviceError(f"The panel cannot listen on port {port} of {quoted(host)}: {cause}") from None


def is_local(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def links_to(listener: socket.socket, token: str | None) -> list[str]:
    """The likeliest to work from a tablet comes first."""
    address, port = listener.getsockname()[:2]
    if address == "0.0.0.0":
        # Home routers and hotspots give out 192.168 and 10; 172 is more often a container's bridge.
        hosts = sorted(_own_addresses(), key=lambda it: (not it.startswith("192.168."), not it.startswith("10.")))
    elif address == "::":
        hosts = [socket.gethostname().partition(".")[0] + ".local"]
    else:
        hosts = [f"[{address}]" if ":" in address else address]
    return [f"http://{host}:{port}/" + (f"?token={token}" if token else "") for host in hosts or ["127.0.0.1"]]


def qr_code(link: str) -> str:
    """As lines of text, for a dark terminal."""
    import segno

    drawing = io.StringIO()
    segno.make_qr(link).terminal(drawing, compact=True, border=2)
    return drawing.getvalue().rstrip("\n")


def _own_addresses() -> list[str]:
    """Asked of the interfaces, since a stage's network often has neither a gateway nor a name server."""
    found = []
    if sys.platform == "linux":
        import fcntl

        with socket.socket(type=socket.SOCK_DGRAM) as asker:
            for _, name in socket.if_nameindex():
                with suppress(OSError):  # It has no address.
                    answer = fcntl.ioctl(asker, _GET_INTERFACE_ADDRESS, struct.pack("40s", name.encode()))
                    found.append(socket.inet_ntoa(answer[20:24]))
    else:
        with suppress(OSError):
            found = socket.gethostbyname_ex(socket.gethostname())[2]
    return [address for address in found if not address.startswith("127.")]
