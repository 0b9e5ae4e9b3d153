"""Checking a wired bench with torque off: what it reads, how fast, and whether it may arm."""

import math
import time
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from emulator.config.rig import Rig
from emulator.config.wiring import SIDES, SIGNALS
from emulator.errors import InputError
from emulator.hardware.arming import wiring_refusals
from emulator.hardware.interface import COMMAND
from emulator.hardware.mixed import READ_SHARE, MixedRig
from emulator.jit import struct
from emulator.scaling import RPM

FEWEST_CYCLES = 20


@dataclass(frozen=True)
class Value:
    """One signal as the loop would see it. `noise` is its standard deviation."""

    source: str
    #: A switch is given as a word.
    value: float | str
    unit: str
    noise: float | None = None

    def text(self) -> str:
        if isinstance(self.value, str):
            return self.value
        digits = ".0f" if self.unit == "counts" else ".5g"
        noise = f" ± {self.noise:.2g}" if self.noise else ""
        return f"{self.value:{digits}}{noise} {self.unit}"


@dataclass(frozen=True)
class RoundTrip:
    bus: str
    median_s: float
    p99_s: float


@dataclass
class Probe:
    """What `probe_hardware` found. The bench may arm only if `refusals` is empty."""

    rate_hz: float
    refusals: list[str]
    notes: list[str]
    #: The share of each cycle that a bus is busy, where its bit rate sets a limit.
    bus_load: dict[str, float]
    virtual: bool = False
    signals: dict[str, Value] = field(default_factory=dict)
    drives: dict[str, str] = field(default_factory=dict)
    round_trips: dict[str, RoundTrip] = field(default_factory=dict)
    #: The highest loop rate that the round trips and the bus loads allow.
    allowed_rate_hz: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def lines(self) -> list[str]:
        """The findings for a person, refusals last."""
        lines = ["These devices are served by the virtual rig."] if self.virtual else []
        lines += [f"{name:<21}{v.text():<26}{v.source}" for name, v in self.signals.items()]
        lines += [f"{side + ' drive':<21}{state}" for side, state in self.drives.items()]
        lines += [
            f"{name}: round trip {trip.median_s * 1e3:.2f} ms, p99 {trip.p99_s * 1e3:.2f} ms"
            for name, trip in self.round_trips.items()
        ]
        lines += [
            f"bus {name}: {load:.0%} busy at {self.rate_hz:g} Hz"
            for name, load in self.bus_load.items()
        ]
        if self.allowed_rate_hz is not None:
            lines.append(
                f"The buses allow {self.allowed_rate_hz:.0f} Hz; loop.rate_hz is {self.rate_hz:g}."
            )
        lines += [f"note: {note}" for note in self.notes]
        return lines + [f"will not arm: {refusal}" for refusal in self.refusals]


def probe_hardware(rig: Rig, duration_s: float = 1.0) -> Probe:
    """Cycle the rig's devices at its loop rate, with the drives disabled and the torques zero.

    A device that cannot be reached is a refusal in the result; only a bad rig file raises.
    """
    bench = MixedRig(rig)
    rate_hz = rig.loop.rate_hz
    probe = Probe(
        rate_hz=rate_hz,
        refusals=wiring_refusals(rig, bench.layout, bench.busy_s),
        notes=_notes(rig, bench),
        bus_load={name: busy * rate_hz for name, busy in bench.busy_s.items() if busy},
    )
    try:
        bench.connect()
    except InputError as error:
        probe.refusals.append(str(error).removeprefix(f"{rig.source}: "))
        return probe
    try:
        probe.virtual = bench.virtual
        refusals = bench.device_refusals()
        period_s = max(1 / rate_hz, *(busy or 0.0 for busy in bench.busy_s.values()))
        _measure(bench, probe, period_s, max(FEWEST_CYCLES, round(duration_s / period_s)))
        probe.refusals += dict.fromkeys(refusals + bench.device_refusals())
        if bench.switch("emergency_stop") is False:
            probe.refusals.append("the emergency stop reads as pressed; release it")
    finally:
        bench.close()
    if probe.allowed_rate_hz and probe.allowed_rate_hz < rate_hz:
        probe.notes.append("at this loop rate some readings will be a cycle late; lower it")
    return probe


