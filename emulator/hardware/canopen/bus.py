"""The master of one CAN bus: a SYNC, the TPDOs that answer it, then the RPDOs.

A TPDO does not say which SYNC it answers, so no SYNC is sent while a healthy node still owes a
reply. Each sample then has one possible time, and a cut bus collects no queue of torques.
"""

import contextlib
import math
import time

from emulator.config.canopen_profile import Address
from emulator.config.wiring_buses import Can
from emulator.errors import InputError
from emulator.hardware.canopen.cia402 import Control
from emulator.hardware.canopen.eds import check_against_eds
from emulator.hardware.canopen.emergency import describe_emergency
from emulator.hardware.canopen.node import Node
from emulator.hardware.canopen.port import BusError, Port
from emulator.hardware.canopen.protocol import CobId, Index, NmtCommand, NmtState, frame_bits
from emulator.hardware.canopen.sdo import SDO_TIMEOUT_S, Objects
from emulator.hardware.canopen.setup import NODE_HEARTBEAT_S, clear_fault, set_up
from emulator.hardware.canopen.watchdog import rest_watchdogs
from emulator.hardware.interface import DriveState
from emulator.hardware.layout import BusLayout

#: Bounds the work of one call on a flooded bus.
MOST_FRAMES_AT_ONCE = 256
MOST_MESSAGES = 50
#: Cycles whose torques are still sent after a SYNC has gone unanswered.
MOST_BLIND_WRITES = 2
#: Our heartbeats within the shortest link-loss time-out.
HEARTBEATS_PER_TIMEOUT = 10
#: SYNCs that a node may let pass while it becomes operational.
STARTING_SYNCS = 5
#: Longer than a cycle at the slowest loop rate.
LISTENING_S = 0.06

_NODE_ID_BITS = 0x7F
_NMT_STATES = {state.value: state.name.lower().replace("_", "-") for state in NmtState}


