"""A virtual CANopen node: NMT, SDO, PDOs, heartbeats, watchdogs and EMCY."""

import math
import struct
from collections.abc import Callable
from enum import IntEnum

from emulator.config.canopen_profile import Address, CanopenProfile
from emulator.hardware.canopen.protocol import PDO_ID_STEP, CobId, Index, NmtCommand, NmtState
from emulator.hardware.device import VIRTUAL_VENDOR
from emulator.virtual.canopen.application import Application
from emulator.virtual.canopen.dictionary import Dictionary, Entry, SdoServer
from emulator.virtual.canopen.drive import VirtualDrive
from emulator.virtual.canopen.pdo import VirtualPdo
from emulator.virtual.terminals import Terminals

PDOS_EACH_WAY = 4
#: A drive's firmware ramps its torque at least this often, so a new target starts to count at once.
DRIVE_CYCLE_S = 0.001

_NMT_TARGETS: dict[int, NmtState] = {
    NmtCommand.START: NmtState.OPERATIONAL,
    NmtCommand.STOP: NmtState.STOPPED,
    NmtCommand.PRE_OPERATIONAL: NmtState.PRE_OPERATIONAL,
}


class Emergency(IntEnum):
    OVERCURRENT = 0x2310
    COMMUNICATION = 0x8100
    HEARTBEAT_LOST = 0x8130
    RPDO_LENGTH = 0x8210
    RPDO_TIMEOUT = 0x8250


