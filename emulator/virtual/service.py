"""Serving the virtual rig in real time, as the devices that its rig file names."""

import contextlib
import gc
import math
import os
import select
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Self

from emulator.config.rig import Rig
from emulator.config.wiring_buses import ModbusRtu, ModbusTcp
from emulator.hardware.layout import BusLayout
from emulator.virtual.faults import Fault, inject, parse_fault
from emulator.virtual.harness import Harness
from emulator.virtual.terminals import Server, Terminals

TICK_S = 0.002


class Service:
    """The plant and its servers, in one thread. Building it starts listening; `step` serves.

    `faults` are written as `parse_fault` reads them. `log` gets a line for each event.
    """

    def __init__(
        self, rig: Rig, faults: Iterable[str] = (), log: Callable[[str], None] = lambda text: None
    ) -> None:
        self._log = log
        self.harness = harness = Harness(rig, time.monotonic(), log)
        self._waiting = [parse_fault(text, harness.layout) for text in faults]
        self._first_run_s = self._due_s = math.inf
        self.servers: dict[str, Server] = {}
        with contextlib.ExitStack() as opened:
            for bus in harness.layout.buses:
                terminals = {d.name: harness.terminals[d.name] for d in bus.devices}
                self.servers[bus.name] = _server(bus, terminals)
                opened.callback(self.servers[bus.name].close)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def request(self, text: str) -> None:
        """Put in a fault at the next step, or at its time."""
        self._waiting.append(parse_fault(text, self.harness.layout))

    def step(self, also_watch: Iterable[int] = ()) -> list[int]:
        """Wait up to one tick for input, and serve it. Returns the files that can be read."""
        harness = self.harness
        owned = [(server, server.descriptors()) for server in self.servers.values()]
        watched = [*also_watch, *(fd for _, descriptors in owned for fd in descriptors)]
        wait_s = min(TICK_S, max(0.0, self._due_s - time.monotonic()))
        readable, _, _ = select.select(watched, [], [], wait_s)
        if self._waiting:
            self._inject_due(time.monotonic())
        self._due_s = math.inf
        now_s = -math.inf
        for server, descriptors in owned:
            # A reply must tell of the instant at which it is made, not of when the step began.
            if now_s < 0 or any(fd in readable for fd in descriptors):
                now_s = time.monotonic()
                harness.advance(now_s)
            self._due_s = min(self._due_s, server.serve(readable, now_s) or math.inf)
        harness.apply()
        if harness.starts:
            self._first_run_s = min(self._first_run_s, now_s)
        return readable

    def _inject_due(self, now_s: float) -> None:
        for fault in list(self._waiting):
            if fault.after_s is None or now_s >= self._first_run_s + fault.after_s:
                self._waiting.remove(fault)
                self.harness.advance(now_s)
                inject(self.harness, fault, now_s)
                self._log(_described(fault))


def _described(fault: Fault) -> str:
    return f"fault: {fault.kind} {', '.join(fault.targets)}".rstrip()


def _server(bus: BusLayout, terminals: Mapping[str, Terminals]) -> Server:
    if isinstance(bus.connection, ModbusTcp | ModbusRtu):
        from emulator.virtual.modbus.server import RtuServer, TcpServer

        return (TcpServer if isinstance(bus.connection, ModbusTcp) else RtuServer)(bus, terminals)
    from emulator.virtual.canopen.server import CanopenServer

    return CanopenServer(bus, dict(terminals))


@contextlib.contextmanager
def real_time(loop_priority: int) -> Iterator[bool]:
    """Run at the loop's priority, so neither interrupts the other. Gives whether that worked."""
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    gc.freeze()
    try:
        if loop_priority:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(loop_priority))
        granted = True
    except PermissionError:
        granted = False
    try:
        yield granted
    finally:
        os.sched_setscheduler(0, policy, parameters)
        gc.unfreeze()
