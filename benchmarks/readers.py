"""Reading a hydrodynamic file ten times the usual size, against reading one of the usual size."""

import tempfile
import timeit
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.table import Row
from emulator.config.rig import load_rig
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.readers import read_hydro
from emulator.hydro.study import study
from tests.hydro.bem_files import RHO, WRITERS

USUAL_FREQUENCIES = 400
MOST_RATIO = 13


def _buoy(frequencies: int) -> Coefficients:
    table = read_hydro(str(load_rig().wec.hydro))
    omega = np.linspace(*table.omega_rad_s[[0, -1]], frequencies)
    columns = ("added_mass_kg", "damping_n_s_per_m", "excitation_n_per_m")
    values = {name: np.interp(omega, table.omega_rad_s, getattr(table, name)) for name in columns}
    return replace(
        table, omega_rad_s=omega, added_mass_inf_kg=13435.0, stiffness_n_per_m=152893.0, **values
    )


def _best_s(job: Callable[[], object]) -> float:
    return min(timeit.repeat(job, number=1, repeat=5))


def _row(what: str, usual_s: float, large_s: float) -> Row:
    ratio = large_s / usual_s
    return Row(
        f"{what}, {10 * USUAL_FREQUENCIES} frequencies",
        f"{1e3 * large_s:.0f} ms, {ratio:.1f} ×",
        f"{USUAL_FREQUENCIES} frequencies: {1e3 * usual_s:.0f} ms",
        f"≤ {MOST_RATIO} ×",
        ratio <= MOST_RATIO,
    )


def _reading_s(write: Callable[..., Path], table: Coefficients) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), [table, table])
        return _best_s(lambda: read_hydro(path, rho=RHO))


def measure() -> list[Row]:
    usual, large = _buoy(USUAL_FREQUENCIES), _buoy(10 * USUAL_FREQUENCIES)
    rows = [
        _row(f"read {write.__name__}", _reading_s(write, usual), _reading_s(write, large))
        for write in WRITERS
    ]
    return [
        *rows,
        _row("check and fit", _best_s(lambda: study(usual)), _best_s(lambda: study(large))),
    ]
