"""A spectrum from a table of frequency and density."""

import numpy as np

from emulator.errors import InputError
from emulator.tables import TextTable
from emulator.tables.clock import find_time
from emulator.tables.units import plain_name, plain_unit, unit_size
from emulator.waves.spectra import Spectrum

#: Names of the frequency column, with the unit that each implies.
_FREQUENCIES = {
    **dict.fromkeys(("omega", "w", "ω", "angular frequency", "circular frequency"), "rad/s"),
    **dict.fromkeys(("f", "hz"), "Hz"),
    **dict.fromkeys(("frequency", "freq", "frequencies", "wave frequency", "frequenz"), ""),
    **dict.fromkeys(("period", "wave period"), "s"),
}
_DENSITIES = (
    "density",
    "spectral density",
    "spectrum",
    "s",
    "s(f)",
    "s(w)",
    "s(omega)",
    "psd",
    "e",
    "energy",
)
_HIGHEST_RAD_S = 1e4


def _frequency_column(table: TextTable) -> int | None:
    named = table.find(*_FREQUENCIES)
    by_unit = (i for i in table.numeric if plain_unit(table.units[i]) in ("hz", "rad/s"))
    return next(by_unit, None) if named is None else named


def is_spectrum(table: TextTable, unit: str | None) -> bool:
    """Whether a table is a spectrum and not a time series."""
    if unit:
        return plain_unit(unit) in ("hz", "rad/s")
    if find_time(table) is not None:
        return any(unit_size(unit, "density") for unit in table.units)
    if _frequency_column(table) is not None or "spectr" in table.headings[0].lower():
        return True
    if len(table.numeric) < 2 or table.find("elevation", "eta", "force") is not None:
        return False
    # Waves go below zero, and a record of them runs past any frequency.
    first, second = (table.values[:, index] for index in table.numeric[:2])
    return bool(
        np.nanmax(first) < 30 and np.nanmin(second) >= 0 and np.nanmax(second) > np.nanmin(second)
    )


def read_spectrum(
    table: TextTable, column: str | None, unit: str | None, *, default_unit: str = ""
) -> tuple[Spectrum, list[str]]:
    """The spectrum at the file's own scale, and notes. `unit` is that of the frequencies."""
    frequency = _frequency_column(table)
    frequency = table.numeric[0] if frequency is None else frequency
    density = _density_column(table, frequency, column)
    unit = unit or _frequency_unit(table, frequency, density) or default_unit
    size = unit_size(unit, "rate") if plain_unit(unit) in ("hz", "rad/s") else None
    if size is None and plain_unit(unit) != "s":
        found = f"is {unit!r}" if unit else "is ambiguous"
        raise InputError(
            f"{table.source}: looks like a spectrum, and the unit of {table.label(frequency)} "
            f"{found}; add :unit=Hz or :unit=rad/s to the file's name "
            "(or :unit=m if it is a series of elevations)"
        )
    x, values = table.column(frequency), table.column(density)
    for row in np.flatnonzero((x < 0) | (values < 0))[:1]:
        raise InputError(f"{table.where(row)}: a frequency or a density is negative; mend it")
    # WEC-Sim pads its spectra with rows of zeros; a first row at zero is a true point.
    rows = np.flatnonzero((x > 1e-9) | ((np.arange(len(x)) == 0) & (size is not None)))
    omega = x[rows] * size if size else 2 * np.pi / x[rows]
    _check_order(table, rows, omega)
    order = np.argsort(omega)
    spectrum = omega[order], values[rows][order] * _density_size(table, density, size)
    if not spectrum[1][spectrum[0] > 0].any():
        raise InputError(f"{table.source}: every density is zero; for no waves, give calm")
    notes = []
    if table.find("phase") is not None or (not table.has_header and len(table.numeric) == 3):
        notes.append(
            f"{table.source}: its phases are not used, since so few frequencies would repeat "
            "within a run; the seed sets the phases"
        )
    return Spectrum.tabulated(*spectrum), notes


def _density_column(table: TextTable, frequency: int, column: str | None) -> int:
    if column:
        return table.choose(column)
    others = [index for index in table.numeric if index != frequency]
    by_unit = [index for index in others if unit_size(table.units[index], "density")]
    named = table.find(*_DENSITIES)
    candidates = by_unit or ([] if named is None else [named])
    candidates = candidates or [
        i for i in others if table.names[i] and "phase" not in table.names[i].lower()
    ]
    candidates = candidates or others[: 1 if len(others) <= 2 else None]
    if len(candidates) != 1:
        names = ", ".join(map(table.label, candidates[:12])) or "none"
        raise InputError(
            f"{table.source}: a spectrum needs one column of densities, and this has {names}; "
            "add :column=NAME to the file's name"
        )
    if "amp" in plain_name(table.names[candidates[0]]):
        raise InputError(f"{table.source}: holds amplitudes; give variance densities, in m²/Hz")
    return candidates[0]


def _frequency_unit(table: TextTable, frequency: int, density: int) -> str:
    implied = {plain_name(name): unit for name, unit in _FREQUENCIES.items()}
    by_density = {"m2/hz": "Hz", "m2s/rad": "rad/s"}.get(plain_unit(table.units[density]), "")
    return table.units[frequency] or implied.get(plain_name(table.names[frequency])) or by_density


def _density_size(table: TextTable, density: int, frequency_size: float | None) -> float:
    """With no unit, or m²·s, a density is per unit of the file's own frequency."""
    unit = table.units[density]
    if size := unit_size(unit, "density"):
        return size
    if frequency_size and plain_unit(unit) in ("", "-", "m2s"):
        return 1 / frequency_size
    raise InputError(
        f"{table.source}: the unit of {table.label(density)} is ambiguous ({unit or 'none'}); "
        "head the column [m2/Hz] or [m2 s/rad]"
    )


def _check_order(table: TextTable, rows: np.ndarray, omega: np.ndarray) -> None:
    if len(rows) < 3:
        raise InputError(f"{table.source}: has {len(rows)} frequencies; a spectrum needs 3 or more")
    for row in np.flatnonzero(omega > _HIGHEST_RAD_S)[:1]:
        raise InputError(f"{table.where(rows[row])}: {omega[row]:g} rad/s is no wave frequency")
    steps = np.diff(omega)
    for row in np.flatnonzero(steps * np.sign(np.median(steps)) <= 0)[:1]:
        fault = "a duplicate frequency" if steps[row] == 0 else "a frequency out of order"
        raise InputError(f"{table.where(rows[row + 1])}: {fault}; mend or remove the row")
