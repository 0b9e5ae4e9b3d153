"""A pseudo-terminal that stands in for a serial port."""

import contextlib
import fcntl
import os
import tty
from pathlib import Path

from emulator.errors import InputError


class PtyPort:
    """The device's end of a serial line. The controller opens `path`, a link to the other end."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).expanduser().absolute()
        self._lock_path = self.path.with_name(self.path.name + ".lock")
        is_our_kind = self.path.is_symlink() and self.path.readlink().is_relative_to("/dev/pts")
        if self.path.is_relative_to("/dev") or (os.path.lexists(self.path) and not is_our_kind):
            raise InputError(
                f"{path} is a real port or file, and the virtual rig serves only on ports of its "
                "own; use --set to name a new path, such as /tmp/virtual-port"
            )
        if not self.path.parent.is_dir():
            raise InputError(f"{path}: its folder does not exist; make it, or --set another path")
        # The lock tells a link in use from one that a killed server left behind.
        self._lock = os.open(self._lock_path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(self._lock)
            raise InputError(f"{path} is served by another virtual rig; stop that one") from None
        # Holding the far end open keeps reads from failing while no controller is connected.
        self.descriptor, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self.descriptor, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self._far_end))

    def read(self) -> bytes:
        """Whatever has arrived."""
        try:
            return os.read(self.descriptor, 4096)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        """Send, or lose what nobody is reading, as a wire would."""
        with contextlib.suppress(BlockingIOError):
            os.write(self.descriptor, data)

    def close(self) -> None:
        self.path.unlink(missing_ok=True)
        self._lock_path.unlink(missing_ok=True)
        for descriptor in (self.descriptor, self._far_end, self._lock):
            os.close(descriptor)
