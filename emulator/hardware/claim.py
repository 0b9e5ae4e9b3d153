"""Keeping a second wave-emulator on this computer off a connection or a run that is in use."""

import hashlib
import socket


def claim(connection: str) -> socket.socket | None:
    """A socket that holds the connection until it is closed, or None if another holds it.

    An abstract socket's name is a lock that the kernel frees however this process ends.
    """
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0wave-emulator {hashlib.sha256(connection.encode()).hexdigest()}")
    except OSError:
        lock.close()
        return None
    return lock
