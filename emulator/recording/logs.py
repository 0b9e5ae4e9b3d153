"""Logs from other benches and other programs, as our own channels."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError, suggestion
from emulator.recording.channels import CHANNELS
from emulator.tables import TextTable, read_table
from emulator.tables.clock import find_time, read_time
from emulator.tables.formats import read_binary_tables, table_with
from emulator.tables.numbers import to_number
from emulator.tables.units import UNITS, is_unit, plain_name, unit_size

LARGEST_LOG_BYTES = 500_000_000
#: A controller that misses a few cycles has not left a gap.
LEAST_GAP_S = 0.1
#: Later times are dates, and are counted from the first row instead.
CALENDAR_S = 1e8

#: What else the main channels are commonly called. Their units must be stated.
_OBVIOUS = {
    "speed_rpm": (
        *("shaft speed", "speed", "omega", "rotational speed", "angular velocity"),
        *("motor speed", "generator speed", "rpm", "n", "drehzahl"),
    ),
    "shaft_torque_nm": ("shaft torque", "torque", "measured torque", "drehmoment"),
    "elevation_m": ("elevation", "wave elevation", "surface elevation", "eta", "wave"),
    "heave_m": ("heave", "position", "displacement", "z"),
    "velocity_m_s": ("velocity", "heave velocity", "v"),
    "excitation_force_n": ("excitation force", "excitation", "wave force", "f exc", "f ex"),
    "pto_force_n": ("pto force", "f pto", "force", "cable tension", "tension"),
}
_QUANTITIES = {
    "rpm": "rate",
    "N m": "torque",
    "m": "length",
    "m/s": "velocity",
    "N": "force",
    "V": "voltage",
    "W": "power",
    "degC": "temperature",
}
#: A pitching device's full-scale channels hold these, in SI.
_PITCH = {
    "heave_m": "angle",
    "velocity_m_s": "rate",
    "excitation_force_n": "torque",
    "pto_force_n": "torque",
}


class _Source(NamedTuple):
    """Where a channel comes from."""

    table: TextTable
    column: int
    unit: str
    sign: float = 1.0


def read_log(
    path: str | Path, mapping: Mapping[str, str] | Iterable[str] = (), *, first: str = "speed_rpm"
) -> dict[str, np.ndarray]:
    """`time_s` and every channel found in a CSV, xlsx, MATLAB or TDMS file, in our units.

    `mapping` holds entries such as `speed_rpm=Omega:rad/s`: a channel, a column by name or by
    number from 1, and its unit unless the file states it. A `-` before the column reverses its
    sign, a number for the unit is a factor, and an empty column leaves the channel out.
    `time_s=200Hz` stands in for a time column. Columns with our own channel names, or with obvious
    ones, need no entry. Where no column is known, the error asks for the channel `first`.
    Values stay at the file's own scale.
    """
    wanted = _entries(mapping)
    tables = read_binary_tables(Path(path), LARGEST_LOG_BYTES) or [
        read_table(path, LARGEST_LOG_BYTES)
    ]
    time_entry = wanted.pop("time_s", "")
    sources = {name: _mapped(tables, entry) for name, entry in wanted.items() if entry}
    for own_names_only in (True, False):
        for name in [name for name in CHANNELS if name not in (*wanted, *sources, "time_s")]:
            if source := _recognised(tables, name, sources.values(), own_names_only):
                sources[name] = source
    if not sources:
        headings = ", ".join([t.label(i) for t in tables for i in t.numeric][:30])
        raise InputError(
            f"{path}: no column is known to be {first}; map one, as in "
            f"{first}=COLUMN:{CHANNELS[first].unit.replace(' ', '')}. The columns are {headings}"
        )
    return _on_one_clock(sources, time_entry)


def _entries(mapping: Mapping[str, str] | Iterable[str]) -> dict[str, str]:
    if isinstance(mapping, Mapping):
        mapping = [f"{name}={entry}" for name, entry in mapping.items()]
    entries = {}
    for text in mapping:
        name, equals, entry = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"mapping {text}: write it like speed_rpm=Omega:rad/s")
        if name.lower() not in CHANNELS:
            raise InputError(
                f"mapping {text}: no channel is called {name}; {suggestion(name, CHANNELS)}"
            )
        entries[name.lower()] = entry
    return entries


def _mapped(tables: list[TextTable], entry: str) -> _Source:
    column, colon, unit = entry.rpartition(":")
    if not colon or any(entry in table.headings for table in tables):
        column, unit = entry, ""
    sign = -1.0 if column.startswith("-") else 1.0
    table = table_with(tables, column.removeprefix("-"))
    index = table.choose(column.removeprefix("-"))
    return _Source(table, index, unit.strip() or _stated_unit(table, index), sign)


def _stated_unit(table: TextTable, index: int) -> str:
    unit = table.units[index]
    return "rpm" if not unit and plain_name(table.names[index]) == "rpm" else unit


def _recognised(
    tables: list[TextTable], name: str, taken: Iterable[_Source], own_names_only: bool
) -> _Source | None:
    unit, taken = CHANNELS[name].unit, list(taken)
    for table in tables:
        free = [
            i for i in table.numeric if not any(s.table is table and s.column == i for s in taken)
        ]
        if own_names_only:
            for index in free:
                # A struct's field and a TDMS channel have their group in front.
                heading = table.headings[index]
                leaf = heading.rpartition(
                    "." if table.line_word == "row" and "." in heading else "/"
                )[2]
                whole = np.isfinite(table.values[:, index]).all()
                if plain_name(name) in map(plain_name, (heading, leaf)) and (
                    whole or name in _OBVIOUS
                ):
                    return _Source(table, index, table.units[index] or unit)
            continue
        for alias in map(plain_name, _OBVIOUS.get(name, ())):
            for index in (i for i in free if plain_name(table.names[i]) == alias):
                stated = _stated_unit(table, index)
                # A lone letter means too many things to count without its unit.
                if unit_size(stated, _QUANTITIES[unit]) or (len(alias) > 1 and not is_unit(stated)):
                    return _Source(table, index, stated)
    return None


def _factor(name: str, source: _Source) -> float:
    """Our unit per the column's."""
    own = CHANNELS[name].unit
    if own not in _QUANTITIES:
        return 1.0
    quantity = _QUANTITIES[own]
    if size := unit_size(source.unit, quantity):
        return size / (unit_size(own, quantity) or 1.0)
    if factor := to_number(source.unit) or (
        name in _PITCH and unit_size(source.unit, _PITCH[name])
    ):
        return factor
    label = source.table.label(source.column)
    found = f"is {source.unit!r}" if source.unit else "is not stated, so it is ambiguous"
    raise InputError(
        f"{source.table.source}: the unit of {label} {found}; map it as {name}={label}:UNIT with "
        f"one of {', '.join(UNITS[quantity])}, or leave it out with {name}="
    )


