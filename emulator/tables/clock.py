"""A table's time column, and what can be wrong with one."""

import numpy as np

from emulator.errors import InputError
from emulator.tables.table import TextTable
from emulator.tables.units import UNITS, plain_name, unit_size

_NAMES = (
    *("time", "t", "elapsed time", "elapsed", "timestamp", "date time", "seconds", "sec", "tout"),
    *("zeit", "temps", "tiempo", "tempo", "tijd", "tid", "x value"),
)
#: One lost sample doubles a step.
_GAP_STEPS = 1.75
#: Seconds since 1970 reach this in the year 5138, and milliseconds passed it in 1973.
_EPOCH_MILLISECONDS = 1e11
#: A spreadsheet's day numbers for 1982 to 2064.
_SERIAL_DAYS = (30_000, 60_000)


def find_time(table: TextTable) -> int | None:
    """The column that a heading, a unit or timestamps mark as time."""
    numeric = table.numeric
    named = table.find(*_NAMES)
    if named is not None and (named in numeric or not table.stamps):
        return named
    likely = [i for i in numeric if "time" in plain_name(table.names[i])]
    likely += [i for i in numeric if unit_size(table.units[i], "time")]
    return next(iter([*sorted(table.stamps), *likely]), None)


def read_time(
    table: TextTable, index: int, unit: str | None = None, *, least_gap_s: float = 0.0
) -> np.ndarray:
    """A time column in seconds, rising and unbroken. A pause under `least_gap_s` is no gap."""
    time = table.column(index)
    if len(time) < 2:
        raise InputError(f"{table.source}: has one row of data; a time series needs at least two")
    unit = unit or table.units[index]
    size = unit_size(unit, "time") if unit not in ("", "-") else _unstated_size(table, index)
    if size is None:
        raise InputError(
            f"{table.source}: the unit of {table.label(index)} is {unit!r}; "
            f"time must be in {', '.join(UNITS['time'])}"
        )
    time_s = time * size
    steps_s = np.diff(time_s)
    for row in np.flatnonzero(steps_s <= 0)[:1]:
        if steps_s[row] == 0:
            problem = "duplicate time, the same as the row before; remove one of the two"
            if np.mean(steps_s == 0) > 0.2:
                problem = "duplicate time, as in many rows; save time with more digits"
        else:
            problem = f"time runs backward by {-steps_s[row]:.6g} s; put the rows in order"
        raise InputError(f"{table.where(row + 1)}: {problem}")
    # A variable-step solver's ordinary steps are no gaps.
    usual_s = np.quantile(steps_s, 0.9, method="lower")
    steady = usual_s < 1.2 * np.quantile(steps_s, 0.1)
    longest_s = max(usual_s * (_GAP_STEPS if steady else 3 * _GAP_STEPS), least_gap_s)
    for row in np.flatnonzero(steps_s > longest_s)[:1]:
        raise InputError(
            f"{table.where(row + 1)}: a gap of {steps_s[row]:.6g} s in time, where the usual step "
            f"is {usual_s:.6g} s; fill the gap, or cut the file there"
        )
    return time_s


def _unstated_size(table: TextTable, index: int) -> float:
    """Seconds, unless the values are those of a calendar."""
    first, last = table.values[[0, -1], index]
    if first > _EPOCH_MILLISECONDS:
        return 1e-3 ** np.ceil(np.log10(first / _EPOCH_MILLISECONDS) / 3)
    if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1] and 0 < last - first < 1:
        return UNITS["time"]["d"]
    return 1.0
