"""The virtual rig at a terminal: it serves until stopped, and takes faults as they are typed."""

import contextlib
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator

from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.virtual.faults import FAULTS
from emulator.virtual.harness import Truth
from emulator.virtual.service import Service, real_time

_STDIN = 0
LONGEST_LINE = 1000


def serve_rig(
    rig: Rig,
    log: Callable[[str], None],
    *,
    faults: Iterable[str] = (),
    duration_s: float = math.inf,
) -> Truth:
    """Serve the rig's devices until Ctrl-C, SIGTERM or `duration_s`. Returns how it ended."""
    with (
        _stop_signals() as stops,
        Service(rig, faults, log) as service,
        real_time(rig.loop.priority) as granted,
    ):
        for bus in service.harness.layout.buses:
            devices = ", ".join(f"{d.name} at address {d.address}" for d in bus.devices)
            log(f"{service.servers[bus.name].address}: {devices}")
        if not granted:
            log("warning: no real-time priority here, so replies will jitter")
        log("The virtual rig is ready. Type a fault, or help; Ctrl-C stops it.")
        end_s, keyboard = time.monotonic() + duration_s, _Keyboard()
        while not stops and time.monotonic() < end_s:
            if _STDIN in service.step([_STDIN] if keyboard.is_ours() else []):
                for line in keyboard.lines():
                    _obey(service, line, log)
        return service.harness.truth()


def _obey(service: Service, line: str, log: Callable[[str], None]) -> None:
    if line == "help":
        log("\n".join(f"{kind:<19}{meaning}" for kind, meaning in FAULTS.items()))
        log(f"Add a device, as in cut:{next(iter(service.harness.terminals))}.")
    elif line:
        try:
            service.request(line)
        except InputError as error:
            log(f"error: {error}")


class _Keyboard:
    def __init__(self) -> None:
        self._typed = b""
        self._open = sys.__stdin__ is not None
        self._is_terminal = os.isatty(_STDIN)

    def is_ours(self) -> bool:
        """A background job that read its terminal would be suspended."""
        try:
            return self._open and (not self._is_terminal or os.tcgetpgrp(_STDIN) == os.getpgrp())
        except OSError:
            return False

    def lines(self) -> list[str]:
        try:
            data = os.read(_STDIN, LONGEST_LINE)
        except OSError:
            data = b""
        self._open = bool(data)
        *lines, self._typed = (self._typed[-LONGEST_LINE:] + (data or b"\n")).split(b"\n")
        return [line.decode(errors="replace").strip() for line in lines]


@contextlib.contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Collects the signals that end the service, so that its ports are always tidied away."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in numbers
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # under nohup
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
