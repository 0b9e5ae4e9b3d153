"""A time series of elevation or of excitation force from a table."""

import re
from dataclasses import dataclass, field

import numpy as np

from emulator.errors import InputError
from emulator.tables import TextTable
from emulator.tables.clock import find_time, read_time
from emulator.tables.units import plain_name, unit_size

_ELEVATIONS = (
    "elevation",
    "wave elevation",
    "surface elevation",
    "free surface elevation",
    "eta",
    "η",
    "zeta",
    "wave",
)
_FORCES = (
    "excitation force",
    "excitation",
    "wave force",
    "force",
    "f exc",
    "f ex",
    "fe",
    "fz",
    "f",
)
#: What loggers write for no value.
_SENTINELS = (99.0, 99.99, 999.0, 999.9, 999.99, 9999.0, 99999.0, 32767.0, 32768.0)
#: A sample this many times as far out as nearly all the others is no wave.
_SPIKE = 10.0
#: Time that strays from an even grid by less than this share of a step has only been rounded.
_ROUNDING = 0.05
_STRAY_UNIT = re.compile(r"(?:[\[(]|\bin |\bunits?\W{1,3})(mm|cm|ft|kN)\b", re.IGNORECASE)
_SHORTEST_STEP_S, _LONGEST_STEP_S = 1e-6, 1e6


@dataclass
class Series:
    """Evenly sampled values in SI, at the file's own scale."""

    dt_s: float
    #: By quantity: "length" for an elevation, and "force", or "torque" for a pitching device.
    values: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_series(table: TextTable, column: str | None, time: str | None, unit: str | None) -> Series:
    """The chosen column, or else the elevation and the force that the headings point to."""
    notes: list[str] = []
    clock = _time_column(table, time)
    time_s = read_time(table, clock)
    time_s = time_s - time_s[0]
    series = Series(float(time_s[-1] / (len(time_s) - 1)), notes=notes)
    if not _SHORTEST_STEP_S <= series.dt_s <= _LONGEST_STEP_S:
        raise InputError(
            f"{table.source}: its time step is {series.dt_s:g} s; check the unit of time"
        )
    even_s = series.dt_s * np.arange(len(time_s))
    is_even = np.abs(time_s - even_s).max() <= _rounding_s(time_s, series.dt_s)
    if not is_even:
        notes.append(f"{table.source}: its uneven time steps are resampled to {series.dt_s:.4g} s")
    columns = [table.choose(column)] if column else _value_columns(table, clock)
    if clock in columns:
        raise InputError(f"{table.source}: {table.label(clock)} is the time; choose another column")
    for index in columns[:1] if unit else columns:
        quantity, size = _quantity(table, index, unit, notes)
        values = _without_spikes(table, index) * size
        if quantity == "length" and abs(values.mean()) > values.std() > 1e-9:
            notes.append(f"{table.source}: its mean level, {values.mean():.4g} m, is taken off")
            values -= values.mean()
        if not is_even:
            from scipy.interpolate import CubicSpline

            values = CubicSpline(time_s, values)(even_s)
        series.values[quantity] = values
    if len(series.values) > 1:
        notes.append(
            f"{table.source}: its force is played as it is; to work the force out for this "
            f"floater, add :column={table.names[columns[1]]}"
        )
    return series


def _rounding_s(time_s: np.ndarray, dt_s: float) -> float:
    """How far time may stray through rounding alone, as thirtieths written to 0.01 s do."""
    digit_s = 10.0 ** np.floor(np.log10(dt_s / 2))
    is_rounded = np.allclose(time_s / digit_s, np.round(time_s / digit_s), rtol=0, atol=1e-3)
    return max(_ROUNDING * dt_s, digit_s if is_rounded else 0.0)


def _is_row_count(table: TextTable, index: int) -> bool:
    counts = bool(np.all(np.diff(table.values[:, index]) == 1))
    return counts and plain_name(table.names[index]) in (
        "",
        "index",
        "unnamed0",
        "sample",
        "no",
        "i",
        "n",
    )


