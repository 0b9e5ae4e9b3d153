"""The plain table: named columns, and `# key = value` comment lines above them."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.readers.request import Convention, Request
from emulator.tables import TextTable, parse_number, read_table
from emulator.tables.units import plain_name

FORMAT = 1
HEADINGS = "omega_rad_s,added_mass_kg,damping_n_s_per_m,excitation_re_n_per_m,excitation_im_n_per_m"
_ROTARY_HEADINGS = (
    "omega_rad_s,added_inertia_kg_m2,damping_nm_s_per_rad,"
    "excitation_re_nm_per_m,excitation_im_nm_per_m"
)
_MOST_BYTES = 20_000_000


class _Quantity(NamedTuple):
    """A pattern for a column's name, and the size of each unit, in letters and digits alone."""

    names: str
    units: dict[str, float]


def _prefixed(*units: str) -> dict[str, float]:
    sizes = {"": 1.0, "k": 1e3, "m": 1e6}
    return {"": 1.0} | {prefix + unit: size for unit in units for prefix, size in sizes.items()}


def _of_force(part: str) -> str:
    force = "(?:wave)?(?:excitation|exciting|exc|fexc?|fe|force|x|f)(?:force|moment|torque)?3?"
    return f"{force}(?:{part})|(?:{part})(?:of)?{force}|(?:{part})"


_FORCE_UNITS = _prefixed("nm", "n", "nmm")
_RAD_S = {"rads": 1.0, "radsec": 1.0, "rads1": 1.0}
#: NaN marks a unit that cannot be left out.
_QUANTITIES = {
    "omega": _Quantity(
        "omega|ω|w|(?:angular|circular)freq(?:uency)?", {"": 1.0, "1s": 1.0} | _RAD_S
    ),
    "frequency": _Quantity("(?:wave)?freq(?:uency)?|f", {"": math.nan, "hz": math.tau} | _RAD_S),
    "period": _Quantity("(?:wave)?period|t", {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0}),
    "added mass": _Quantity(
        "(?:heave)?(?:added(?:mass|inertia)|a|ma)(?:a?33)?",
        {"": 1.0, "kg": 1.0, "kgm2": 1.0, "t": 1e3, "tonne": 1e3, "tonnes": 1e3},
    ),
    "damping": _Quantity(
        "(?:heave)?(?:(?:rad|radiation)?damping|b|brad)(?:b?33)?",
        _prefixed("nsm", "nms", "nmsrad") | {"kgs": 1.0, "ts": 1e3},
    ),
    "real part": _Quantity(_of_force("re|real|realpart"), _FORCE_UNITS),
    "imaginary part": _Quantity(_of_force("im|imag|imaginary|imaginarypart"), _FORCE_UNITS),
    "gain": _Quantity(_of_force("|abs|gain|mag|magnitude|amp|amplitude|mod|modulus"), _FORCE_UNITS),
    "phase": _Quantity(
        _of_force("phase|pha|angle|phaseangle|arg|phi|φ"),
        {"": math.nan}
        | dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180)
        | dict.fromkeys(("rad", "radian", "radians"), 1.0),
    ),
}
#: For each field of `Coefficients`: its key in a comment, other spellings, and its SI units.
_KEYS = {
    "rho": ("water_density_kg_m3", "rho ρ density waterdensity rhokgm3", "kgm3"),
    "g": ("gravity_m_s2", "g gravity", "ms2"),
    "depth": ("water_depth_m", "depth depthm waterdepth", "m"),
    "stiffness_n_per_m": ("stiffness_n_per_m", "stiffness k33", "nm nmrad"),
    "added_mass_inf_kg": ("added_mass_inf_kg", "addedmassinf minf ainf", "kg kgm2"),
    "volume_m3": ("volume_m3", "volume", "m3"),
    "mass_kg": ("mass_kg", "mass", "kg kgm2"),
}
_COMMENT = re.compile(r'^[ \t"]*[#%!]+[ \t]*([\wρ ]{1,40})=(.*)', re.MULTILINE)


def _comments(text: str) -> dict[str, str]:
    """Spreadsheets add quotes and separators to a comment line."""
    return {plain_name(key): value.strip(' \t",;') for key, value in _COMMENT.findall(text)}


def _stated(path: Path, comments: dict[str, str]) -> dict[str, Any]:
    values = {}
    for field, (key, spellings, units) in _KEYS.items():
        for name in comments.keys() & {plain_name(key), *spellings.split()}:
            number, _, unit = comments[name].partition(" ")
            if field == "depth" and number.lower() in ("inf", "infinite", "deep"):
                values[field] = math.inf
                continue
            try:
                values[field] = parse_number(number)
            except InputError as error:
                raise InputError(f"{path}: in the comment that sets {key}, {error}") from None
            if plain_name(unit) not in ("", *units.split()):
                raise InputError(
                    f"{path}: a comment sets {key} to {comments[name][:40]!r}; "
                    "give one number, in SI units"
                )
    return values


