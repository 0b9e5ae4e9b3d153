"""CANopen profiles: which object holds what, and how the node is set up."""

import re
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from emulator.config.profile import DataType, Point, Profile
from emulator.config.schema import Positive, Table

#: The heartbeat consumer and the RPDO timer count milliseconds in 16 bits.
LONGEST_WATCHDOG_S = 65.535
SHORTEST_WATCHDOG_S = 0.01
#: The `struct` code of each type.
TYPE_CODES = {"i8": "b", "u8": "B", "i16": "h", "u16": "H", "i32": "i", "u32": "I", "f32": "f"}

_ADDRESS = re.compile(r"(?:0x)?([1-9a-f][0-9a-f]{3})h?(?::(?:0x)?([0-9a-f]{1,2})h?)?", re.I)


class Address(NamedTuple):
    """An entry of an object dictionary."""

    number: int
    sub: int = 0

    def __str__(self) -> str:
        return f"{self.number:04X}" + (f":{self.sub:02X}" if self.sub else "")


def _address(given: Any) -> Address:
    if isinstance(given, Address):
        return given
    match = _ADDRESS.fullmatch(given.strip()) if isinstance(given, str) else None
    if match is None:
        raise ValueError(
            f'is {given!r}; give the index in hexadecimal and in quotes, as "6071", '
            'or with a sub-index, as "6401:01"'
        )
    return Address(int(match[1], 16), int(match[2] or "0", 16))


Object = Annotated[Address, PlainValidator(_address), PlainSerializer(str)]
#: `false` stands for an object that the node lacks, since TOML has no null.
OptionalObject = Annotated[
    Address | Literal[False],
    PlainValidator(lambda given: given if given is False else _address(given)),
    PlainSerializer(lambda address: address and str(address), return_type=Any),
]
PdoNumbers = list[Annotated[int, Field(strict=True, ge=1, le=4)]]
Whole = Annotated[int, Field(strict=True)]


class CanopenPoint(Point):
    object: Object
    #: For a counter: the objects in which the node says where it wraps, and its steps per turn.
    range_object: OptionalObject = False
    per_turn_object: OptionalObject = False


class Cia402(Table):
    """The objects of the drive's state machine, and its torque mode."""

    mode: Literal["profile_torque", "cyclic_synchronous_torque"]
    #: Where the maker numbers the mode otherwise than 4 or 10.
    mode_number: Annotated[int, Field(strict=True, ge=-128, le=127)] | None = None
    controlword: Object = Address(0x6040)
    statusword: Object = Address(0x6041)
    mode_request: Object = Address(0x6060)
    mode_display: Object = Address(0x6061)
    #: In mN·m. Where the drive has a value here, it must agree with the rig file.
    rated_torque: OptionalObject = Address(0x6076)
    #: Takes 1 for a fault, 2 to coast, 3 for a quick stop.
    link_loss_reaction: OptionalObject = Address(0x6007)

    @property
    def mode_code(self) -> int:
        if self.mode_number is not None:
            return self.mode_number
        return 4 if self.mode == "profile_torque" else 10


class Pdos(Table):
    """The PDOs that the master may use. Those of them that it does not need are switched off."""

    transmit: PdoNumbers = Field(default_factory=lambda: [1, 2, 3, 4])
    receive: PdoNumbers = Field(default_factory=lambda: [1, 2, 3, 4])
    #: Set where the node's mapping cannot be changed, and is to be used as found.
    fixed: bool = False
    outputs_act: Literal["at_once", "at_next_sync"] = "at_once"

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for key in ("transmit", "receive"):
            numbers = getattr(self, key)
            if len(set(numbers)) < len(numbers):
                raise ValueError(f"{key} is {numbers}; name each PDO once")
        return self


class Watchdogs(Table):
    """The ways in which the node can notice that the master has gone."""

    heartbeat: bool = True  # 1016
    rpdo: bool = False  # 1400:05


class Clock(Table):
    """A counter that the node latches with its inputs at each SYNC."""

    object: Object = Address(0x1013)
    type: Literal["u16", "u32"] = "u32"
    tick_s: Positive = 1e-6


class Setting(Table):
    """An object that must be right before the bench arms."""

    object: Object
    type: DataType
    #: Written, and read back.
    write: Whole | None = None
    #: These two are only read.
    equals: Whole | None = None
    at_least: Whole | None = None
    #: Set where a node may lack the object.
    optional: bool = False

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        given = {
            k: v for k in ("write", "equals", "at_least") if (v := getattr(self, k)) is not None
        }
        if len(given) != 1:
            raise ValueError("needs exactly one of write, equals and at_least")
        ((key, value),) = given.items()
        span = 2 ** int(self.type[1:])
        lowest = 0 if self.type[0] == "u" else -span // 2
        if not lowest <= value < lowest + span:
            raise ValueError(f"{key} is {value}, which a {self.type} cannot hold")
        return self


class CanopenProfile(Profile):
    """One make of CANopen node."""

    addresses: ClassVar[range] = range(1, 128)

    protocol: Literal["canopen"]
    #: The CiA profile that the node must name in object 1000; 0 takes any.
    device_profile: Annotated[int, Field(strict=True, ge=0, le=0xFFFF)] = 0
    drive: Cia402 | None = None
    pdos: Pdos = Field(default_factory=Pdos)
    watchdogs: Watchdogs = Field(default_factory=Watchdogs)
    clock: Clock | None = None
    settings: dict[str, Setting] = Field(default_factory=dict)
    points: dict[str, CanopenPoint] = Field(default_factory=dict)

    @property
    def is_drive(self) -> bool:
        return self.drive is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, point in self.points.items():
            for key in ("controlword", "statusword") if self.drive else ():
                a_status_bit = key == "statusword" and point.type == "u16" and not point.output
                if point.object == getattr(self.drive, key) and not a_status_bit:
                    raise ValueError(f"points.{name}.object is drive.{key}; name another")
            for other_name, other in self.points.items():
                if other_name == name:
                    break
                if other.object == point.object:
                    _require_sharable(name, point, other_name, other)
        for name, setting in self.settings.items():
            moving = [p.object for p in self.points.values() if p.output]
            moving += [self.drive.controlword] if self.drive else []
            if setting.write is not None and setting.object in moving:
                raise ValueError(
                    f"settings.{name} writes {setting.object}, which only the loop may; take it out"
                )
        command = self.points.get("torque_command")
        if command and (not command.output or (command.type[0] == "u" and not command.offset)):
            raise ValueError("points.torque_command needs output = true and a signed type")
        return self


def _require_sharable(name: str, point: Point, other_name: str, other: Point) -> None:
    overlapping = point.bit is None or other.bit is None or point.bit == other.bit
    if (point.type, point.output) != (other.type, other.output) or (point.output and overlapping):
        raise ValueError(
            f"points.{name} shares its object with {other_name}; they need the same type and "
            "direction, and outputs need a bit each"
        )
