"""Set-ups: the parameters, sea states and scoring rule of one reading of the benchmark."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from emulator.config.bench import Fraction
from emulator.config.schema import NonNegative, Number, Positive, Table, check_format, validate
from emulator.config.toml_file import bundled, read_toml
from emulator.errors import InputError, suggestion
from emulator.jit import Struct, layout, struct

FORMAT = 1
DEFAULT_SETUP = "published"
STAGES = ("regular waves", "irregular waves", "modelling errors")
_FOLDER = "coerbuoy"


class Buoy(Table):
    """The buoy and its machinery. `published.toml` explains the keys."""

    mass_share: Annotated[float, Field(strict=True, ge=0.1, le=1)]
    line_length_m: Annotated[float, Field(strict=True, ge=10, le=1e4)]
    spring_force_n: NonNegative
    spring_length_m: Positive
    spring_stroke_m: Positive
    heave_drag: NonNegative
    surge_drag: NonNegative
    pitch_spring_per_s2: NonNegative
    pitch_damping_per_s: NonNegative
    static_friction_n: NonNegative
    kinetic_friction_n: NonNegative
    friction_damping_n_s_per_m: NonNegative
    sliding_friction_share: Fraction
    brake_power_w: Positive
    copper_resistance_ohm: NonNegative
    reactance_ohm_s_per_m: Positive
    voltage_v_s_per_m: Positive
    stroke_limit_m: Positive
    motoring_share_beyond_limit: Fraction
    end_stop_m: Annotated[float, Field(strict=True, gt=0, le=8)]

    def to_struct(self) -> Struct:
        """The parameters as kernels take them."""
        return struct(BUOY, **self.model_dump())


BUOY = layout(*Buoy.model_fields)


class SeaState(Table):
    """Significant height and energy period. The regular wave is 1.4 times as high."""

    height_m: Annotated[float, Field(strict=True, gt=0, le=20)]
    period_s: Annotated[float, Field(strict=True, ge=3, le=30)]


class Variants(Table):
    keys: tuple[str, ...]
    rows: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, max_length=1000)]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if any(len(row) != len(self.keys) for row in self.rows):
            raise ValueError(f"rows must each hold {len(self.keys)} values, one for each key")
        return self


class PowerScore(Table):
    divisor: Positive
    floor: Number


class Case(NamedTuple):
    """One run of the benchmark. Runs and stages count from 1."""

    run: int
    stage: int
    sea: SeaState
    buoy: Buoy

    @property
    def regular(self) -> bool:
        return self.stage == 1


class Setup(Table):
    """A validated set-up file."""

    format: Literal[1] = 1
    #: The bundled name, or the path of a user's file.
    name: str
    sea_states: Annotated[tuple[SeaState, ...], Field(min_length=1, max_length=20)]
    variants: Variants
    buoy: Buoy
    power_score: PowerScore

    @model_validator(mode="after")
    def _whole_cycles(self) -> Self:
        if len(self.variants.rows) % len(self.sea_states):
            raise ValueError("variants needs the same number of rows for each sea state")
        return self

    def cases(self) -> list[Case]:
        """Every run, in order."""
        buoys = [(stage, self.buoy) for stage in (1, 2) for _ in self.sea_states]
        for number, row in enumerate(self.variants.rows, 1):
            values = self.buoy.model_dump() | dict(zip(self.variants.keys, row, strict=True))
            buoys.append((3, validate(Buoy, values, f"{self.name}: variants row {number}")))
        return [
            Case(index + 1, stage, self.sea_states[index % len(self.sea_states)], buoy)
            for index, (stage, buoy) in enumerate(buoys)
        ]


def load_setup(setup: str | Path = DEFAULT_SETUP) -> Setup:
    """A set-up by bundled name or by path. A file may be `based_on` a bundled one."""
    # A bundled name wins over a file of that name: results are compared by their set-up's name.
    known = bundled(_FOLDER)
    path = known.get(str(setup)) or Path(setup).expanduser()
    if not path.is_file():
        raise InputError(
            f"{setup}: no such file; give the path of a TOML file or one of the bundled set-ups "
            f"({suggestion(str(setup), known)})"
        )
    return validate(Setup, _with_base(path) | {"name": str(setup)}, setup)


def bundled_setup(name: str, where: str) -> Setup:
    """A set-up that needs no file of the user's. `where` names the key that asked for it."""
    return load_setup(_bundled_path(name, where).stem)


def _bundled_path(name: str, where: str) -> Path:
    known = bundled(_FOLDER)
    if name not in known:
        raise InputError(f"{where} is {name!r}; {suggestion(name, known)}")
    return known[name]


def _with_base(path: Path) -> dict[str, Any]:
    data = read_toml(path)
    check_format(data, FORMAT, path)
    if "based_on" not in data:
        return data
    merged = _with_base(_bundled_path(str(data.pop("based_on")), f"{path}: based_on"))
    for key, value in data.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both_tables else value
    return merged