def _measure(bench: MixedRig, probe: Probe, period_s: float, cycles: int) -> None:
    inputs = {name: wire for name, wire in bench.wires.items() if not SIGNALS[name].output}
    values, trips = [], []
    command, due_s = struct(COMMAND), time.monotonic()
    for _ in range(cycles):
        due_s = max(due_s + period_s, time.monotonic())
        time.sleep(max(0.0, due_s - time.monotonic()))
        bench.read(time.monotonic())
        bench.write(command)
        values.append([wire.read() for wire in inputs.values()])
        trips.append([device.round_trip_s for device in bench.devices.values()])

    for (name, wire), column in zip(inputs.items(), np.transpose(values), strict=True):
        source, unit = f"{wire.device.layout.name}.{wire.point}", SIGNALS[name].unit
        if not unit:
            words = ("pressed", "clear") if name == "emergency_stop" else ("no", "yes")
            on = bench.switch(name)
            probe.signals[name] = Value(source, "unknown" if on is None else words[on], unit)
        elif name == "encoder":
            probe.signals[name] = Value(source, int(bench.reading["encoder_counts"][0]), unit)
        elif np.isfinite(column).all():
            probe.signals[name] = Value(source, float(column.mean()) + 0, unit, float(column.std()))
        else:
            probe.refusals.append(f"{name} on {source} is not a number; check its type and order")
    probe.drives = {side: bench.state(side).name.lower() for side in SIDES}

    least_period_s = max(busy or 0.0 for busy in bench.busy_s.values())
    line_s: dict[str, float] = {}
    wiring = bench.layout.wiring
    for (name, device), column in zip(bench.devices.items(), np.transpose(trips), strict=True):
        if not column.any():
            continue
        bus = wiring.devices[name].bus
        median_s, p99_s = map(float, np.percentile(column[column > 0], [50, 99]))
        probe.round_trips[name] = RoundTrip(bus, median_s, p99_s)
        # Modbus devices on one connection take turns; CANopen nodes all answer the same SYNC.
        line_s[bus] = p99_s + (0.0 if bus in wiring.canopen else line_s.get(bus, 0.0))
        in_time_s = p99_s / READ_SHARE if device.layout.feedback else 0.0
        least_period_s = max(least_period_s, line_s[bus], in_time_s)
    if least_period_s and not bench.reading["link_failed"][0]:
        probe.allowed_rate_hz = math.floor(1 / least_period_s)


def _notes(rig: Rig, bench: MixedRig) -> list[str]:
    layout = bench.layout
    notes = [f"{name} is waived: the loop arms without it" for name in layout.wiring.waive]
    if "dump_current" not in layout.signals:
        notes.append("there is no dump-current sensor, so dump power will be an estimate")
    timeouts_s = [
        declared.timeout_s
        for side in layout.commanded
        if (declared := bench.wires[f"{side}_command"].device.layout.link_loss)
    ]
    if len(set(timeouts_s)) > 1:
        notes.append(
            "the two drives' link-loss time-outs differ, so one machine would pull alone for "
            f"{max(timeouts_s) - min(timeouts_s):g} s; make them equal"
        )
    if timeouts_s and rig.emulator and rig.pto:
        inertia = rig.emulator.inertia_kg_m2 + rig.pto.inertia_kg_m2
        gain_rpm = rig.emulator.rated_torque_nm / inertia * max(timeouts_s) / RPM
        notes.append(
            f"if this computer fails, torque stays on for {max(timeouts_s):g} s, in which the "
            f"emulator's rated torque adds {gain_rpm:.0f} rpm"
        )
    profiles = {device.profile.name: device.profile for device in layout.devices.values()}
    return notes + [
        f"unconfirmed for {name}: {text}" for name, p in profiles.items() for text in p.unconfirmed
    ]
