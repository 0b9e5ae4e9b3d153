"""A commented rig file to start from, as the `init` command writes it."""

import os
import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import tomli_w

from emulator.analysis.first_values import (
    DRIVETRAIN_SHARE,
    PEAK_SPEED_RPM,
    FirstValues,
    first_values,
)
from emulator.config.rig import FORMAT, load_rig, rig_from_dict
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.hydro.readers import read_hydro

_COMMENT_COLUMN = 34


@dataclass(frozen=True)
class Starter:
    """What `write_starter` wrote."""

    rig_file: Path
    hydro: Path
    floater: Floater
    proposed: FirstValues
    #: What to type next, in order.
    commands: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "rig_file": str(self.rig_file),
            "hydro": str(self.hydro),
            "mass_kg": self.floater.mass_kg,
            **asdict(self.proposed),
            "drivetrain": self.proposed.drivetrain.model_dump(exclude_none=True),
            "commands": self.commands,
            "warnings": self.floater.notes,
        }


def write_starter(
    file: str | Path,
    hydro: str | Path | None = None,
    *,
    name: str | None = None,
    mass_kg: float | None = None,
    stiffness_n_per_m: float | None = None,
    rho: float | None = None,
    body: int = 1,
    heading_deg: float | None = None,
    g: float | None = None,
    length_scale_m: float | None = None,
    depth_m: float | None = None,
    rotary: bool = False,
) -> Starter:
    """Write a commented rig file for the device in `hydro`, with placeholders for all the rest.

    The file can be simulated, tuned and sized as it is. Values are at full scale, and those from
    `rho` on are as `read_hydro` takes them. With no `hydro`, the reference buoy stands in, and its
    table is copied beside the file. Nothing is ever overwritten.
    """
    file = _new_file(Path(file).expanduser())
    reading: dict[str, Any] = {
        "rho": rho,
        "body": body,
        "heading_deg": heading_deg,
        "g": g,
        "length_scale_m": length_scale_m,
        "depth_m": depth_m,
    }
    given = {
        "motion": "pitch" if rotary else None,
        "body": None if body == 1 else body,
        "heading_deg": heading_deg,
        "mass_kg": mass_kg,
        "stiffness_n_per_m": stiffness_n_per_m,
        "water_density_kg_m3": rho,
        "water_depth_m": None if depth_m == float("inf") else depth_m,
        "gravity_m_s2": g,
        "length_scale_m": length_scale_m,
    }
    given = {key: value for key, value in given.items() if value is not None}
    if hydro is None:
        if given:
            raise InputError("these options describe your device; name its BEM file with --hydro")
        wec = load_rig().wec.model_dump(exclude_defaults=True, exclude={"added_mass_inf_kg"})
        table_file = _new_file(file.with_name(f"{file.stem}-hydro.csv"), ".csv")
    else:
        table_file = Path(hydro).expanduser()
        wec = _known_values(table_file, given, rotary=rotary, **reading) | given
    floater = load_floater(rig_from_dict({"wec": wec}, str(file)))
    starter = Starter(file, table_file, floater, first_values(floater), _commands(file))
    content = _text(starter, name or file.stem, wec, set(given), stand_in=hydro is None)
    file.parent.mkdir(parents=True, exist_ok=True)
    if hydro is None:
        with table_file.open("xb") as copy:
            copy.write(Path(wec["hydro"]).read_bytes())
    with file.open("x", encoding="utf-8") as written:
        written.write(content)
    return starter


def _new_file(path: Path, ending: str = ".toml") -> Path:
    if path.suffix.lower() != ending:
        raise InputError(f"{path}: name a new file that ends in {ending}; a BEM file is --hydro")
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; give another name, or move it away")
    return path


def _known_values(path: Path, given: dict[str, Any], **reading: Any) -> dict[str, Any]:
    """The keys of [wec] that the file holds or implies."""
    if path.suffix.lower() == ".toml":
        raise InputError(
            f"{path}: holds no coefficients; if it is a hull's profile, solve it with "
            "`wave-emulator hydro PROFILE --out table.csv`, and give that table"
        )
    table = read_hydro(path, **reading)
    mass_kg = table.mass_kg
    if mass_kg is None and table.volume_m3 and table.rho and not table.rotary:
        mass_kg = float(f"{table.rho * table.volume_m3:.6g}")
    known: dict[str, Any] = {"hydro": str(path), "mass_kg": mass_kg}
    if table.rotary:
        known["motion"] = "pitch"
    for option, key, value in (
        ("--mass", "mass_kg", mass_kg),
        ("--stiffness", "stiffness_n_per_m", table.stiffness_n_per_m),
    ):
        if value is None and key not in given:
            raise InputError(f"{path}: does not hold the floater's {key}; give {option}")
    return known


def _commands(file: Path) -> tuple[str, ...]:
    rig = shlex.quote(f"./{file}" if str(file).startswith("-") else str(file))
    return tuple(
        f"wave-emulator {command}"
        for command in (
            f"simulate {rig} --sea SS2 --duration 10min",
            f"tune {rig} --sea SS2",
            f"size {rig} --out sizing",
            "commission sizing/rig.toml --out calibration.toml --fast",
            "run sizing/rig.toml --calibration calibration.toml --sea SS2 --fast --validate",
        )
    )


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _line(key: str, value: object, comment: str = "") -> str:
    text = f"{key} = {_toml(value)}"
    return f"{text:<{_COMMENT_COLUMN}} # {comment}" if comment else text


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _from_rig_file(path: Path, rig_file: Path) -> str:
    """A path as the rig file must hold it: relative, unless it was given as absolute."""
    folder = rig_file.parent.resolve()
    if path.is_absolute() and not path.resolve().is_relative_to(folder):
        return str(path)
    return os.path.relpath(path.resolve(), folder)


def _text(
    starter: Starter, name: str, wec: dict[str, Any], given: set[str], *, stand_in: bool
) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("emulator.analysis"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return templates.get_template("starter.toml.jinja").render(
        line=_line,
        rough=lambda value: float(f"{value:.6g}"),
        format=FORMAT,
        name=_printable(name),
        commands=[_printable(command) for command in starter.commands],
        hydro=_from_rig_file(starter.hydro, starter.rig_file),
        wec=wec,
        given=given,
        stand_in=stand_in,
        floater=starter.floater,
        table=starter.floater.coefficients,
        first=starter.proposed,
        drivetrain_percent=round(100 * DRIVETRAIN_SHARE),
        peak_speed_rpm=PEAK_SPEED_RPM,
        inf=float("inf"),
    )
