"""Why a port cannot be listened on, in the same words on every system."""

import errno

# Windows' sockets have numbers of their own, which its C library has no words for.
_IN_USE, _FORBIDDEN = (errno.EADDRINUSE, 10048), (errno.EACCES, 10013)


def refusal_to_listen(error: Exception) -> str:
    """The cause and the cure."""
    number = getattr(error, "errno", None)
    if number in _IN_USE:
        return "it is already in use. Choose another port, or stop the program that has it."
    if number in _FORBIDDEN:
        return "the system or another program has reserved it. Choose another port, from 1024 to 65535."
    return "that is not an address of this computer. Give one of its addresses, or 0.0.0.0 for all."
