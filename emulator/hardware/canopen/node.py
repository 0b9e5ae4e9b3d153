"""One node as the master sees it from cycle to cycle."""

import math

from emulator.config.canopen_profile import Address, CanopenProfile
from emulator.errors import InputError
from emulator.hardware.canopen.cia402 import Control, drive_state, next_controlword
from emulator.hardware.canopen.pdo import RECEIVE, TRANSMIT, Pdo, packed
from emulator.hardware.canopen.port import BusError
from emulator.hardware.clock import NodeClock, RoundTripGate
from emulator.hardware.device import Device
from emulator.hardware.interface import DriveState
from emulator.hardware.layout import DeviceLayout


class Node:
    """Turns a node's TPDOs into its device's inputs, and the outputs into RPDOs."""

    def __init__(self, layout: DeviceLayout) -> None:
        assert isinstance(layout.profile, CanopenProfile)
        self.layout = layout
        self.profile = profile = layout.profile
        self.id = layout.address
        self.device = Device(layout)
        #: The state machine's objects, where this is a machine's drive.
        self.drive = profile.drive if layout.side else None
        #: A drive under another controller is left running, and keeps its own settings.
        self.watched_only = profile.is_drive and not layout.commanded

        #: The objects that its PDOs must carry, with their types.
        self.inputs: dict[Address, str] = {}
        self.outputs: dict[Address, str] = {}
        if self.drive:
            self.inputs[self.drive.statusword] = "u16"
            if layout.commanded:
                self.outputs[self.drive.controlword] = "u16"
        for names, objects in ((layout.inputs, self.inputs), (layout.outputs, self.outputs)):
            objects.update({profile.points[n].object: profile.points[n].type for n in names})
        if profile.clock:
            self.inputs[profile.clock.object] = profile.clock.type

        self._counters = {
            name
            for name in layout.inputs
            if name == "position" or profile.points[name].range_object
        }

        self.controlword = Control.DISABLE_VOLTAGE
        self.heartbeat_s = -math.inf
        self._plan()

    def __str__(self) -> str:
        return f"{self.layout.name} (node {self.id})"

    def _plan(self) -> None:
        """Lay out the PDOs ahead of any contact, so that the bus load is known."""
        numbers = self.profile.pdos
        try:
            tpdos = packed(TRANSMIT, numbers.transmit, self.id, self.inputs)
            rpdos = packed(RECEIVE, numbers.receive, self.id, self.outputs)
        except BusError as error:
            raise InputError(f"hardware.devices.{self.layout.name}: {error}") from None
        self.use(tpdos, rpdos)

    def use(self, tpdos: list[Pdo], rpdos: list[Pdo]) -> None:
        """Start afresh, with the PDOs that the node has been set up with."""
        self.tpdos = {pdo.cob_id: pdo for pdo in tpdos if pdo.entries}
        self.rpdos = [pdo for pdo in rpdos if pdo.entries]
        #: The TPDOs that the last SYNC has yet to bring.
        self.awaited: set[int] = set()
        self.sync_s = -math.inf
        self._raw: dict[Address, float] = {}
        self._statusword = 0
        clock = self.profile.clock
        self._clock = clock and NodeClock(clock.tick_s, 2 ** int(clock.type[1:]))
        self._gate = RoundTripGate()

    def fail(self, why: str) -> None:
        if self.device.failure is None:
            self.device.failure = why

    def expect(self, sync_s: float) -> None:
        """A SYNC has gone out."""
        self.sync_s = sync_s
        self.awaited = set(self.tpdos)

    def take(self, cob_id: int, data: bytes, now_s: float) -> None:
        """One TPDO. The inputs change together, once all the SYNC's TPDOs are here."""
        pdo = self.tpdos[cob_id]
        if len(data) != pdo.format.size:
            self.fail(f"sent {len(data)} bytes in {pdo}, which is mapped with {pdo.format.size}")
        elif cob_id in self.awaited:
            self._raw.update(zip(pdo.addresses, pdo.format.unpack(data), strict=True))
            self.awaited.remove(cob_id)
            if not self.awaited:
                self._publish(now_s)

    def _publish(self, now_s: float) -> None:
        device, points = self.device, self.profile.points
        sampled_s = self._sampled_s(now_s)
        for name, scaling in self.layout.inputs.items():
            raw = self._raw[points[name].object]
            if points[name].range_object and raw > device.moduli[name]:
                self.fail(f"sent {name} {raw}, beyond its range of {device.moduli[name]}")
                return
            if sampled_s is not None or name not in self._counters:
                device.inputs[name] = scaling.value(raw)
        if self.drive:
            self._statusword = int(self._raw[self.drive.statusword])
            device.state = drive_state(self._statusword)
        device.round_trip_s = now_s - self.sync_s
        if sampled_s is not None:
            device.sampled_s = sampled_s

    def _sampled_s(self, now_s: float) -> float | None:
        """None where the time is too doubtful for a counter."""
        if self._clock and self.profile.clock:
            ticks = int(self._raw[self.profile.clock.object])
            return self._clock.sampled_s(ticks, self.sync_s, now_s)
        return self._gate.sampled_s(self.sync_s, now_s) if self._counters else self.sync_s

    def frames(self) -> list[tuple[int, bytes]]:
        """This cycle's RPDOs. A node whose link has failed is only ever told to let go."""
        device = self.device
        live = device.failure is None
        if self.drive and self.layout.commanded:
            starting = live and device.enable
            self.controlword = (
                next_controlword(self._statusword) if starting else Control.DISABLE_VOLTAGE
            )
            running = starting and device.state is DriveState.RUNNING
            raw = self.raw_outputs(live, torque=running)
            raw[self.drive.controlword] = self.controlword
        else:
            raw = self.raw_outputs(live, torque=live)
        return [(p.cob_id, p.format.pack(*[raw[a] for a in p.addresses])) for p in self.rpdos]

    def raw_outputs(self, live: bool, torque: bool) -> dict[Address, float]:
        """The numbers for the output objects; those of rest where the outputs are not to count."""
        raw: dict[Address, float] = {}
        for name, scaling in self.layout.outputs.items():
            counts = torque if name == "torque_command" else live
            address = self.profile.points[name].object
            value = (self.device.outputs if counts else self.device.rest)[name]
            raw[address] = raw.get(address, 0) + scaling.raw(value)
        return raw