class VirtualNode:
    """One device of the rig file. It hands its frames to `send`."""

    def __init__(
        self, terminals: Terminals, send: Callable[[int, bytes], None], now_s: float
    ) -> None:
        self.terminals = terminals
        self.id = terminals.layout.address
        self._send = send
        self._now_s = now_s
        self.power_up()

    def power_up(self) -> None:
        """Forget all that was set, and let go of the outputs."""
        layout = self.terminals.layout
        profile = layout.profile
        assert isinstance(profile, CanopenProfile)
        self.entries = entries = Dictionary()
        kind = VirtualDrive if profile.drive else Application
        self.application = kind(entries, self.terminals, lambda: self._now_s)
        entries[Address(Index.DEVICE_TYPE)] = Entry("u32", profile.device_profile, writable=False)
        entries[Address(Index.ERROR_REGISTER)] = Entry("u8", writable=False)
        entries[Address(Index.HEARTBEAT_PRODUCER)] = Entry("u16")
        entries[Address(Index.HEARTBEAT_CONSUMER, 0)] = Entry("u8", 1, writable=False)
        self._consumer = Entry("u32", on_write=self._rest_consumer)
        entries[Address(Index.HEARTBEAT_CONSUMER, 1)] = self._consumer
        self._rpdos = self._pdos(Index.RPDO_COMMUNICATION, Index.RPDO_MAPPING, CobId.RPDO)
        self._tpdos = self._pdos(Index.TPDO_COMMUNICATION, Index.TPDO_MAPPING, CobId.TPDO)
        self._preset_mappings(profile)
        self._sdo = SdoServer(entries, {Address(Index.DEVICE_NAME): VIRTUAL_VENDOR.encode()})
        self.state = NmtState.PRE_OPERATIONAL
        self._master_heard_s = math.inf
        self._beat_s = -math.inf
        self.terminals.powered = False
        self.application.act(0.0)

    def announce(self) -> None:
        """Send the boot-up frame."""
        self._send(CobId.HEARTBEAT + self.id, bytes([NmtState.BOOT_UP]))

    def _pdos(self, communication: int, mapping: int, first_id: int) -> list[VirtualPdo]:
        return [
            VirtualPdo(
                self.entries,
                communication + n,
                mapping + n,
                first_id + n * PDO_ID_STEP + self.id,
                receives=first_id == CobId.RPDO,
            )
            for n in range(PDOS_EACH_WAY)
        ]

    def _preset_mappings(self, profile: CanopenProfile) -> None:
        """The first object alone; or, where the profile says that it is fixed, all that fit."""
        drive, clock = profile.drive, profile.clock
        outputs = [drive.controlword] if drive else []
        inputs = [drive.statusword] if drive else []
        for point in profile.points.values():
            (outputs if point.output else inputs).append(point.object)
        inputs += [clock.object] if clock else []
        for pdos, addresses in ((self._rpdos, outputs), (self._tpdos, inputs)):
            left = list(dict.fromkeys(addresses if profile.pdos.fixed else addresses[:1]))
            for pdo in pdos:
                taken: list[Address] = []
                while left and sum(self.entries[a].bits for a in [*taken, left[0]]) <= 64:
                    taken.append(left.pop(0))
                pdo.preset(taken)

    def hear(self, cob_id: int, data: bytes, now_s: float) -> None:
        """One frame from the bus."""
        self._now_s = now_s
        if cob_id == CobId.NMT:
            if len(data) == 2 and data[1] in (0, self.id):
                self._obey(data[0])
        elif cob_id > CobId.HEARTBEAT:
            if cob_id == CobId.HEARTBEAT + (int(self._consumer.value) >> 16):
                self._master_heard_s = now_s
        elif cob_id == CobId.SDO_REQUEST + self.id:
            if len(data) == 8 and self.state is not NmtState.STOPPED:
                reply = self._sdo.answer(data, refuse=self.terminals.take("refuse"))
                self.application.act(0.0)
                if reply:
                    self._send(CobId.SDO_REPLY + self.id, reply)
        elif self.state is NmtState.OPERATIONAL:
            if cob_id == CobId.SYNC:
                self._sync()
            else:
                self._receive(cob_id, data)

    def tick(self, now_s: float, elapsed_s: float) -> None:
        """Run the timers."""
        self._now_s = now_s
        timeout_ms = int(self._consumer.value) & 0xFFFF
        if 0 < timeout_ms < 1000 * (now_s - self._master_heard_s):
            self._master_heard_s = math.inf
            self._lose_link(Emergency.HEARTBEAT_LOST, "the controller's heartbeat stopped")
            if self.state is NmtState.OPERATIONAL:
                self._enter(NmtState.PRE_OPERATIONAL)
        for pdo in self._rpdos:
            if pdo.timed_out(now_s):
                pdo.rest()
                self._lose_link(Emergency.RPDO_TIMEOUT, "the controller's commands stopped")
        period_ms = self.entries.number(Index.HEARTBEAT_PRODUCER)
        if 0 < period_ms <= 1000 * (now_s - self._beat_s):
            self._beat_s = now_s
            self._send(CobId.HEARTBEAT + self.id, bytes([self.state]))
        self.application.act(elapsed_s)

    def trip(self) -> None:
        """Fault as on overcurrent."""
        self.application.trip(Emergency.OVERCURRENT)
        self.application.act(0.0)
        self._report(Emergency.OVERCURRENT)

    def _obey(self, command: int) -> None:
        if command in (NmtCommand.RESET_NODE, NmtCommand.RESET_COMMUNICATION):
            self.power_up()
            self.announce()
        elif command in _NMT_TARGETS:
            self._enter(_NMT_TARGETS[command])

    def _enter(self, state: NmtState) -> None:
        if self.state is NmtState.OPERATIONAL and state is not NmtState.OPERATIONAL:
            self.application.lose_link(Emergency.COMMUNICATION)
            self.application.act(0.0)
            for pdo in self._rpdos:
                pdo.rest()
        self.state = state

    def _sync(self) -> None:
        for pdo in self._rpdos:
            if pdo.held is not None:
                pdo.store(pdo.held)
                pdo.held = None
                self.application.act(DRIVE_CYCLE_S)
        for pdo in self._tpdos:
            if (cob_id := pdo.cob_id) is not None and pdo.due_at_sync():
                self._send(cob_id, pdo.to_bytes())

    def _receive(self, cob_id: int, data: bytes) -> None:
        for pdo in self._rpdos:
            if pdo.cob_id != cob_id:
                continue
            if len(data) < pdo.size:
                self._report(Emergency.RPDO_LENGTH)
                return
            pdo.heard_s = self._now_s
            if pdo.synchronous:
                pdo.held = data
            else:
                pdo.store(data)
                self.application.act(DRIVE_CYCLE_S)

    def _rest_consumer(self, _: int) -> None:
        self._master_heard_s = math.inf

    def _lose_link(self, code: Emergency, why: str) -> None:
        self.terminals.log(f"watchdog: {why}")
        self.application.lose_link(code)
        self._report(code)

    def _report(self, code: Emergency) -> None:
        # The error register: bit 0 for any error, with bit 1 for current or 4 for communication.
        register = 0x03 if code is Emergency.OVERCURRENT else 0x11
        self.entries[Address(Index.ERROR_REGISTER)].value = register
        if self.state is not NmtState.STOPPED:
            self._send(CobId.EMCY + self.id, struct.pack("<HB5x", code, register))