def _clock(table: TextTable, entry: str) -> np.ndarray:
    if entry.lower().endswith("hz") and (rate_hz := to_number(entry[:-2]) or 0) > 0:
        return np.arange(len(table.values)) / rate_hz
    if entry:
        _, index, unit, _ = _mapped([table], entry)
    elif (found := find_time(table)) is not None:
        index, unit = found, ""
    elif not table.names[first := table.numeric[0]] and np.all(
        np.diff(table.values[:, first]) >= 0
    ):
        index, unit = first, ""
        if table.has_header and np.all(np.diff(table.values[:, first]) == 1):
            raise _no_time(table)  # an unnamed column of row numbers
    else:
        raise _no_time(table)
    time_s = read_time(table, index, unit, least_gap_s=LEAST_GAP_S)
    return time_s - time_s[0] if index in table.stamps or time_s[0] > CALENDAR_S else time_s


def _no_time(table: TextTable) -> InputError:
    return InputError(
        f"{table.source}: no column is known to be time; map one, as in time_s=COLUMN:s, "
        "or give the sample rate, as in time_s=200Hz"
    )


def _on_one_clock(sources: dict[str, _Source], time_entry: str) -> dict[str, np.ndarray]:
    """Channels logged at other rates are interpolated to the fastest, where all overlap."""
    tables = {id(source.table): source.table for source in sources.values()}
    clocks = {key: _clock(table, time_entry) for key, table in tables.items()}
    time_s = max(clocks.values(), key=len)
    start_s, end_s = max(c[0] for c in clocks.values()), min(c[-1] for c in clocks.values())
    time_s = time_s[(time_s >= start_s) & (time_s <= end_s)]
    log = {"time_s": time_s}
    for name, source in sources.items():
        if len(time_s) < 2:
            raise InputError(f"{source.table.source}: its channels do not overlap in time")
        values = source.sign * _factor(name, source) * source.table.column(source.column)
        log[name] = (
            np.interp(time_s, clocks[id(source.table)], values) if len(clocks) > 1 else values
        )
    return log
