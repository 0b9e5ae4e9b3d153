"""Rig files: one device, one bench, and the seas to test it in."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self, overload

from pydantic import Field, PrivateAttr, model_validator

from emulator.config.bench import Compensation, DcBus, Limits, Loop, Machine, Sensors
from emulator.config.device import Drivetrain, PtoControl, ScalingChoice, Wec
from emulator.config.recording import Recording
from emulator.config.schema import FilePath, Table, check_format, validate
from emulator.config.seas import SeaState
from emulator.config.toml_file import locate, parse_override, read_toml, set_key
from emulator.config.virtual import Virtual
from emulator.config.wiring import Wiring
from emulator.errors import InputError

FORMAT = 1
DEFAULT_RIG = "reference"

#: Keys whose paths, given on a command line, are meant from the current folder.
_PATH_KEYS = (["calibration"], ["wec", "hydro"], ["pto_control", "law"])


class Rig(Table):
    """A validated rig file. Only [wec] is always present; `need` asks for the other tables."""

    format: Literal[1] = 1
    name: str = "Unnamed rig"
    calibration: FilePath | None = None
    wec: Wec
    drivetrain: Drivetrain | None = None
    pto_control: PtoControl = Field(default_factory=PtoControl)
    scaling: ScalingChoice = Field(default_factory=ScalingChoice)
    emulator: Machine | None = None
    pto: Machine | None = None
    sensors: Sensors | None = None
    dc_bus: DcBus | None = None
    limits: Limits = Field(default_factory=Limits)
    loop: Loop = Field(default_factory=Loop)
    compensation: Compensation = Field(default_factory=Compensation)
    recording: Recording = Field(default_factory=Recording)
    sea_states: dict[str, SeaState] = Field(default_factory=dict)
    hardware: Wiring | None = None
    virtual: Virtual = Field(default_factory=Virtual)

    _source: str = PrivateAttr("rig")

    @model_validator(mode="after")
    def _limits_can_trip(self) -> Self:
        ceilings = [("shaft_torque_nm", "sensors", "torque_range_nm")]
        ceilings += [("speed_rpm", side, "max_speed_rpm") for side in ("emulator", "pto")]
        for key, table, rating in ceilings:
            limit, ceiling = getattr(self.limits, key), getattr(getattr(self, table), rating, None)
            if limit and ceiling and limit > ceiling:
                raise ValueError(
                    f"limits.{key} is {limit:g}, above {table}.{rating} {ceiling:g}; lower it"
                )
        return self

    @property
    def source(self) -> str:
        """The file that this came from, for messages."""
        return self._source

    @overload
    def need(self, table: Literal["emulator", "pto"]) -> Machine: ...
    @overload
    def need(self, table: Literal["drivetrain"]) -> Drivetrain: ...
    @overload
    def need(self, table: Literal["sensors"]) -> Sensors: ...
    @overload
    def need(self, table: Literal["dc_bus"]) -> DcBus: ...
    def need(self, table: str) -> Table:
        """A table that the job in hand cannot do without."""
        found = getattr(self, table)
        if found is None:
            remedy = "add one"
            if table != "drivetrain":
                remedy += ", or use the rig file that `wave-emulator size` writes"
            raise InputError(f"{self.source}: this needs a [{table}] table; {remedy}")
        return found

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included, ready for TOML. Paths are absolute."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> "Rig":
        """A validated copy with `{"table.key": value}` applied. None restores a key's default."""
        data = self.to_dict()
        for key, value in changes.items():
            set_key(data, key.split("."), value)
        return rig_from_dict(_without_none(data), self.source)


def _without_none(data: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in data.items()
        if value is not None
    }


def rig_from_dict(data: Mapping[str, Any], source: str = "rig", folder: Path | None = None) -> Rig:
    """Validate the parsed content of a rig file; its paths are taken from `folder`."""
    check_format(data, FORMAT, source)
    rig = validate(Rig, data, source, folder)
    rig._source = source
    return rig


def load_rig(rig: str | Path | Rig = DEFAULT_RIG, overrides: Iterable[str] = ()) -> Rig:
    """Load a rig by path or bundled name, with `table.key=value` overrides.

    An override with nothing after the `=` takes the key out.
    """
    if isinstance(rig, Rig):
        data, source, folder = rig.to_dict(), rig.source, Path.cwd()
    else:
        path = locate(rig, "rigs")
        data, source, folder = read_toml(path), str(rig), path.resolve().parent
    for override in overrides:
        keys, value = parse_override(override)
        if keys in _PATH_KEYS and value and isinstance(value, str) and Path(value).exists():
            value = str(Path(value).resolve())
        set_key(data, keys, None if value == "" else value)
    return rig_from_dict(_without_none(data), source, folder)
