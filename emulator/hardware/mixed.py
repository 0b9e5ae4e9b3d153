"""A bench whose signals come from any mix of devices and buses."""

import math
import time
from typing import NamedTuple

from emulator.config.rig import Rig
from emulator.config.wiring import SIDES
from emulator.config.wiring_buses import Can
from emulator.errors import InputError
from emulator.hardware.arming import wiring_refusals
from emulator.hardware.device import STALL_CYCLES, Bus, Device
from emulator.hardware.interface import COMMAND, READING, DriveState, Signal, unknown_truth
from emulator.hardware.layout import Layout, lay_out
from emulator.jit import Struct, struct
from emulator.scaling import RPM

#: How far into a cycle `read` waits for a reply. One that comes later serves the next cycle.
READ_SHARE = 0.75
#: After a stall it waits for this share of `stale_s`, since a miss could then trip the rig.
STALE_SHARE = 0.25
#: How long a device that has been set up may take to send its first values.
FIRST_VALUES_S = 0.5

#: Where each measured signal goes in the reading, and the factor to that field's unit.
_FIELDS = {
    "shaft_torque": ("shaft_torque_nm", 1.0),
    "dc_voltage": ("dc_voltage_v", 1.0),
    "dump_current": ("dump_current_a", 1.0),
    "dump_temperature": ("dump_temperature_c", 1.0),
    "pto_power": ("pto_power_w", 1.0),
    **{f"{side}_torque": (f"{side}_torque_nm", 1.0) for side in SIDES},
    **{f"{side}_speed": (f"{side}_speed_rad_s", RPM) for side in SIDES},
    **{f"{side}_temperature": (f"{side}_temperature_c", 1.0) for side in SIDES},
}


class Wire(NamedTuple):
    """One signal's point: signal = point · gain + offset, with the loop's signs."""

    device: Device
    point: str
    gain: float
    offset: float

    def read(self) -> float:
        return self.device.inputs[self.point] * self.gain + self.offset

    def set(self, value: float) -> None:
        self.device.outputs[self.point] = (value - self.offset) / self.gain


