"""One Modbus connection: a queue of transfers, of which one at a time is on the wire."""

import math
import select
import time
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from emulator.config.wiring_buses import ModbusRtu, ModbusTcp
from emulator.hardware.layout import BusLayout
from emulator.hardware.modbus.dating import Window
from emulator.hardware.modbus.frames import LinkError, Transfer
from emulator.hardware.modbus.ports import Frame, Port, RtuPort, TcpPort
from emulator.hardware.modbus.unit import Unit


class Job(NamedTuple):
    unit: Unit
    transfer: Transfer


class Line:
    """Moves its queue along whenever `poll` is called, and never waits except in `ask`."""

    def __init__(self, layout: BusLayout) -> None:
        connection = layout.connection
        assert isinstance(connection, ModbusTcp | ModbusRtu)
        self.name = layout.name
        self.units = [Unit(device) for device in layout.devices]
        self.port: Port = (
            TcpPort(connection) if isinstance(connection, ModbusTcp) else RtuPort(connection)
        )
        self.is_open = False
        self.queue: deque[Job] = deque()
        self.pending: Job | None = None
        self._timeout_s = connection.timeout_s
        # Longer between two looks, it is this computer that has stalled, with any device on it.
        self._longest_look_s = max(connection.timeout_s / 4, 1.5 / layout.rate_hz)
        self._waited_s = 0.0
        self._request = b""
        self._sent_s = self._unanswered_s = self._quiet_until_s = 0.0
        self._quickest_s: dict[Job, float] = {}
        self._took_s: dict[Unit, dict[Transfer, float]] = {unit: {} for unit in self.units}

    def open(self) -> None:
        """Raises OSError."""
        self.close()
        for unit in self.units:
            unit.restart()
        try:
            self.port.open()
        except OSError:
            self.port.close()
            raise
        self.is_open = True

    def close(self) -> None:
        self.is_open = False
        self.queue.clear()
        self.pending = None
        self.port.close()

    def add(self, unit: Unit, transfers: Iterable[Transfer], *, first: bool = False) -> None:
        """Queue these, unless they are queued. A request gets its values only as it is sent."""
        jobs = [Job(unit, transfer) for transfer in transfers] if self.is_open else []
        if first:
            self.queue = deque([*jobs, *(job for job in self.queue if job not in jobs)])
        else:
            self.queue.extend([job for job in jobs if job not in self.queue])

    def poll(self, *, watched: bool = False) -> None:
        """Take a reply that has come, and send the next request if the line is free.

        `watched` says that the caller has been waiting on the port, so a reply is only just here.
        """
        try:
            if self.pending:
                self._finish(self.pending, watched)
            if self.queue and not self.pending and time.monotonic() >= self._quiet_until_s:
                self.pending = unit, transfer = self.queue.popleft()
                self._send(unit, unit.request(transfer))
        except OSError as error:
            self.lose(error)

    @property
    def due_s(self) -> float:
        """When `poll` has something to do, if no reply comes first."""
        if self.pending:
            return self._unanswered_s + min(self._timeout_s - self._waited_s, self._longest_look_s)
        return self._quiet_until_s if self.queue else math.inf

    def ask(self, unit: Unit, request: bytes) -> bytes:
        """One exchange on an idle line, waiting for its reply. Raises LinkError or OSError."""
        time.sleep(max(0.0, self._quiet_until_s - time.monotonic()))
        self._send(unit, request)
        while (reply := self._reply(unit)) is None:
            select.select([self.port], [], [], self._timeout_s / 4)
        return reply

    def lose(self, error: OSError) -> None:
        """The connection is gone, and stays so until a reset."""
        for unit in self.units:
            self._fail(unit, f"is cut off from {self.port.address}: {error.strerror or error}")
        self.close()

    def busy_s(self) -> float | None:
        """The least time that one cycle's transfers hold the line, at its baud rate."""
        port = self.port
        if not port.gap_s and not any(unit.profile.pause_s for unit in self.units):
            return None
        return sum(
            port.frame_s(transfer.request_bytes)
            + port.gap_s
            + port.frame_s(transfer.reply_bytes)
            + max(port.gap_s, unit.profile.pause_s)
            for unit in self.units
            for transfer in unit.cycle
            if transfer.write != unit.control_span
        )

    def _send(self, unit: Unit, request: bytes) -> None:
        self._request, self._waited_s = request, 0.0
        self._sent_s = self._unanswered_s = time.monotonic()
        self.port.send(Frame(unit.device.layout.address, request))

    def _reply(self, unit: Unit) -> bytes | None:
        now_s = time.monotonic()
        address = unit.device.layout.address
        while frame := self.port.receive():
            if frame.unit == address:
                self._quiet_until_s = time.monotonic() + max(self.port.gap_s, unit.profile.pause_s)
                return frame.pdu
            if not any(
                u.device.failure for u in self.units if u.device.layout.address == frame.unit
            ):
                raise LinkError(f"was answered for by address {frame.unit}")
        self._waited_s += min(now_s - self._unanswered_s, self._longest_look_s)
        if self._waited_s >= self._timeout_s:
            stump, self.port.partial = self.port.partial, b""
            what = f"sent a short reply of {len(stump)} bytes" if stump else "sent no reply"
            raise LinkError(f"{what} within {self._timeout_s * 1e3:g} ms")
        self._unanswered_s = now_s
        return None

    def _finish(self, job: Job, watched: bool) -> None:
        unit, transfer = job
        try:
            reply = self._reply(unit)
            if reply is None:
                return
            arrived_s = self._arrival_s(job, watched)
            values = transfer.values(self._request, reply)
        except LinkError as error:
            # The rest of a bad frame may still be on its way.
            clear_s = self.port.frame_s(transfer.reply_bytes) + self.port.gap_s
            self._quiet_until_s = time.monotonic() + max(clear_s, unit.profile.pause_s)
            self.pending = None
            self._fail(unit, str(error))
            return
        self.pending = None
        self._quiet_until_s = arrived_s + max(self.port.gap_s, unit.profile.pause_s)
        # After a time-out, an RTU reply may belong to the request before. So none is believed.
        if not unit.device.failure:
            unit.accept(transfer, values, self._window(job, arrived_s))

    def _arrival_s(self, job: Job, watched: bool) -> float:
        now_s = time.monotonic()
        arrived_s = self.port.arrived_s
        if arrived_s is None:
            usual_s = self._sent_s + self._quickest_s.get(job, math.inf)
            arrived_s = now_s if watched else max(usual_s, self._unanswered_s)
        return min(max(arrived_s, self._sent_s), now_s)

    def _window(self, job: Job, arrived_s: float) -> Window:
        """When the device read its inputs: likeliest in the middle of a quick exchange.

        If the kernel saw the reply come late, the device began late. With no such stamp, the
        delay may be on either side, and halving it gives the smallest worst error.
        """
        unit, transfer = job
        took_s = arrived_s - self._sent_s
        if transfer in unit.cycle and transfer.write != unit.control_span:
            self._took_s[unit][transfer] = took_s
            unit.device.round_trip_s = sum(self._took_s[unit].values())
        quickest_s = self._quickest_s[job] = min(took_s, self._quickest_s.get(job, took_s))
        port = self.port
        out_s = port.frame_s(len(self._request)) + port.gap_s
        back_s = port.frame_s(transfer.reply_bytes)
        shared_s = (took_s if port.arrived_s is None else quickest_s) - out_s - back_s
        # Only the kernel's stamp is sure. The reply may have come at any time up to now.
        latest_s = max(
            self._sent_s, (time.monotonic() if port.arrived_s is None else arrived_s) - back_s
        )
        earliest_s = min(self._sent_s + out_s, latest_s)
        likeliest_s = arrived_s - back_s - max(0.0, shared_s) / 2
        return Window(earliest_s, min(max(likeliest_s, earliest_s), latest_s), latest_s)

    def _fail(self, unit: Unit, reason: str) -> None:
        if not unit.device.failure:
            unit.device.failure = reason
            self.queue = deque(job for job in self.queue if job.unit is not unit)
