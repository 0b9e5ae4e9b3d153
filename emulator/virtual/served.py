"""The virtual rig served by a child process, for scripts and tests."""

import contextlib
import json
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Self

from emulator.config.rig import Rig, rig_from_dict
from emulator.errors import InputError
from emulator.hardware.layout import lay_out
from emulator.virtual.harness import Truth
from emulator.virtual.service import Service, real_time

EXIT_TIMEOUT_S = 5.0


def relocated(rig: Rig, folder: Path) -> Rig:
    """The rig with each bus moved to a free loopback port, or to a path in `folder`."""
    wiring, data = lay_out(rig).wiring, rig.to_dict()
    tables = data["hardware"]
    with contextlib.ExitStack() as held:
        for name in wiring.modbus_tcp:
            free = held.enter_context(socket.create_server(("127.0.0.1", 0)))
            tables["modbus_tcp"][name] |= {"host": "127.0.0.1", "port": free.getsockname()[1]}
    for number, name in enumerate(wiring.modbus_rtu):
        tables["modbus_rtu"][name]["port"] = str(folder / f"rtu-{number}")
    for number, name in enumerate(wiring.canopen):
        line = tables["canopen"][name]
        line["channel"] = str(folder / f"can-{number}")
        if line["interface"] not in ("serial", "slcan"):
            line |= {"interface": "serial", "options": {}}
    return rig_from_dict(data, rig.source)


class ServedRig:
    """Serves a rig's devices while the `with` block lasts. Run `.rig` against them.

    The child ends when its pipe closes, so it cannot outlive this process.
    """

    def __init__(self, rig: Rig) -> None:
        self._given = rig

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as held:
            folder = held.enter_context(tempfile.TemporaryDirectory(prefix="virtual-rig-"))
            self._child = subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,  # Ctrl-C is for the loop, which needs its drives to stop
            )
            held.callback(self._end_child)
            self._ask("hello")
            #: The rig as given, with the addresses at which it is served.
            self.rig = relocated(self._given, Path(folder))
            self.restart()
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def inject(self, kind: str, target: str | None = None) -> float:
        """Put in one of `faults.FAULTS` now. Returns when, on time.monotonic()."""
        truth = Truth(*self._ask("fault", f"{kind}:{target or ''}"))
        return truth.fault_s if truth.fault_s and kind != "clear" else truth.time_s

    def truth(self) -> Truth:
        return Truth(*self._ask("truth"))

    def restart(self) -> None:
        """Begin again at the same addresses, with a new plant at rest and new devices."""
        self._ask("start", self.rig.to_dict())

    def _ask(self, order: str, argument: Any = None) -> Any:
        assert self._child.stdin and self._child.stdout
        print(json.dumps([order, argument]), file=self._child.stdin, flush=True)
        line = self._child.stdout.readline()
        if not line:
            raise RuntimeError("the virtual rig's process has ended")
        error, answer = json.loads(line)
        if error:
            raise InputError(error)
        return answer

    def _end_child(self) -> None:
        try:
            self._child.communicate(timeout=EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.communicate()


def _child() -> None:
    """Answers each line from ServedRig with [error, truth], and serves in between."""
    service = None
    with contextlib.ExitStack() as held:
        while line := sys.stdin.readline():
            order, argument = json.loads(line)
            answer: list[Any]
            try:
                if order == "start":
                    held.close()
                    service, rig = None, rig_from_dict(argument)
                    service = held.enter_context(Service(rig))
                    held.enter_context(real_time(rig.loop.priority))
                elif order == "fault" and service:
                    service.request(argument)
                    service.step()
                answer = [None, service and service.harness.truth()]
            except (InputError, OSError) as error:
                answer = [str(error), None]
            print(json.dumps(answer), flush=True)
            while service and sys.stdin.fileno() not in service.step([sys.stdin.fileno()]):
                pass


if __name__ == "__main__":
    _child()
