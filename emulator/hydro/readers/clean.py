"""What every reader's result goes through: sorting, limits, and no NaN left behind."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.readers.request import Request

FEWEST_ROWS, MOST_ROWS = 4, 100_000
_SLOWEST_RAD_S, _FASTEST_RAD_S = 1e-6, 1e4
_SMALLEST, _LARGEST = 1e-15, 1e15
#: What a file may state: (words, least, most). NaN counts as not stated.
_RANGES = {
    "rho": ("the water density", 500, 2000),
    "g": ("gravity", 9, 11),
    "depth": ("the water depth", 1e-3, math.inf),
    "added_mass_inf_kg": ("m∞", -_LARGEST, _LARGEST),
    "stiffness_n_per_m": ("the stiffness", 0, _LARGEST),
    "volume_m3": ("the volume", 0, _LARGEST),
    "mass_kg": ("the mass", _SMALLEST, _LARGEST),
}


def _hydrostatics(table: Coefficients) -> Coefficients:
    """A mesh that is open below, as on the sea bed, gives a negative waterplane or volume."""
    rounding_n_per_m = 1e-3 * np.abs(table.excitation_n_per_m).max()
    if -rounding_n_per_m < (table.stiffness_n_per_m or 0) < 0:
        table = replace(table, stiffness_n_per_m=0.0)  # a submerged body has no waterplane
    for name, key in (("stiffness_n_per_m", "stiffness_n_per_m"), ("volume_m3", "mass_kg")):
        if (value := getattr(table, name) or 0) < 0:
            text = (
                f"{_RANGES[name][0]} is {value:.6g}, below zero, and is not used; a rig file "
                f"must give wec.{key}"
            )
            unknown: dict[str, Any] = {name: None}
            table = replace(table, **unknown).noting(Finding("hydrostatics", text))
    return table


def _scalars(table: Coefficients) -> Coefficients:
    values: dict[str, Any] = {}
    for name, (words, least, most) in _RANGES.items():
        value = getattr(table, name)
        value = None if value is None or math.isnan(value) else float(value)
        if value is not None and not least <= value <= most:
            raise InputError(
                f"{table.source}: {words} is {value:g}, outside {least:g} to {most:g}; "
                "the file must be in SI units"
            )
        values[name] = value
    return replace(table, **values)


def _rows(table: Coefficients) -> Coefficients:
    source, omega = table.source, np.asarray(table.omega_rad_s, float)
    columns = (table.added_mass_kg, table.damping_n_s_per_m, table.excitation_n_per_m)
    if any(np.shape(column) != omega.shape for column in columns) or np.any(omega < 0):
        raise InputError(f"{source}: the frequencies are negative, or do not match the values")
    if len(omega) > MOST_ROWS:
        raise InputError(
            f"{source}: {len(omega):,} frequencies are over the limit of {MOST_ROWS:,}"
        )
    values = np.array(columns, complex)
    if table.added_mass_inf_kg is None and np.isinf(omega).any():
        table = replace(table, added_mass_inf_kg=values[0, omega == math.inf][0].real)
    waves = (omega != 0) & (omega != math.inf)
    kept = waves & np.isfinite(omega) & np.isfinite(values).all(axis=0)
    if lost := int(waves.sum() - kept.sum()):
        text = f"{lost} of {waves.sum()} frequencies hold NaN or infinity, and are left out"
        gaps = tuple((float(w), float(w)) for w in omega[waves & ~kept & np.isfinite(omega)][:200])
        table = table.noting(Finding("missing", text, bands_rad_s=gaps))
    order = np.flatnonzero(kept)[np.argsort(omega[kept], kind="stable")]
    omega, values = omega[order], values[:, order]
    repeats = np.flatnonzero(np.diff(omega) <= 1e-7 * omega[1:])
    for row in repeats:
        if not np.allclose(values[:, row], values[:, row + 1], rtol=1e-3, atol=0):
            raise InputError(
                f"{source}: {omega[row]:.6g} rad/s comes twice, with different values; keep one"
            )
    omega, values = np.delete(omega, repeats), np.delete(values, repeats, axis=1)
    if len(omega) < FEWEST_ROWS:
        raise InputError(
            f"{source}: holds {len(omega)} usable frequencies; the fit needs at least "
            f"{FEWEST_ROWS}, and 30 or more across the wave band to be good"
        )
    sizes = np.abs(values).max(axis=1)
    plausible = np.all((sizes == 0) | ((sizes > _SMALLEST) & (sizes < _LARGEST)))
    if not plausible or omega[0] < _SLOWEST_RAD_S or omega[-1] > _FASTEST_RAD_S:
        raise InputError(
            f"{source}: values up to {sizes.max():.3g}, at {omega[0]:.3g} to {omega[-1]:.3g} "
            "rad/s, fit no floating body; check the units, and the file for damage"
        )
    return replace(
        table,
        omega_rad_s=omega,
        added_mass_kg=values[0].real.copy(),
        damping_n_s_per_m=values[1].real.copy(),
        excitation_n_per_m=values[2].copy(),
    )


def _with_request(table: Coefficients, request: Request) -> Coefficients:
    if request.rho is not None:
        if table.rho is not None and not math.isclose(table.rho, request.rho):
            text = f"scaled from the file's water density, {table.rho:g}, to {request.rho:g} kg/m³"
            table = table.noting(Finding("density", text, warning=False))
        table = table.in_water_of(request.rho)
    for words, own, given in (
        ("gravity", table.g, request.g),
        ("depth", table.depth, request.depth_m),
    ):
        if own and given and not math.isclose(own, given, rel_tol=0.01):
            text = f"the coefficients hold for a {words} of {own:g}, not for the {given:g} given"
            table = table.noting(Finding("setting", text))
    return replace(table, g=table.g or request.g, depth=table.depth or request.depth_m)


def cleaned(table: Coefficients, request: Request) -> Coefficients:
    """A reader's raw result, made to keep the promises of `Coefficients`."""
    return _with_request(_scalars(_hydrostatics(_rows(table))), request)
