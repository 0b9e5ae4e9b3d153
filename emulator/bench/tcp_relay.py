"""A PTO commanded by a TCP controller: the thread that serves it, outside the loop's process."""

import math
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from emulator.coerbuoy.protocol import HISTORY_S, PERIOD_S, SPACING_S, Status
from emulator.coerbuoy.server import DEFAULT_TIMEOUT_S, ControllerError, Link, Server
from emulator.config.device import PtoControl
from emulator.jit import layout

WAVE_OFFSETS_S = np.arange(-HISTORY_S, HISTORY_S + SPACING_S, SPACING_S)
_HISTORY = ("f8", math.ceil(HISTORY_S / PERIOD_S) + 2)
#: From the loop, at full scale: its last samples, with -inf for times not yet filled, and the wave.
REQUEST = layout(
    time_s=_HISTORY,
    stroke_m=_HISTORY,
    speed_m_s=_HISTORY,
    net_force_n=_HISTORY,
    wave_m=("f8", len(WAVE_OFFSETS_S)),
)
#: Leads a reply that holds an answer. Any other reply is the text of an error.
ANSWERED = b"\0"
#: Wall time for which a late controller may stay silent before it is given up for dead.
SILENCE_S = 60.0


@contextmanager
def relay(control: PtoControl) -> Iterator[str]:
    """Wait for the controller, then serve it. Gives the address at which the loop connects."""
    with (
        Server(control.host, control.port) as server,
        server.link(control.command, DEFAULT_TIMEOUT_S) as link,
        tempfile.TemporaryDirectory(prefix="wave-emulator-") as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener,
    ):
        listener.bind(address := f"{folder}/pto")
        listener.listen(1)
        silence_s = SILENCE_S + control.answer_timeout_s
        threading.Thread(target=_serve, args=(listener, link, silence_s), daemon=True).start()
        try:
            yield address
        finally:
            link.interrupt()
            listener.shutdown(socket.SHUT_RDWR)  # ends the thread if no loop ever came


def _serve(listener: socket.socket, link: Link, silence_s: float) -> None:
    with suppress(OSError), listener.accept()[0] as loop:
        while message := loop.recv(REQUEST.itemsize):
            try:
                answer = link.exchange(_status(np.frombuffer(message, REQUEST)[0]), silence_s)
            except ControllerError as error:
                loop.send(str(error).encode())
            else:
                loop.send(ANSWERED + answer.encode())


def _status(request: np.void) -> Status:
    filled = np.isfinite(request["time_s"])
    time_s = request["time_s"][filled]
    return Status.from_history(
        time_s,
        lambda at_s: np.interp(at_s, time_s[-1] + WAVE_OFFSETS_S, request["wave_m"]),
        **{name: request[name][filled] for name in ("stroke_m", "speed_m_s", "net_force_n")},
    )
