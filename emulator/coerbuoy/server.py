"""The model's end of the TCP control interface: it listens, and may launch the controller."""

import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import numpy as np

from emulator.coerbuoy.protocol import ANSWER_BYTES, Answer, Status
from emulator.errors import InputError

#: Tells a launched controller where to connect. The original's controllers assume port 5050.
PORT_VARIABLE = "WAVE_EMULATOR_PORT"
DEFAULT_TIMEOUT_S = 10.0
_POLL_S = 0.05
_EXIT_GRACE_S = 5.0
_STDERR = 2


class ControllerError(InputError):
    """The controller did not start, or broke the protocol."""


def split_command(text: str) -> tuple[str, ...]:
    """A command's words. Quotes group them, and nothing else of a shell applies."""
    with suppress(OSError, ValueError):
        if Path(text).is_file():
            return (text,)
    try:
        words = tuple(shlex.split(text))
    except ValueError as error:
        raise InputError(f"the controller's command {text!r}: {error}; mend its quotes") from None
    if not words:
        raise InputError("the controller's command is empty; name a program to launch")
    return words


class Link:
    """One connection to a controller."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def exchange(self, status: Status, timeout_s: float) -> Answer:
        """Send a status and wait for the whole of its answer."""
        when = f"the status of t = {status.time_s[-1]:.1f} s"
        deadline, received = time.monotonic() + timeout_s, b""
        try:
            self._socket.settimeout(timeout_s)
            self._socket.sendall(status.encode())  # in one write: the usual client reads once
            while len(received) < ANSWER_BYTES:
                self._socket.settimeout(max(deadline - time.monotonic(), 1e-3))
                if not (part := self._socket.recv(4 * ANSWER_BYTES)):
                    raise ConnectionResetError
                received += part
        except TimeoutError:
            raise ControllerError(
                f"the controller sent {_share(received)} to {when} within {timeout_s:g} s; "
                "it must answer every status, and a slow one needs a longer timeout"
            ) from None
        except OSError:
            raise ControllerError(
                f"the controller disconnected, having sent {_share(received)} to {when}; "
                "it must answer until the model closes the connection"
            ) from None
        return _checked(received, when)

    def interrupt(self) -> None:
        """End an exchange in which another thread is waiting."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


def _share(received: bytes) -> str:
    if not received:
        return "no answer"
    return f"a short answer ({len(received)} of {ANSWER_BYTES} bytes)"


def _checked(message: bytes, when: str) -> Answer:
    if len(message) > ANSWER_BYTES:
        raise ControllerError(
            f"the controller sent more than {ANSWER_BYTES} bytes in answer to {when}; "
            "an answer is 4 blocks of 9 big-endian float64 values"
        )
    answer = Answer.decode(message)
    for name, block in zip(("time", "force", "brake force"), answer, strict=False):
        if not np.isfinite(block).all():
            raise ControllerError(
                f"the controller's answer to {when} has a non-finite {name} "
                f"({block[~np.isfinite(block)][0]}); send finite big-endian float64 values"
            )
    return answer


class Server:
    """Listens from its creation until it is closed, so that a controller can come back each run."""

    def __init__(self, host: str, port: int) -> None:
        """Port 0 takes any free port."""
        try:
            self._socket = socket.create_server((host, port))
        except (OSError, OverflowError, TypeError) as error:
            number = getattr(error, "errno", None) or 0
            reason = os.strerror(number) if number > 0 else error
            raise InputError(
                f"cannot listen on {host}:{port}: {reason}; choose another address or port"
            ) from None
        self._socket.settimeout(_POLL_S)
        self.host, self.port = self._socket.getsockname()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    @contextmanager
    def link(self, command: Sequence[str], timeout_s: float) -> Iterator[Link]:
        """Launch `command`, if there is one, and wait for a controller to connect.

        On the way out the connection closes, which tells the controller to exit. A launched one
        that stays is killed.
        """
        process = _launch(command, self.port) if command else None
        grace_s = _POLL_S
        try:
            with self._accept(process, timeout_s) as connection:
                yield Link(connection)
            grace_s = _EXIT_GRACE_S
        finally:
            if process is not None:
                _end(process, grace_s)

    def _accept(self, process: subprocess.Popen | None, timeout_s: float) -> socket.socket:
        deadline = time.monotonic() + timeout_s
        while True:
            exit_status = process.poll() if process else None
            with suppress(TimeoutError):
                return self._socket.accept()[0]
            # A launcher may exit with 0 and leave the real controller starting up.
            if exit_status:
                raise ControllerError(
                    f"the controller exited with status {exit_status} before it connected to "
                    f"{self.host}:{self.port}; see what it printed"
                )
            if time.monotonic() > deadline:
                raise ControllerError(
                    f"no controller connected to {self.host}:{self.port} within {timeout_s:g} s; "
                    "it must connect there anew for every run"
                )


def _launch(command: Sequence[str], port: int) -> subprocess.Popen:
    interpreter = {".py": [sys.executable], ".m": ["octave"]}.get(Path(command[0]).suffix, [])
    words = [*interpreter, *command]
    try:
        # Its output goes to stderr, since stdout may be carrying JSON.
        return subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=_STDERR,
            env=os.environ | {PORT_VARIABLE: str(port)},
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise ControllerError(
            f"cannot launch the controller {words[0]}: {reason}; check its command"
        ) from None


def _end(process: subprocess.Popen, grace_s: float) -> None:
    try:
        with suppress(subprocess.TimeoutExpired):
            process.wait(grace_s)
    finally:
        if process.poll() is None:
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
