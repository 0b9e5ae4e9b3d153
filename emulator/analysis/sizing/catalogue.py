"""The machines and drives to choose from: standard ratings, or a user's own table."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import resources
from pathlib import Path

from emulator.config.bench import Machine
from emulator.errors import InputError
from emulator.scaling import RPM
from emulator.tables.numbers import is_ambiguous, is_missing
from emulator.tables.sheet import Sheet, is_comment, read_sheet
from emulator.tables.units import plain_name

#: Where a table gives no maximum: twice rated torque, and twice rated speed.
OVERLOAD = 2.0
OVERSPEED = 2.0
MOST_ROWS = 2000
LARGEST_FILE_BYTES = 2_000_000

_TORQUE, _SPEED = {"nm": 1.0, "knm": 1e3}, {"rpm": 1.0, "1min": 1.0, "min1": 1.0, "rmin": 1.0}
_INERTIA = {"kgm2": 1.0, "kgcm2": 1e-4}
_RATED, _MAX = "(?:rated|nominal)?", "(?:max|maximum|peak)"
#: By its usual heading: the words that name a column, and its units in W, N·m, rpm and kg·m².
_COLUMNS = {
    "rated_power_kw": (_RATED + "power", {"kw": 1e3, "w": 1.0, "hp": 745.7}),
    "rated_speed_rpm": (_RATED + "speed", _SPEED),
    "rated_torque_nm": (_RATED + "torque", _TORQUE),
    "max_torque_nm": (_MAX + "torque", _TORQUE),
    "max_speed_rpm": (_MAX + "speed", _SPEED),
    "inertia_kg_m2": ("(?:rotor)?(?:momentof)?inertia", _INERTIA),
    "typical_inertia_kg_m2": ("typicalinertia", _INERTIA),
}
_NAMES = ("name", "model", "type", "machine", "motor", "designation")
#: Beyond these, a value is in the wrong unit.
_PLAUSIBLE = (1e-9, 1e9)


@dataclass(frozen=True)
class Rating:
    """One machine of a catalogue."""

    name: str
    rated_power_w: float
    rated_torque_nm: float
    max_torque_nm: float
    rated_speed_rpm: float
    max_speed_rpm: float
    rotor_inertia_kg_m2: float
    #: True where the inertia is usual for the size, and from no data sheet.
    typical_inertia: bool

    def installed(self, inertia_kg_m2: float) -> Machine:
        """As a rig file's table, with this inertia on its whole side of the transducer."""
        return Machine(
            rated_power_w=self.rated_power_w,
            rated_torque_nm=self.rated_torque_nm,
            max_torque_nm=self.max_torque_nm,
            rated_speed_rpm=self.rated_speed_rpm,
            max_speed_rpm=self.max_speed_rpm,
            inertia_kg_m2=inertia_kg_m2,
        )


def read_machines(path: str | Path | None = None) -> list[Rating]:
    """The machines in a CSV or xlsx table, smallest first. With no path, the standard ones."""
    sheet = read_sheet(path or _bundled("machines.csv"), LARGEST_FILE_BYTES)
    machines: dict[str, Rating] = {}
    for where, name, values in _rows(sheet):
        machine = _machine(where, name, values)
        if machines.setdefault(machine.name, machine) != machine:
            raise InputError(
                f"{where}: {machine.name} is listed twice with different values; "
                "give each machine its own name"
            )
    return sorted(machines.values(), key=lambda m: (m.rated_power_w, m.rated_torque_nm, m.name))


def read_drives(path: str | Path | None = None) -> list[float]:
    """The drive ratings in a table, in W, smallest first. With no path, the standard ones."""
    sheet = read_sheet(path or _bundled("drives.csv"), LARGEST_FILE_BYTES)
    return sorted({_need(where, values, "rated_power_kw") for where, _, values in _rows(sheet)})


def _bundled(name: str) -> Path:
    return Path(str(resources.files("rig_config"))) / "catalogue" / name


def _need(where: str, values: dict[str, float], column: str) -> float:
    if column not in values:
        raise InputError(f"{where}: has no {column}; add the column, and fill it in for every row")
    return values[column]


def _machine(where: str, name: str, values: dict[str, float]) -> Rating:
    power_w, speed_rpm = (
        _need(where, values, key) for key in ("rated_power_kw", "rated_speed_rpm")
    )
    typical = "inertia_kg_m2" not in values and "typical_inertia_kg_m2" in values
    implied_nm = power_w / (speed_rpm * RPM)
    torque_nm = values.get("rated_torque_nm", float(f"{implied_nm:.4g}"))
    if abs(math.log(torque_nm / implied_nm)) > math.log(1.25):
        raise InputError(
            f"{where}: rated_torque_nm is {torque_nm:g}, but {power_w / 1e3:g} kW at "
            f"{speed_rpm:g} rpm is {implied_nm:.4g} N·m; check the three values and their units"
        )
    machine = Rating(
        name=name or f"{power_w / 1e3:g} kW, {speed_rpm:g} rpm",
        rated_power_w=power_w,
        rated_torque_nm=torque_nm,
        max_torque_nm=values.get("max_torque_nm", OVERLOAD * torque_nm),
        rated_speed_rpm=speed_rpm,
        max_speed_rpm=values.get("max_speed_rpm", OVERSPEED * speed_rpm),
        rotor_inertia_kg_m2=_need(where, values, f"{'typical_' * typical}inertia_kg_m2"),
        typical_inertia=typical,
    )
    for quantity in ("torque_nm", "speed_rpm"):
        rated, most = (getattr(machine, f"{kind}_{quantity}") for kind in ("rated", "max"))
        if most < rated:
            raise InputError(
                f"{where}: max_{quantity} is {most:g}, below rated_{quantity} {rated:g}; "
                "it must be as high or higher"
            )
    return machine