def states_convention(path: Path, text: str) -> Convention | None:
    """The phase convention that a comment declares."""
    stated = _comments(text).get("convention")
    if stated is None:
        return None
    match = re.fullmatch(r"exp\(([-−+]?)[ij](?:w|ω|omega)t\)", re.sub(r"[ *]", "", stated.lower()))
    if match is None:
        raise InputError(f"{path}: the convention is {stated[:40]!r}; write exp(+iwt) or exp(-iwt)")
    return "plus" if match[1] in ("", "+") else "minus"


def _column(table: TextTable, quantity: str) -> np.ndarray | None:
    """The quantity in SI, if the table has it."""
    names, units = _QUANTITIES[quantity]
    pattern = re.compile(rf"(?:{names})(?:w|ω|omega)??(?:in)??({'|'.join(units)})")
    found = []
    for index, (heading, unit) in enumerate(zip(table.headings, table.units, strict=True)):
        label = heading if heading != table.names[index] else f"{heading} {unit}"
        key = plain_name(re.sub(r"(?i)[\s_]per[\s_]", "", label).replace("°", "deg"))
        # A bare f is a frequency, not a force.
        unnamed = key in units or (key == "f" and quantity == "gain")
        if (match := pattern.fullmatch(key)) and (
            not unnamed or (key == "t" and quantity == "period")
        ):
            found.append((index, units[match[1]]))
    if not found:
        return None
    if len(found) > 1 and quantity not in ("frequency", "phase"):
        labels = " and ".join(table.label(index) for index, _ in found)
        raise InputError(f"{table.source}: {labels} each seem to be the {quantity}; keep one")
    index, size = found[0]
    values = table.column(index)
    if math.isnan(size) and quantity == "phase" and np.abs(values).max() > 4 * math.tau:
        size = units["deg"]
    if math.isnan(size):
        choice = "[deg] or [rad]" if quantity == "phase" else "[Hz] or [rad/s]"
        raise InputError(
            f"{table.source}: the unit of {table.label(index)} is ambiguous; "
            f"add {choice} to its heading"
        )
    return values * size


def _missing(table: TextTable, what: str) -> InputError:
    found = ", ".join(table.headings[:12])[:300] if table.has_header else "no headings"
    return InputError(
        f"{table.source}: is not the output of a known BEM code, and as a table it has no column "
        f"of {what} in a known unit (found {found}); use the headings {HEADINGS}"
    )


def _need(table: TextTable, quantity: str) -> np.ndarray:
    values = _column(table, quantity)
    if values is None:
        raise _missing(table, quantity)
    return values


def _omega(table: TextTable) -> np.ndarray:
    for quantity in ("omega", "period", "frequency"):
        if (values := _column(table, quantity)) is not None:
            for row in np.flatnonzero(values < 0)[:1]:
                raise InputError(f"{table.where(row)}: the {quantity} is negative; mend it")
            order = np.argsort(values, kind="stable")
            for row in order[1:][np.diff(values[order]) == 0][:1]:
                raise InputError(f"{table.where(row)}: a duplicate {quantity}; keep one such row")
            return math.tau / values if quantity == "period" else values
    raise _missing(table, "frequency or period")


def _excitation(table: TextTable) -> np.ndarray:
    if (real := _column(table, "real part")) is not None:
        return real + 1j * _need(table, "imaginary part")
    if (gain := _column(table, "gain")) is not None:
        return gain * np.exp(1j * _need(table, "phase"))
    raise _missing(table, "excitation")


def read_plain(path: Path, text: str, request: Request) -> Coefficients:
    request.choose_body(path, 1, [])
    table, comments = read_table(path, _MOST_BYTES), _comments(text)
    if (stated := comments.get("format", "")).isdecimal() and stated != str(FORMAT):
        raise InputError(f"{path}: has format {stated[:9]}, not {FORMAT}; upgrade wave-emulator")
    return Coefficients(
        _omega(table),
        _need(table, "added mass"),
        _need(table, "damping"),
        _excitation(table),
        rotary=comments.get("motion", "").lower() == "pitch",
        **_stated(path, comments),
    )


def write_table(table: Coefficients, path: str | Path, comments: Iterable[str] = ()) -> Path:
    """Write a plain table that `read_hydro` reads back whole. An existing file is refused."""
    lines = [f"# {' '.join(comment.split())}" for comment in comments]
    lines += [f"# format = {FORMAT}", "# convention = exp(+iwt)"]
    lines += [f"# motion = {'pitch' if table.rotary else 'heave'}"]
    for field, (key, _, _) in _KEYS.items():
        if (value := getattr(table, field)) is not None:
            lines.append(f"# {key} = {value:.8g}")
    lines.append(_ROTARY_HEADINGS if table.rotary else HEADINGS)
    force = table.excitation_n_per_m
    columns = (table.omega_rad_s, table.added_mass_kg, table.damping_n_s_per_m)
    for row in zip(*columns, force.real, force.imag, strict=True):
        lines.append(",".join(f"{value:.8g}" for value in row))
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")
    except FileExistsError:
        raise InputError(f"{path}: already exists; choose another name, or remove it") from None
    return path
