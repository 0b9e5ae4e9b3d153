"""A hydrodynamic table's excitation response, at the frequencies of a sea."""

from dataclasses import dataclass

import numpy as np

from emulator.errors import InputError

#: Shares of a sea's variance outside the table at which it is refused, and at which it is noted.
MOST_OUTSIDE = 0.05
NOTED_OUTSIDE = 0.01


@dataclass(frozen=True)
class Response:
    """Force per metre of wave amplitude, exp(+iωt), on a rising grid."""

    omega_rad_s: np.ndarray
    excitation_n_per_m: np.ndarray

    def at(self, omega_rad_s: np.ndarray) -> np.ndarray:
        """Cubic between the table's points, zero above them, and tending to real below them.

        A long wave lifts a floater by its stiffness, and a very short one does not move it.
        """
        grid, values = self.omega_rad_s, self.excitation_n_per_m
        slopes = np.gradient(values, grid)
        omega = np.clip(omega_rad_s, grid[0], grid[-1])
        left = np.minimum(np.searchsorted(grid, omega, side="right") - 1, len(grid) - 2)
        step = grid[left + 1] - grid[left]
        u = (omega - grid[left]) / step
        rise = values[left + 1] - values[left]
        bow = (1 - u) * (slopes[left] * step - rise) - u * (slopes[left + 1] * step - rise)
        response = np.where(
            self._above(omega_rad_s), 0, values[left] + u * rise + u * (1 - u) * bow
        )
        if grid[0] > 0:
            response.imag *= np.minimum(omega_rad_s / grid[0], 1)
        return response

    def _above(self, omega_rad_s: np.ndarray) -> np.ndarray:
        # Files round their frequencies.
        return omega_rad_s > self.omega_rad_s[-1] * (1 + 1e-5)

    def check_range(
        self, name: str, omega_rad_s: np.ndarray, variances_m2: np.ndarray
    ) -> tuple[str, ...]:
        """Refuse a sea too far outside the table; return a note on one that nearly is."""
        low, high = self.omega_rad_s[[0, -1]]
        outside = (omega_rad_s < low * (1 - 1e-5)) | self._above(omega_rad_s)
        total = variances_m2.sum()
        share = variances_m2[outside].sum() / total if total else 0.0
        finding = (
            f"{name}: {100 * share:.3g} % of the sea's variance is outside the hydrodynamic "
            f"table's frequency range, {low:.3g} to {high:.3g} rad/s "
            f"(periods from {2 * np.pi / high:.3g} s)"
        )
        if share > MOST_OUTSIDE:
            raise InputError(
                f"{finding}, and the limit is {100 * MOST_OUTSIDE:g} %; extend the table, "
                "or check that the sea is at full scale"
            )
        if share > NOTED_OUTSIDE:
            return (f"{finding}; waves above that range give no force",)
        return ()


#: For the elevation alone.
NO_FLOATER = Response(np.array([0.0, 1e9]), np.zeros(2, complex))
