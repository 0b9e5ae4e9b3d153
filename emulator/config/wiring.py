"""The [hardware] table of a rig file: which device carries which signal."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from emulator.config.profile import LinkLoss, Profile, load_profile
from emulator.config.schema import FilePath, Number, Positive, Table
from emulator.config.wiring_buses import Can, Connection, ModbusRtu, ModbusTcp
from emulator.errors import suggestion

SIDES = ("emulator", "pto")
_FROM_THE_DRIVE = ("command", "torque", "speed", "temperature", "power")


class SignalKind(NamedTuple):
    #: The point that carries it when the rig file names only a device.
    point: str
    #: Empty for a switch.
    unit: str
    output: bool = False


#: Everything that can be wired. A machine's torques and speed count in its drive's own direction.
SIGNALS = {
    "encoder": SignalKind("position", "counts"),
    "shaft_torque": SignalKind("shaft_torque", "N·m"),
    "dc_voltage": SignalKind("dc_voltage", "V"),
    "dump_current": SignalKind("dump_current", "A"),
    "dump_temperature": SignalKind("dump_temperature", "°C"),
    "emergency_stop": SignalKind("emergency_stop", ""),  # 1 while the circuit is closed: safe
    "run_permit": SignalKind("run_permit", "", output=True),
    "pto_power": SignalKind("power", "W"),
} | {
    f"{side}_{name}": kind
    for side in SIDES
    for name, kind in {
        "command": SignalKind("torque_command", "N·m", output=True),
        "torque": SignalKind("torque", "N·m"),
        "speed": SignalKind("speed", "rpm"),
        "temperature": SignalKind("temperature", "°C"),
        # These three are for a drive that is wired to terminals, not to a bus.
        "enable": SignalKind("enable", "", output=True),
        "running": SignalKind("running", ""),
        "fault": SignalKind("fault", ""),
    }.items()
}

Waiver = Literal["emergency_stop", "dc_voltage", "run_permit", "emulator_fault", "pto_fault"]


def _profile(given: Any, info: ValidationInfo) -> Profile:
    return load_profile(given, (info.context or {}).get("folder", Path.cwd()))


class DeviceEntry(Table):
    """One device on a bus. Its profile is read in whole, so a stored rig needs no other file."""

    bus: str
    #: The Modbus unit id, or the CANopen node id.
    address: Annotated[int, Field(strict=True, ge=0, le=255)]
    profile: Annotated[SerializeAsAny[Profile], BeforeValidator(_profile)]
    parameters: dict[str, Positive] = Field(default_factory=dict)
    #: What has been set on the device; it takes the place of the profile's.
    link_loss: LinkLoss | None = None
    eds: FilePath | None = None


class Source(Table):
    """Where a signal is: signal = point · scale + offset. May be written as "device.point"."""

    device: str
    point: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    #: For a switch that reads 0 when it is on.
    invert: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        device, _, point = given.partition(".")
        return {"device": device, "point": point or None}


class Drive(Table):
    """How one machine is driven."""

    #: Left out for a drive on terminals, whose command, enable and fault are wired as signals.
    device: str | None = None
    #: Which way the floater moves when this drive turns forward.
    forward: Literal["up", "down"]


class Wiring(Table):
    """The devices of a bench. A rig file without this table runs on the virtual rig."""

    modbus_tcp: dict[str, ModbusTcp] = Field(default_factory=dict)
    modbus_rtu: dict[str, ModbusRtu] = Field(default_factory=dict)
    canopen: dict[str, Can] = Field(default_factory=dict)
    devices: dict[str, DeviceEntry]
    emulator: Drive
    #: May be left out where the PTO has its own controller and nothing is read from it.
    pto: Drive | None = None
    signals: dict[str, Source] = Field(default_factory=dict)
    #: The safety signals that the bench may arm without.
    waive: list[Waiver] = Field(default_factory=list)
    #: Whether starting a command counts as a person's order to clear drive faults.
    reset_on_connect: bool = False

    @property
    def buses(self) -> dict[str, Connection]:
        return {**self.modbus_tcp, **self.modbus_rtu, **self.canopen}

    @property
    def sources(self) -> dict[str, Source]:
        """Every signal that is wired, by name or through a drive, with its point named."""
        return {
            signal: source.model_copy(update={"point": source.point or SIGNALS[signal].point})
            for signal, source in (self._drive_signals() | self.signals).items()
        }

    def _drive_signals(self) -> dict[str, Source]:
        signals = {}
        for side in SIDES:
            drive = getattr(self, side)
            if drive and drive.device is not None:
                points = self._device(f"{side}.device", drive.device).profile.points
                for signal in (f"{side}_{quantity}" for quantity in _FROM_THE_DRIVE):
                    if signal in SIGNALS and SIGNALS[signal].point in points:
                        signals[signal] = Source(device=drive.device)
        return signals

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [*self.modbus_tcp, *self.modbus_rtu, *self.canopen]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"has two buses named {name}; rename one")
        self._check_places()
        self._check_devices()
        self._check_drives()
        for signal, source in self.signals.items():
            self._check_signal(signal, source)
        return self

    def _check_places(self) -> None:
        taken: dict[str, str] = {}
        for name in dict.fromkeys(device.bus for device in self.devices.values()):
            if (bus := self.buses.get(name)) and (
                other := taken.setdefault(bus.place, name)
            ) != name:
                raise ValueError(
                    f"has the buses {other} and {name} both at {bus.place}; change one, or put "
                    "their devices on one bus"
                )

    def _check_devices(self) -> None:
        taken: dict[tuple[str, int], str] = {}
        for name, device in self.devices.items():
            key, bus, profile = f"devices.{name}", self.buses.get(device.bus), device.profile
            if bus is None:
                raise ValueError(
                    f"{key}.bus is {device.bus!r}, which is no bus; "
                    + suggestion(device.bus, self.buses)
                )
            if bus.protocol != profile.protocol:
                raise ValueError(
                    f"{key}.profile is for {profile.protocol}, and bus {device.bus} speaks "
                    f"{bus.protocol}; change one of them"
                )
            # On a serial line, address 0 is a broadcast that every drive would obey.
            allowed = range(1, 248) if isinstance(bus, ModbusRtu) else profile.addresses
            if device.address not in allowed:
                raise ValueError(
                    f"{key}.address is {device.address}; it must be {allowed[0]} to {allowed[-1]}"
                )
            other = taken.setdefault((device.bus, device.address), name)
            if other != name or (isinstance(bus, Can) and bus.node_id == device.address):
                owner = other if other != name else "the controller"
                raise ValueError(f"{key}.address is {device.address}, as is {owner}'s; change one")
            if device.eds and not isinstance(bus, Can):
                raise ValueError(f"{key}.eds is only for a CANopen node; take it out")
            known = {point.times for point in profile.points.values() if point.times}
            for parameter in device.parameters.keys() - known - profile.parameters.keys():
                raise ValueError(
                    f"{key}.parameters.{parameter} is not in the profile; "
                    + suggestion(parameter, known)
                )

    def _check_drives(self) -> None:
        for signal, source in self._drive_signals().items():
            kind = SIGNALS[signal]
            # A command that is taken for an input would leave the drive at its last torque.
            if self.devices[source.device].profile.points[kind.point].output != kind.output:
                remedy = "is written, so add" if kind.output else "is read, so take out"
                raise ValueError(
                    f"devices.{source.device}.profile: points.{kind.point} {remedy} output = true"
                )
        if self.pto and self.pto.device is not None and self.pto.device == self.emulator.device:
            raise ValueError(f"pto.device is {self.pto.device!r}, the emulator's; name another")

    def _check_signal(self, signal: str, source: Source) -> None:
        key = f"signals.{signal}"
        if signal not in SIGNALS:
            raise ValueError(f"{key} is no signal; {suggestion(signal, SIGNALS)}")
        if signal.startswith("pto_") and self.pto is None:
            raise ValueError(f"{key} needs a [hardware.pto] table that says which way is forward")
        kind = SIGNALS[signal]
        points = self._device(key, source.device).profile.points
        point = source.point or kind.point
        fitting = [name for name in points if points[name].output == kind.output]
        if point not in fitting:
            raise ValueError(
                f"{key} needs an {'output' if kind.output else 'input'}, and {source.device} has "
                f"none named {point}; {suggestion(point, fitting)}"
            )
        # Noise on an analog input would read as a closed emergency-stop circuit.
        if not kind.unit and not points[point].is_plain:
            raise ValueError(f"{key} is a switch, and {point} is analog; use a bit or a coil")
        if kind.unit and points[point].bit is not None:
            raise ValueError(f"{key} is in {kind.unit}, and {point} is one bit; use a register")
        scaled = (source.scale, source.offset) != (1, 0)
        if source.scale == 0:
            raise ValueError(f"{key}.scale is 0; give the {kind.unit} per unit of the point")
        if source.invert and (kind.unit or kind.output):
            raise ValueError(f"{key}.invert is only for a switch that is read; take it out")
        if scaled and kind.unit in ("", "counts"):
            raise ValueError(f"{key} takes no scale or offset; take them out")

    def _device(self, key: str, name: str) -> DeviceEntry:
        if name not in self.devices:
            raise ValueError(
                f"{key} names {name!r}, which is no device; {suggestion(name, self.devices)}"
            )
        return self.devices[name]
