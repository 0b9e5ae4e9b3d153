"""The buoy's hydrodynamic coefficients, by submergence and frequency.

Unlike the rest of the program, these keep the solver's exp(−iωt) phases, as the original does.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Self

import numpy as np

from emulator.coerbuoy.water import SUBMERGENCES_M, frequency_bins
from emulator.errors import InputError
from emulator.tables import read_table

OMEGA_RAD_S = np.arange(1, 33) / 10
#: The row of submergence 0.
AT_REST = len(SUBMERGENCES_M) // 2
#: 1 is surge and 3 is heave.
COLUMNS = (
    *("submergence_m", "omega_rad_s"),
    *("X1_abs_N_m", "X1_phase_rad", "X3_abs_N_m", "X3_phase_rad"),
    *("A11_kg", "B11_Ns_m", "A33_kg", "B33_Ns_m"),
)
BUNDLED = "bundled (Capytaine)"


@dataclass(frozen=True, eq=False)
class Direction:
    """The coefficients of surge or of heave, with a row for each submergence."""

    excitation_n_per_m: np.ndarray
    phase_rad: np.ndarray
    added_mass_kg: np.ndarray
    damping_n_s_per_m: np.ndarray

    @property
    def short_wave_added_mass_kg(self) -> np.ndarray:
        """The value at the highest frequency, which the original takes for the infinite one."""
        return self.added_mass_kg[:, -1]

    def excitation(self, omega_rad_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Magnitude and phase, each linear in frequency, with the phase not unwrapped."""
        below = np.clip(np.searchsorted(OMEGA_RAD_S, omega_rad_s) - 1, 0, len(OMEGA_RAD_S) - 2)
        share = (omega_rad_s - OMEGA_RAD_S[below]) / np.diff(OMEGA_RAD_S)[below]
        magnitude, phase = (
            table[:, below] * (1 - share) + table[:, below + 1] * share
            for table in (self.excitation_n_per_m, self.phase_rad)
        )
        return magnitude, phase

    def bins(self, omega_rad_s: np.ndarray) -> np.ndarray:
        """What the water's kernels need, on the harmonics of `omega_rad_s[0]`."""
        return frequency_bins(omega_rad_s, *self.excitation(omega_rad_s))


@dataclass(frozen=True, eq=False)
class HydroTables:
    name: str
    surge: Direction
    heave: Direction

    @classmethod
    def from_rows(cls, rows: np.ndarray, name: str) -> Self:
        """From rows of `COLUMNS`, in any order."""
        grid = np.array([(d, omega) for d in SUBMERGENCES_M for omega in OMEGA_RAD_S])
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        if len(rows) != len(grid) or not np.allclose(rows[:, :2], grid, atol=1e-4):
            raise InputError(
                f"{name}: its {len(rows)} rows are not the model's grid; give one row for each "
                "submergence -4, -3.5 ... 4 m and each frequency 0.1, 0.2 ... 3.2 rad/s"
            )
        x1, phase1, x3, phase3, a11, b11, a33, b33 = rows.T[2:].reshape(8, len(SUBMERGENCES_M), -1)
        if min(x3[AT_REST].min(), b33[AT_REST].min()) <= 0:
            raise InputError(
                f"{name}: X3_abs_N_m and B33_Ns_m must be above 0 at submergence 0; check the file"
            )
        return cls(name, Direction(x1, phase1, a11, b11), Direction(x3, phase3, a33, b33))


def load_tables(path: str | Path | None = None) -> HydroTables:
    """The bundled tables, or a file with the same columns."""
    return _bundled() if path is None else _read(Path(path), str(path))


@cache
def _bundled() -> HydroTables:
    return _read(Path(str(resources.files("rig_config"))) / "coerbuoy" / "hydro.csv", BUNDLED)


def _read(path: Path, name: str) -> HydroTables:
    table = read_table(path)
    columns = [table.column(table.choose(column)) for column in COLUMNS]
    return HydroTables.from_rows(np.column_stack(columns), name)
