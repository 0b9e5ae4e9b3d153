"""What drive and I/O profiles have in common, whatever their bus."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from emulator.config.schema import Number, Table, check_format, validate
from emulator.config.toml_file import locate, read_toml
from emulator.errors import InputError, suggestion

FORMAT = 1
MOST_BASES = 8

DataType = Literal["i8", "u8", "i16", "u16", "i32", "u32", "f32"]

_MODELS = {
    "modbus": ("emulator.config.profile_modbus", "ModbusProfile"),
    "canopen": ("emulator.config.canopen_profile", "CanopenProfile"),
}


class Point(Table):
    """One value in a device: value = sign · (raw · scale · parameter + offset)."""

    type: DataType = "i16"
    #: Set where the loop writes the point.
    output: bool = False
    scale: Number = 1.0
    #: The parameter, given with the device in the rig file, that `scale` is a share of.
    times: str | None = None
    offset: Number = 0.0
    sign: Literal[1, -1] = 1
    #: Set where the value is one bit of the word.
    bit: Annotated[int, Field(strict=True, ge=0, le=31)] | None = None
    #: Where a counter wraps, if not at the end of its type.
    modulus: Annotated[int, Field(strict=True, ge=2, le=2**32)] | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale is 0; give the value of one count")
        if self.bit is not None and (self.type == "f32" or self.bit >= self.bits):
            raise ValueError(f"bit is {self.bit}, which a {self.type} does not have")
        if self.bit is not None and not self.is_plain:
            raise ValueError("bit takes no scale, offset or sign; use invert on the signal")
        if self.modulus is not None and self.modulus > 2**self.bits:
            raise ValueError(f"modulus is {self.modulus}, more than a {self.type} can count")
        return self

    @property
    def is_plain(self) -> bool:
        """Whether the value is the raw integer."""
        scaling = (self.scale, self.times, self.offset, self.sign)
        return self.type != "f32" and scaling == (1, None, 0, 1)

    @property
    def bits(self) -> int:
        return int(self.type[1:])


class LinkLoss(Table):
    """What a device does by itself when the controller falls silent, and how soon."""

    reaction: Literal["fault", "coast", "quick_stop", "clear_outputs", "none"]
    timeout_s: Annotated[float, Field(strict=True, gt=0, le=6000)]


class Profile(Table):
    """One make of device. Each bus adds where its points are, and how its drives start."""

    #: The addresses that the bus allows a device.
    addresses: ClassVar[range]

    format: Literal[1] = 1
    protocol: str
    name: str
    #: What no manual or trial has backed. `check` shows these.
    unconfirmed: list[str] = Field(default_factory=list)
    #: What each parameter named by a point's `times` means, for the person who must give it.
    parameters: dict[str, str] = Field(default_factory=dict)
    #: Only where connecting sets it up; otherwise the rig file declares what was set by hand.
    link_loss: LinkLoss | None = None
    points: Mapping[str, Point] = Field(default_factory=dict)

    @property
    def is_drive(self) -> bool:
        """Whether the device has a start sequence and a status."""
        raise NotImplementedError


def load_profile(given: Any, folder: Path) -> Profile:
    """A profile from a path, a bundled name, or a table, which may amend one named by `base`."""
    if isinstance(given, Profile):
        return given
    source = given if isinstance(given, str) else "table"
    data = _merged(given, folder, MOST_BASES)
    protocol = data.get("protocol")
    if not isinstance(protocol, str) or protocol not in _MODELS:
        found = "missing" if protocol is None else repr(protocol)
        raise InputError(f"{source}: protocol is {found}; {suggestion('', _MODELS)}")
    module, model = _MODELS[protocol]
    return validate(getattr(importlib.import_module(module), model), data, source, folder)


def _merged(given: Any, folder: Path, bases_left: int) -> dict[str, Any]:
    if isinstance(given, str):
        path = locate(given, "profiles", folder)
        data, folder = read_toml(path), path.parent
    elif isinstance(given, Mapping):
        data = dict(given)
    else:
        raise InputError(f"is {given!r}; give a file or a bundled profile's name, in quotes")
    check_format(data, FORMAT, given if isinstance(given, str) else "table")
    if "base" not in data:
        return data
    if not bases_left:
        raise InputError(f"{given}: base leads round in a circle; name another profile")
    return _overlaid(_merged(data.pop("base"), folder, bases_left - 1), data)


def _overlaid(base: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), dict)
        result[key] = _overlaid(base[key], value) if both_tables else value
    return result