class MixedRig:
    """The `Hardware` that a rig file's [hardware] table describes.

    Torque goes out only while every commanded drive runs and every link is sound. When that ends,
    both machines are let go in the same call, and stay so until `enable` is cleared and set anew.
    """

    def __init__(self, rig: Rig) -> None:
        self.layout = layout = lay_out(rig)
        self._rig = rig
        #: `busy_s` is the time on the wire that a cycle takes on each bus, where that is limited.
        self._buses, self.busy_s = _build_buses(layout)
        self.devices = {d.layout.name: d for bus in self._buses for d in bus.devices}
        self.wires = {}
        for signal, source in layout.signals.items():
            sign = layout.direction(signal)
            device, point = self.devices[source.device], str(source.point)
            self.wires[signal] = Wire(device, point, sign * source.scale, sign * source.offset)
        self._fields = [(*_FIELDS[s], wire) for s, wire in self.wires.items() if s in _FIELDS]
        self._drives = {d.layout.side: d for d in self.devices.values() if d.layout.side}
        self._sampled = [d for d in self.devices.values() if d.layout.inputs or d.layout.side]

        available = sum(bit for bit in Signal if bit.name.lower() in self.wires)
        self.reading = struct(READING, available=available)
        self.truth = unknown_truth()
        self._enabled = self._let_go = False
        self._last_read_s = -math.inf
        self._ran: set[str] = set()
        self._told: set[str] = set()
        self._messages: list[str] = []
        self._set_outputs(struct(COMMAND), enable=False, permit=False, torque=False)
        for device in self.devices.values():
            device.rest.update(device.outputs)

    @property
    def virtual(self) -> bool:
        """Whether any device is served by the virtual rig. Known once connected."""
        return any(device.virtual for device in self.devices.values())

    def open(self) -> None:
        """Connect with torque off. Raises InputError if the bench must not arm."""
        refusals = wiring_refusals(self._rig, self.layout, self.busy_s)
        if not refusals:
            self.connect()
            refusals = self.device_refusals()
        if refusals:
            self.close()
            raise InputError(f"{self._rig.source}: " + "\n".join(refusals))

    def connect(self) -> None:
        """Reach every device and take a first reading, whether or not the bench may arm."""
        try:
            for bus in self._buses:
                bus.open()
            self._await_values()
        except BaseException as error:
            self.close()
            if isinstance(error, InputError):
                raise InputError(f"{self._rig.source}: {error}") from None
            raise
        faulted = any(self.state(side) == DriveState.FAULT for side in self.layout.commanded)
        if faulted and self.layout.wiring.reset_on_connect:
            self._messages.append("a drive was in fault on connecting, and has been sent a reset")
            self.reset()

    def _await_values(self) -> None:
        deadline_s = time.monotonic() + FIRST_VALUES_S
        self.read(time.monotonic())
        while math.isinf(self.reading["age_s"][0]) and time.monotonic() < deadline_s:
            time.sleep(0.005)
            self.read(time.monotonic())

    def device_refusals(self) -> list[str]:
        """The reasons not to arm that the connected devices give."""
        found = [f"{name}: {why}" for name, d in self.devices.items() for why in d.refusals]
        found += [f"{name} {d.failure}" for name, d in self.devices.items() if d.failure]
        for side in self.layout.commanded:
            if self.state(side) == DriveState.FAULT:
                found.append(
                    f"the {side} drive is in fault; find the cause, then clear it on the drive "
                    "or with `wave-emulator check RIG --reset`"
                )
            elif self.state(side) == DriveState.RUNNING and not self._enabled:
                found.append(f"the {side} drive is already running; find out what started it")
        rate_hz, encoder = self._rig.loop.rate_hz, self.wires["encoder"]
        turns_per_s = self._rig.need("emulator").max_speed_rpm / 60
        counts = turns_per_s * self._rig.need("sensors").encoder_counts_per_rev / rate_hz
        if 4 * counts > (modulus := encoder.device.moduli[encoder.point]):
            found.append(
                f"the encoder wraps at {modulus} counts, and top speed makes {counts:.0f} a cycle, "
                "so one late reply would reverse the speed; use a wider counter or a higher rate"
            )
        return found

    def read(self, now_s: float) -> None:
        start_s, period_s = time.monotonic(), 1 / self._rig.loop.rate_hz
        wait_s = READ_SHARE * period_s
        if start_s - self._last_read_s > STALL_CYCLES * period_s:
            wait_s = max(wait_s, STALE_SHARE * self._rig.limits.stale_s)
        for bus in self._buses:
            bus.request()
        for bus in self._buses:
            bus.collect(start_s + wait_s)
        self._last_read_s = time.monotonic()

        reading = self.reading[0]
        for field, factor, wire in self._fields:
            reading[field] = wire.read() * factor
        device, point, _, _ = self.wires["encoder"]
        if math.isfinite(counts := device.inputs[point]):
            reading["encoder_counts"] = int(counts) % device.moduli[point]
            reading["time_s"] = device.input_times_s.get(point, device.sampled_s)
        reading["encoder_modulus"] = device.moduli[point]
        reading["age_s"] = max(0.0, now_s - min(d.sampled_s for d in self._sampled))
        reading["round_trip_s"] = max(d.round_trip_s for d in self.devices.values())
        reading["emulator_state"], reading["pto_state"] = self.state("emulator"), self.state("pto")
        reading["emergency_stop_clear"] = self._emergency_stop_clear(now_s)
        reading["link_failed"] = self._link_failed()

    def switch(self, signal: str) -> bool | None:
        """A switch input, or None if it is not mapped or not known."""
        wire = self.wires.get(signal)
        if wire is None or wire.device.failure or math.isnan(value := wire.read()):
            return None
        return bool(value) != self.layout.signals[signal].invert

    def _emergency_stop_clear(self, now_s: float) -> bool:
        closed = self.switch("emergency_stop")
        stale_s = self._rig.limits.stale_s
        if closed and now_s - self.wires["emergency_stop"].device.sampled_s > stale_s:
            closed = None
        return "emergency_stop" in self.layout.wiring.waive if closed is None else closed

    def state(self, side: str) -> DriveState:
        """What a drive says of itself, over its bus or its terminals."""
        if self.switch(f"{side}_fault"):
            return DriveState.FAULT
        if (drive := self._drives.get(side)) and drive.state != DriveState.UNKNOWN:
            return drive.state
        if f"{side}_running" in self.wires:
            return DriveState.RUNNING if self.switch(f"{side}_running") else DriveState.OFF
        if drive or side not in self.layout.commanded:
            return DriveState.UNKNOWN
        # A drive on terminals with no running contact can only be taken at our word.
        return DriveState.RUNNING if self._enabled else DriveState.OFF

    def _link_failed(self) -> bool:
        return any(device.failure for device in self.devices.values())

    def write(self, command: Struct) -> None:
        was_sound = not self._link_failed()
        self._send(command)
        if was_sound and self._link_failed():
            self._send(command)

    def _send(self, command: Struct) -> None:
        asked, commanded = command[0], self.layout.commanded
        states = {side: self.state(side) for side in commanded}
        running = {side for side in commanded if states[side] == DriveState.RUNNING}
        finite = all(math.isfinite(asked[f"{side}_torque_nm"]) for side in commanded)
        if not asked["enable"]:
            self._let_go = False
            self._ran.clear()
        elif self._link_failed() or DriveState.FAULT in states.values() or self._ran - running:
            self._let_go = True
        elif not finite and not self._let_go:
            self._let_go = True
            self._messages.append("a torque command was not a number; both drives were let go")
        elif self._enabled:
            self._ran |= running
        enable = bool(asked["enable"]) and not self._let_go
        permit = bool(asked["run_permit"]) and not self._let_go and not self._link_failed()
        torque = enable and len(self._ran) == len(commanded)
        self._set_outputs(command, enable=enable, permit=permit, torque=torque)
        for bus in self._buses:
            bus.write()

    def _set_outputs(self, command: Struct, *, enable: bool, permit: bool, torque: bool) -> None:
        self._enabled = enable
        for device in self.devices.values():
            device.enable = enable
        for side in self.layout.commanded:
            torque_nm = float(command[f"{side}_torque_nm"][0]) if torque else 0.0
            self.wires[f"{side}_command"].set(torque_nm)
            if wire := self.wires.get(f"{side}_enable"):
                wire.set(enable)
        if wire := self.wires.get("run_permit"):
            wire.set(permit)

    def reset(self) -> None:
        """A device that is still not there leaves `link_failed` set, and says why."""
        self._let_go |= self._enabled
        self._set_outputs(struct(COMMAND), enable=False, permit=False, torque=False)
        self._messages = self.messages()
        self._told.clear()
        for bus in self._buses:
            try:
                bus.reset()
            except InputError as error:
                self._messages.append(f"reset failed: {error}")
                for device in bus.devices:
                    device.failure = device.failure or "is on a bus that could not be reset"
        # A drive that has rebooted may have lost its settings.
        for device in self.devices.values():
            if device.refusals and not device.failure:
                device.failure = f"must not arm: {device.refusals[0]}"
        self._await_values()

    def messages(self) -> list[str]:
        texts, self._messages = self._messages, []
        for bus in self._buses:
            texts += bus.messages()
        for name, device in self.devices.items():
            if device.failure and name not in self._told:
                self._told.add(name)
                texts.append(f"{name} {device.failure}")
        return texts

    def close(self) -> None:
        self._set_outputs(struct(COMMAND), enable=False, permit=False, torque=False)
        for bus in self._buses:
            bus.close()


def _build_buses(layout: Layout) -> tuple[list[Bus], dict[str, float | None]]:
    """Modbus comes last, because its `write` may have to wait for a shared line."""
    buses: list[Bus] = []
    busy_s: dict[str, float | None] = {}
    for bus in layout.buses:
        if isinstance(bus.connection, Can):
            from emulator.hardware.canopen.bus import CanopenBus

            buses.append(can := CanopenBus(bus))
            busy_s[bus.name] = can.busy_s()
    if modbus := [bus for bus in layout.buses if not isinstance(bus.connection, Can)]:
        from emulator.hardware.modbus.master import ModbusMaster

        master = ModbusMaster(modbus)
        buses.append(master)
        busy_s |= {line.name: line.busy_s() for line in master.lines}
    return buses, busy_s