def _time_column(table: TextTable, time: str | None) -> int:
    if time:
        return table.choose(time)
    if (found := find_time(table)) is not None:
        return found
    numeric = table.numeric
    if len(numeric) > 2 and _is_row_count(table, numeric[0]):
        numeric = numeric[1:]
    rising = [i for i in numeric if np.mean(np.diff(table.values[:, i], prepend=-np.inf) > 0) > 0.9]
    if len(numeric) < 2 or (table.has_header and (not rising or _is_row_count(table, rising[0]))):
        raise InputError(
            f"{table.source}: a series needs a column of time and one of values, and no time was "
            "found; head it time [s], or add :time=COLUMN to the file's name"
        )
    return (rising or numeric)[0]


def _value_columns(table: TextTable, clock: int) -> list[int]:
    """The force first, since it is what gets played."""
    others = [i for i in table.numeric if i != clock and i not in table.stamps]
    others = [i for i in others if not _is_row_count(table, i)] or others
    named = [i for i in (table.find(*_FORCES), table.find(*_ELEVATIONS)) if i not in (None, clock)]
    if named:
        return [index for index in named if index is not None]
    if len(others) == 1:
        return others
    choices = ", ".join(table.names[i] or str(i + 1) for i in others[:20])
    if not choices:
        raise InputError(f"{table.source}: has times, but no column of values")
    raise InputError(
        f"{table.source}: has several columns that could be the sea; choose one of {choices} "
        "by adding :column=NAME to the file's name"
    )


def _quantity(
    table: TextTable, index: int, unit: str | None, notes: list[str]
) -> tuple[str, float]:
    unit = unit or table.units[index].strip("-")
    if not unit:
        if stray := _STRAY_UNIT.search(" ".join(table.preamble)):
            raise InputError(
                f"{table.source}: the unit of {table.label(index)} is ambiguous: it has none, but "
                f"a line above says {stray[1]}; add :unit={stray[1]} or :unit=m to the file's name"
            )
        name = plain_name(table.names[index])
        is_force = "force" in name or name in map(plain_name, _FORCES)
        what = (
            f"{table.label(index)} has no unit, and is"
            if table.has_header
            else "has no header, so it is"
        )
        reading = "force in newtons" if is_force else "elevation in metres"
        notes.append(
            f"{table.source}: {what} read as {reading}; "
            "if that is wrong, add its unit to the file's name, as in :unit=mm or :unit=kN"
        )
        return ("force" if is_force else "length"), 1.0
    for quantity in ("length", "force", "torque"):
        if size := unit_size(unit, quantity):
            return quantity, size
    raise InputError(
        f"{table.source}: the unit of {table.label(index)} is {unit!r}, which is no elevation or "
        "force; add :unit= and one of m, cm, mm, ft, in, N, kN, MN or Nm to the file's name"
    )


def _without_spikes(table: TextTable, index: int) -> np.ndarray:
    """A column's values. A marker for no value, or a number cut short, must not reach a shaft."""
    values = table.column(index)
    marked = np.isin(np.abs(values), _SENTINELS)
    if marked.all():
        return values
    distance = np.abs(values - np.median(values[~marked]))
    usual = np.quantile(distance[~marked], 0.99, method="lower")
    wild = distance > _SPIKE * usual
    for row in np.flatnonzero(wild & marked)[:1]:
        raise InputError(
            f"{table.where(row)}: {table.label(index)} is {values[row]:g}, a mark for a missing "
            "value; fill the gap"
        )
    neighbours = np.maximum(np.append(distance[1:], 0), np.append(0, distance[:-1]))
    for row in np.flatnonzero(wild & (distance > _SPIKE * neighbours) & (usual > 0))[:1]:
        raise InputError(
            f"{table.where(row)}: {table.label(index)} is {values[row]:g}, a lone spike over "
            f"{_SPIKE:g} times the rest; mend it, or check whether the file is truncated"
        )
    return values
