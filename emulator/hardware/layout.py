"""A rig's wiring worked out into what each device has to carry. Both ends of a bus use it."""

import math
from dataclasses import dataclass
from pathlib import Path

from emulator.config.profile import LinkLoss, Point, Profile
from emulator.config.rig import Rig
from emulator.config.wiring import SIDES, Source, Wiring
from emulator.config.wiring_buses import Connection
from emulator.errors import InputError

#: What the control law acts on. All other inputs are only watched, and may be a cycle old.
FEEDBACK = ("encoder", "shaft_torque")
_LARGEST_F32 = 3.4e38


@dataclass(frozen=True)
class Scaling:
    """Between a point's raw number and its value: value = raw · gain + offset."""

    point: Point
    gain: float
    offset: float
    lowest: float
    highest: float

    @classmethod
    def of(cls, point: Point, parameter: float = 1.0) -> "Scaling":
        kind, span = point.type[0], 2**point.bits
        lowest, highest = {
            "u": (0, span - 1),
            "i": (-span // 2, span // 2 - 1),
            "f": (-_LARGEST_F32, _LARGEST_F32),
        }[kind]
        gain = point.sign * point.scale * parameter
        return cls(point, gain, point.sign * point.offset, lowest, highest)

    @property
    def modulus(self) -> int:
        """Where the point wraps, if it is a counter."""
        return self.point.modulus or 2**self.point.bits

    def value(self, raw: float) -> float:
        if self.point.bit is not None:
            return float(int(raw) >> self.point.bit & 1)
        return raw * self.gain + self.offset

    def raw(self, value: float) -> float:
        """The nearest number that the type holds. It saturates: a wrapped torque changes sign.

        A bit comes back in its place in the word, to be or-ed with its neighbours.
        """
        if self.point.bit is not None:
            return bool(value) << self.point.bit
        raw = ((0.0 if math.isnan(value) else value) - self.offset) / self.gain
        raw = min(max(raw, self.lowest), self.highest)
        return raw if self.point.type == "f32" else round(raw)


@dataclass(frozen=True)
class DeviceLayout:
    """One device, and the points of it that the rig uses."""

    name: str
    address: int
    profile: Profile
    parameters: dict[str, float]
    inputs: dict[str, Scaling]
    outputs: dict[str, Scaling]
    link_loss: LinkLoss | None
    eds: Path | None
    #: "emulator" or "pto" where this device is that machine's drive.
    side: str | None
    #: Whether the loop starts and stops this drive; a read-only PTO is only watched.
    commanded: bool
    #: Whether it carries the encoder or the transducer.
    feedback: bool
    #: The input that is the encoder, if it has that.
    encoder: str | None = None


@dataclass(frozen=True)
class BusLayout:
    name: str
    connection: Connection
    devices: list[DeviceLayout]
    rate_hz: float


@dataclass(frozen=True)
class Layout:
    """The buses in use, and every signal's source with its point named."""

    wiring: Wiring
    buses: list[BusLayout]
    signals: dict[str, Source]
    #: The machines that the loop commands.
    commanded: tuple[str, ...]

    @property
    def devices(self) -> dict[str, DeviceLayout]:
        return {device.name: device for bus in self.buses for device in bus.devices}

    def scaling(self, signal: str) -> Scaling:
        source = self.signals[signal]
        device = self.devices[source.device]
        return (device.inputs | device.outputs)[str(source.point)]

    def direction(self, signal: str) -> int:
        """The sign between a signal as its drive counts it and as the loop does."""
        side, _, quantity = signal.partition("_")
        if side not in SIDES or quantity not in ("command", "torque", "speed"):
            return 1
        upward = 1 if getattr(self.wiring, side).forward == "up" else -1
        return -upward if side == "pto" and quantity != "speed" else upward


def lay_out(rig: Rig) -> Layout:
    """Work out a rig's [hardware] table. Does no I/O."""
    wiring = rig.hardware
    if wiring is None:
        raise InputError(
            f"{rig.source}: this needs a [hardware] table; add one, or try the rig modbus-tcp"
        )
    commanded = SIDES[:1] if rig.pto_control.kind == "external" else SIDES
    unwritten = () if "pto" in commanded else ("pto_command", "pto_enable")
    signals = {name: source for name, source in wiring.sources.items() if name not in unwritten}
    try:
        _require_essentials(wiring, signals, commanded)
        devices = [_device(rig, wiring, name, signals, commanded) for name in wiring.devices]
    except InputError as error:
        raise InputError(f"{rig.source}: hardware.{error}") from None
    used = [device for device in devices if device.inputs or device.outputs or device.side]
    buses = [
        BusLayout(name, connection, members, rig.loop.rate_hz)
        for name, connection in wiring.buses.items()
        if (members := [device for device in used if wiring.devices[device.name].bus == name])
    ]
    return Layout(wiring, buses, signals, commanded)


def _require_essentials(
    wiring: Wiring, signals: dict[str, Source], commanded: tuple[str, ...]
) -> None:
    needed = list(FEEDBACK)
    for side in commanded:
        drive = getattr(wiring, side)
        if drive is None:
            raise InputError(f'{side} is missing; add it, or set pto_control.kind = "external"')
        if drive.device is not None and not wiring.devices[drive.device].profile.is_drive:
            raise InputError(
                f"{side}.device is {drive.device!r}, whose profile has no start sequence; for a "
                f"drive on terminals, leave it out and wire {side}_command and {side}_enable"
            )
        needed += [f"{side}_command"] + [f"{side}_enable"] * (drive.device is None)
    for signal in needed:
        if signal not in signals:
            raise InputError(f'signals.{signal} is missing; add it as "device.point"')
    taken: dict[tuple[str, str | None], str] = {}
    for signal, source in signals.items():
        other = taken.setdefault((source.device, source.point), signal)
        if other != signal:
            raise InputError(
                f"signals.{signal} is on {source.device}.{source.point}, as is {other}; move one"
            )
    encoder = signals["encoder"]
    point = wiring.devices[encoder.device].profile.points[str(encoder.point)]
    if not point.model_copy(update={"sign": 1}).is_plain:
        raise InputError(
            f"signals.encoder is on {encoder.device}.{encoder.point}, which is no plain counter; "
            "use an integer point without scale or offset"
        )


def _device(
    rig: Rig, wiring: Wiring, name: str, signals: dict[str, Source], commanded: tuple[str, ...]
) -> DeviceLayout:
    entry = wiring.devices[name]
    side = next((s for s in SIDES if (drive := getattr(wiring, s)) and drive.device == name), None)
    parameters = dict(entry.parameters)
    if side and (machine := getattr(rig, side)):
        parameters.setdefault("rated_torque_nm", machine.rated_torque_nm)
    carried = {signal: str(s.point) for signal, s in signals.items() if s.device == name}
    if "encoder" in carried and rig.sensors:
        parameters.setdefault("encoder_counts_per_rev", rig.sensors.encoder_counts_per_rev)
    scalings = {}
    for point_name in carried.values():
        point = entry.profile.points[point_name]
        if point.times and point.times not in parameters:
            meaning = entry.profile.parameters.get(point.times, f"what {point_name} is a share of")
            raise InputError(f"devices.{name}.parameters.{point.times} is missing; give {meaning}")
        scalings[point_name] = Scaling.of(point, parameters[point.times] if point.times else 1.0)
    return DeviceLayout(
        name=name,
        address=entry.address,
        profile=entry.profile,
        parameters=parameters,
        inputs={key: scaling for key, scaling in scalings.items() if not scaling.point.output},
        outputs={key: scaling for key, scaling in scalings.items() if scaling.point.output},
        link_loss=entry.link_loss or entry.profile.link_loss,
        eds=entry.eds,
        side=side,
        commanded=side in commanded,
        feedback=any(signal in FEEDBACK for signal in carried),
        encoder=carried.get("encoder"),
    )
