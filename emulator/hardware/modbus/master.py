"""All the Modbus connections of a bench, as one `Bus`, so that none waits for another."""

import errno
import select
import time
from collections.abc import Callable, Sequence

from emulator.errors import InputError
from emulator.hardware.device import STALL_CYCLES
from emulator.hardware.layout import BusLayout
from emulator.hardware.modbus.frames import LinkError, Transfer
from emulator.hardware.modbus.line import Job, Line
from emulator.hardware.modbus.setup import set_up
from emulator.hardware.modbus.unit import Unit

#: How far into a cycle `write` may go on sending to the devices of a shared line.
WRITE_SHARE = 0.9


class ModbusMaster:
    """A device with the encoder or the transducer is read as the cycle starts. Any other is read
    with its write, as the cycle ends, and the reply is picked up in the next one.
    """

    def __init__(self, layouts: Sequence[BusLayout]) -> None:
        self.lines = [Line(layout) for layout in layouts]
        self._units = [(line, unit) for line in self.lines for unit in line.units]
        self.devices = [unit.device for _, unit in self._units]
        self._period_s = 1 / layouts[0].rate_hz
        self._cycle_start_s = 0.0
        self._stalled = False
        self._at_start: dict[Unit, list[Transfer]] = {}
        self._at_end: dict[Unit, list[Transfer]] = {}
        for _, unit in self._units:
            early = unit.device.layout.feedback
            self._at_start[unit] = [t for t in unit.cycle if early and t.read]
            self._at_end[unit] = [t for t in unit.cycle if not (early and t.read)]

    def open(self) -> None:
        self._connect(clear_faults=False)

    def reset(self) -> None:
        self.close()
        self._connect(clear_faults=True)

    def _connect(self, *, clear_faults: bool) -> None:
        """Every line is tried, so that `close` can stop whatever can be reached."""
        problems = []
        for line in self.lines:
            try:
                line.open()
                for unit in line.units:
                    try:
                        set_up(line, unit, clear_fault=clear_faults)
                    except LinkError as error:
                        layout, unit.device.failure = unit.device.layout, str(error)
                        unit.stop_sent = True  # its profile may be wrong, so write nothing
                        problems.append(
                            f"{layout.name} (address {layout.address} at {line.port.address}) "
                            f"{error}; check its power, cable, address and profile"
                        )
            except OSError as error:
                line.lose(error)
                remedy = "check the device and its cable, or start `wave-emulator virtual-rig`"
                problems.append(
                    f"bus {line.name} cannot reach {line.port.address}: {error.strerror or error}; "
                    + ("stop that one first" if error.errno == errno.EBUSY else remedy)
                )
        self._cycle_start_s = time.monotonic()
        if problems:
            raise InputError(problems[0])

    def request(self) -> None:
        last_start_s, self._cycle_start_s = self._cycle_start_s, time.monotonic()
        self._stalled = self._cycle_start_s - last_start_s > STALL_CYCLES * self._period_s
        for line in self.lines:
            line.poll()
        for line, unit in self._units:
            due = [t for t in self._at_start[unit] if Job(unit, t) != line.pending]
            if self._stalled and not due:
                due = unit.reads
            if due and not unit.device.failure:
                line.add(unit, due)
                line.poll()

    def collect(self, deadline_s: float) -> None:
        self._run_while(self._awaits_inputs, deadline_s)

    def _awaits_inputs(self, line: Line) -> bool:
        jobs = [*line.queue, line.pending] if line.pending else line.queue
        return any(t.read and (self._stalled or unit.device.layout.feedback) for unit, t in jobs)

    def write(self) -> None:
        deadline_s = self._cycle_start_s + WRITE_SHARE * self._period_s
        if self._queue_writes():
            deadline_s = time.monotonic() + self._period_s
        self._run_while(lambda line: bool(line.queue), deadline_s)

    def _queue_writes(self) -> bool:
        """True if something is being switched on or off, which goes ahead of all else."""
        urgent = False
        for line, unit in self._units:
            if unit.device.failure:
                continue
            if unit.advance():
                urgent = True
                paired = self._at_end[unit] == unit.cycle
                writes = [t for t in unit.cycle if t.write] if paired else unit.writes
                line.add(unit, writes, first=True)
            line.add(unit, filter(unit.is_due, self._at_end[unit]))
        return self._queue_last_words() or urgent

    def _queue_last_words(self) -> bool:
        """Tell newly failed devices to stop. They come last: each may cost a whole time-out."""
        failed = [pair for pair in self._units if pair[1].device.failure and not pair[1].stop_sent]
        for line, unit in failed:
            unit.stop_sent = True
            unit.advance()
            line.add(unit, unit.writes)
        return bool(failed)

    def _run_while(self, busy: Callable[[Line], bool], deadline_s: float) -> None:
        for line in self.lines:
            line.poll()
        while any(map(busy, self.lines)) and (now_s := time.monotonic()) < deadline_s:
            wake_s = min(deadline_s, *(line.due_s for line in self.lines))
            ports = [line.port for line in self.lines if line.pending]
            ready, _, _ = select.select(ports, [], [], max(0.0, wake_s - now_s))
            for line in self.lines:
                if line.port in ready or line.due_s <= wake_s:
                    line.poll(watched=True)

    def messages(self) -> list[str]:
        return []

    def close(self) -> None:
        for device in self.devices:
            device.enable = False
            device.outputs.update(device.rest)
        steps = max(len(unit.control.stop) if unit.control else 1 for _, unit in self._units)
        for _ in range(steps):
            for line, unit in self._units:
                if not unit.device.failure:
                    unit.advance()
                    line.add(unit, unit.writes, first=True)
            self._queue_last_words()
            # Each exchange ends within its time-out, so this does too.
            self._run_while(lambda line: bool(line.queue or line.pending), float("inf"))
        for line in self.lines:
            line.close()