class CanopenBus:
    """A `Bus` of CANopen nodes, on any interface of python-can."""

    def __init__(self, layout: BusLayout) -> None:
        assert isinstance(layout.connection, Can)
        self._layout = layout
        self._connection = layout.connection
        self._nodes = {device.address: Node(device) for device in layout.devices}
        self.devices = [node.device for node in self._nodes.values()]
        timeouts_s = [d.link_loss.timeout_s for d in layout.devices if d.link_loss and d.outputs]
        self._heartbeat_period_s = min([*timeouts_s, 1.0]) / HEARTBEATS_PER_TIMEOUT
        self._port: Port | None = None
        self._cycling = False
        self._sync_due = False
        self._blind_writes = 0
        self._heartbeat_s = -math.inf
        self._messages: list[str] = []
        self._error_frames_told = 0

    def open(self) -> None:
        for node in self._nodes.values():
            if node.layout.eds:
                check_against_eds(node.layout.eds, node.inputs, node.outputs)
        self._connect(clear_faults=False)

    def reset(self) -> None:
        self.close()
        self._connect(clear_faults=True)

    def request(self) -> None:
        self._take_in(-math.inf)
        self._sync_due = True
        self._sync_if_answered()

    def collect(self, deadline_s: float) -> None:
        self._take_in(deadline_s)
        if self._sync_due:  # the last cycle's replies were late; there may be time for fresh ones
            self._sync_if_answered()
            self._take_in(deadline_s)
        self._judge_silence()

    def write(self) -> None:
        if self._port is None:
            return
        self._blind_writes = self._blind_writes + 1 if self._owing() else 0
        letting_go = False
        try:
            now_s = time.monotonic()
            # Ahead of the RPDOs, so that no drive is enabled before its watchdog is armed.
            if now_s - self._heartbeat_s >= self._heartbeat_period_s:
                heartbeat = bytes([NmtState.OPERATIONAL])
                self._port.send(CobId.HEARTBEAT + self._connection.node_id, heartbeat)
                self._heartbeat_s = now_s
            for node in self._nodes.values():
                was_on = node.controlword is not Control.DISABLE_VOLTAGE
                frames = node.frames()
                letting_go |= was_on and node.controlword is Control.DISABLE_VOLTAGE
                stopping = node.device.failure or not node.device.enable
                if stopping or self._blind_writes <= MOST_BLIND_WRITES:
                    for frame in frames:
                        self._port.send(*frame)
        except BusError as error:
            self._fail_all(error)
            return
        if letting_go:  # a synchronous RPDO would otherwise wait a cycle
            self._sync()

    def busy_s(self) -> float:
        """The time on the wire that one cycle's frames take."""
        nodes, period_s = self._nodes.values(), 1 / self._layout.rate_hz
        pdos = [pdo for node in nodes for pdo in [*node.tpdos.values(), *node.rpdos]]
        heartbeats = period_s * (len(nodes) / NODE_HEARTBEAT_S + 1 / self._heartbeat_period_s)
        bits = frame_bits(0) + sum(frame_bits(pdo.format.size) for pdo in pdos)
        return (bits + heartbeats * frame_bits(1)) / self._connection.bitrate

    def messages(self) -> list[str]:
        # A poor cable makes thousands, so they are told at 1, 10, 100 and so on.
        count = self._port.error_frames if self._port else 0
        if count and count >= 10 * self._error_frames_told:
            self._error_frames_told = count
            self._messages.append(
                f"bus {self._layout.name}: error frames so far: {count}; check the cable"
            )
        messages, self._messages = self._messages, []
        return messages

    def close(self) -> None:
        if self._port is None:
            return
        for device in self.devices:
            device.enable = False
            device.outputs = dict(device.rest)
        if self._cycling:
            self._stand_down(self._port)
        self._cycling = False
        self._port.close()
        self._port = None

    def _stand_down(self, port: Port) -> None:
        """Let go, then rest the watchdogs of the nodes that are seen to have done so."""
        self.write()
        for _ in range(2):  # the statusword may trail the controlword by a SYNC
            self._take_in(time.monotonic() + self._connection.timeout_s)
            self._sync()
        self._take_in(time.monotonic() + self._connection.timeout_s)
        for node in self._nodes.values():
            running = node.layout.commanded and node.device.state is DriveState.RUNNING
            if node.outputs and not (node.awaited or running):
                objects = Objects(port, node.id, self._hear, self._connection.timeout_s)
                with contextlib.suppress(BusError):
                    rest_watchdogs(node, objects)

    def _connect(self, clear_faults: bool) -> None:
        where = f"bus {self._layout.name}"
        try:
            self._port = port = Port(self._connection)
            self._error_frames_told = 0
            self._listen_for_a_master(port)
            for node in self._nodes.values():
                where = f"{node} on bus {self._layout.name}"
                self._set_up(port, node, clear_faults)
            where = f"bus {self._layout.name}"
            self._start(port)
        except BusError as error:
            self._fail_all(error)
            self.close()
            raise InputError(f"{where}: {error}") from None

    def _listen_for_a_master(self, port: Port) -> None:
        """Setting the nodes up would pull them from under a master that is running them."""
        deadline_s = time.monotonic() + LISTENING_S
        while (left_s := deadline_s - time.monotonic()) > 0:
            frame = None
            with contextlib.suppress(BusError):  # we may have joined in the middle of a frame
                frame = port.receive(left_s)
            if frame and frame[0] in (CobId.SYNC, CobId.HEARTBEAT + self._connection.node_id):
                raise BusError(
                    "another master sends SYNCs here, or a node has our node_id; stop it, or "
                    "give the bench a bus of its own"
                )

    def _set_up(self, port: Port, node: Node, clear_faults: bool) -> None:
        if not node.watched_only:
            port.send(CobId.NMT, bytes([NmtCommand.PRE_OPERATIONAL, node.id]))
        objects = Objects(port, node.id, self._hear)
        for note in set_up(node, objects, self._connection.node_id, self._layout.rate_hz):
            self._tell(node, note)
        if clear_faults:
            clear_fault(node, objects)

    def _start(self, port: Port) -> None:
        """Make the nodes operational, and see their TPDOs flow."""
        for node in self._nodes.values():
            port.send(CobId.NMT, bytes([NmtCommand.START, node.id]))
            # Any heartbeat from before the start arrives ahead of this reply.
            Objects(port, node.id, self._hear).read(Address(Index.DEVICE_TYPE), "u32")
        for _ in range(STARTING_SYNCS):
            for device in self.devices:
                device.failure = None
            self._sync()
            self._take_in(time.monotonic() + SDO_TIMEOUT_S / 2)
            if not self._owing():
                break
        for node in self._nodes.values():
            if node.device.failure or node.awaited:
                why = node.device.failure or "sends no TPDO at a SYNC; check its object 1005"
                raise BusError(f"{node} {why}")
            node.heartbeat_s = time.monotonic()
        self._heartbeat_s = -math.inf
        self._cycling = True

    def _owing(self) -> bool:
        return any(node.awaited and node.device.failure is None for node in self._nodes.values())

    def _sync_if_answered(self) -> None:
        if not self._owing():
            self._sync()

    def _sync(self) -> None:
        self._sync_due = False
        if self._port is None:
            return
        sync_s = time.monotonic()
        try:
            self._port.send(CobId.SYNC)
        except BusError as error:
            self._fail_all(error)
            return
        for node in self._nodes.values():
            node.expect(sync_s)

    def _take_in(self, deadline_s: float) -> None:
        """Wait for the replies that are owed, and take what else has already come."""
        if self._port is None:
            return
        for _ in range(MOST_FRAMES_AT_ONCE):
            try:
                frame = self._port.receive(deadline_s - time.monotonic() if self._owing() else 0)
            except BusError as error:
                self._fail_all(error, discard=False)
                return
            if frame is None:
                return
            self._hear(*frame)

    def _hear(self, cob_id: int, data: bytes) -> None:
        node = self._nodes.get(cob_id & _NODE_ID_BITS)
        if node is None or cob_id < 0:
            return
        if cob_id in node.tpdos:
            node.take(cob_id, data, time.monotonic())
        elif cob_id == CobId.EMCY + node.id:
            self._tell(node, describe_emergency(data))
        elif cob_id == CobId.HEARTBEAT + node.id and data and self._cycling:
            node.heartbeat_s, state = time.monotonic(), data[0] & 0x7F
            if state == NmtState.BOOT_UP:
                node.fail("has rebooted, and lost its set-up")
            elif state != NmtState.OPERATIONAL:
                node.fail(f"fell to NMT state {_NMT_STATES.get(state, state)}")

    def _judge_silence(self) -> None:
        now_s, timeout_s = time.monotonic(), self._connection.timeout_s
        for node in self._nodes.values():
            if node.device.failure is not None or self._port is None:
                continue
            if node.awaited and now_s - node.sync_s > timeout_s:
                node.fail(f"did not answer a SYNC within {timeout_s:g} s")
                self._port.discard_unsent()
            elif now_s - node.heartbeat_s > 3 * NODE_HEARTBEAT_S + timeout_s:
                node.fail(f"sent no heartbeat for {now_s - node.heartbeat_s:.2f} s")

    def _fail_all(self, error: BusError, discard: bool = True) -> None:
        if discard and self._port and any(device.failure is None for device in self.devices):
            self._port.discard_unsent()
        for node in self._nodes.values():
            node.fail(f"is on bus {self._layout.name}, which failed: {error}")

    def _tell(self, node: Node, text: str) -> None:
        if len(self._messages) < MOST_MESSAGES:
            self._messages.append(f"{node}: {text}")