def _rows(sheet: Sheet) -> list[tuple[str, str, dict[str, float]]]:
    """For each row: where it is, its name, and its values by usual heading."""
    start, headings = _header(sheet)
    columns = _columns(sheet.where(start - 1), headings)
    plain = list(map(plain_name, headings))
    name_at = next((plain.index(name) for name in _NAMES if name in plain), None)
    lines = [
        index
        for index in range(start, len(sheet.lines))
        if sheet.lines[index] not in sheet.lines[:start] and _holds_a_rating(sheet, index)
    ]
    if not lines or len(lines) > MOST_ROWS:
        raise InputError(f"{sheet.source}: has {len(lines)} rows; give from 1 to {MOST_ROWS}")
    rows = []
    for index in lines:
        cells, where = sheet.cells(index), sheet.where(index)
        if sheet.lines[index].count('"') % 2 and len(cells) < len(headings):
            raise InputError(
                f"{where}: a cell in quotes runs over the line; take out its line break"
            )
        if len(cells) > len(headings):
            raise InputError(
                f"{where}: has {len(cells)} cells under {len(headings)} headings; put a name that "
                "holds the separator in quotes, and use semicolons with decimal commas"
            )
        cells += [""] * (len(headings) - len(cells))
        values = {
            column: size * _number(sheet, cells[at], f"{where}: {headings[at]}")
            for column, (at, size) in columns.items()
            if not is_missing(cells[at])
        }
        name = "" if name_at is None else " ".join(cells[name_at].split())[:80]
        rows.append((where, name, values))
    return rows


def _holds_a_rating(sheet: Sheet, index: int) -> bool:
    """A comment, a row of dashes and a spreadsheet's total do not."""
    cells = sheet.cells(index)
    blank = all(map(is_missing, cells))
    return not (blank or is_comment(sheet.lines[index]) or plain_name(cells[0]) in ("total", "sum"))


def _number(sheet: Sheet, cell: str, where: str) -> float:
    value = sheet.number(cell)
    if value is None and is_ambiguous(cell):
        raise InputError(
            f"{where} is {cell!r}, whose comma may mark decimals or thousands; "
            "write it with a decimal point and no thousands mark"
        )
    if value is None or not _PLAUSIBLE[0] <= value <= _PLAUSIBLE[1]:
        raise InputError(
            f"{where} is {cell[:40]!r}; give a plain number above zero, in the heading's unit"
        )
    return value


def _header(sheet: Sheet) -> tuple[int, list[str]]:
    """The first line of data, and the headings with any row of units joined on."""
    if len(sheet.lines) < 2:
        raise InputError(f"{sheet.source}: has no rows; give a line of headings, then the ratings")
    power, units = _COLUMNS["rated_power_kw"]
    pattern = re.compile(f"{power}(?:in)?({'|'.join(units)})?")
    for index in range(len(sheet.lines)):
        headings = sheet.cells(index)
        if not any(pattern.fullmatch(plain_name(heading)) for heading in headings):
            continue
        below = sheet.cells(index + 1) if index + 1 < len(sheet.lines) else []
        if not any(plain_name(cell) in units for cell in below):
            return index + 1, headings
        below += [""] * len(headings)
        return index + 2, [
            heading if plain_name(heading).endswith(plain_name(unit)) else f"{heading} {unit}"
            for heading, unit in zip(headings, below, strict=False)
        ]
    raise InputError(
        f"{sheet.source}: no line of headings has rated_power_kw; a table of machines starts "
        "with name,rated_power_kw,rated_speed_rpm,inertia_kg_m2"
    )


def _columns(where: str, headings: list[str]) -> dict[str, tuple[int, float]]:
    """The position and the unit's size of each known column. Others, such as a price, pass."""
    found: dict[str, tuple[int, float]] = {}
    usual = {plain_name(column): column for column in _COLUMNS}
    for at, heading in enumerate(headings):
        plain = plain_name(heading)
        for column, (words, units) in _COLUMNS.items():
            match = re.fullmatch(f"{words}(?:in)?({'|'.join(units)})?", plain)
            if not match:
                continue
            if not match[1]:
                raise InputError(f"{where}: {heading} has no unit; call it {column}")
            if column in found:
                raise InputError(f"{where}: two columns give {column}; keep one")
            found[column] = at, units[match[1]]
            break
        else:
            # An optional column that was passed over would silently get its default.
            for near in get_close_matches(plain, usual, n=1, cutoff=0.82):
                raise InputError(f"{where}: unknown column {heading}; did you mean {usual[near]}?")
    return found
