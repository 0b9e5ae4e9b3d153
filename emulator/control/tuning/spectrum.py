"""The spectrum of the force that a sea puts on a floater."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.hydro.floater import Floater
from emulator.waves.kinds import Calm, Recorded, Regular, Sea
from emulator.waves.response import Response
from emulator.waves.synthesis import periodogram

#: Lines 0.1 % apart, which resolves the resonance of a floater with 0.1 % of critical damping.
_LINES = 2500
#: The share of the variance left off at each end.
_NEGLECTED = 1e-7


@dataclass(frozen=True)
class ForceSpectrum:
    """The excitation force as lines, each with its variance. A calm sea has none."""

    omega_rad_s: np.ndarray
    variances_n2: np.ndarray
    #: NaN where there is no force.
    peak_rad_s: float


def force_spectrum(floater: Floater, sea: Sea) -> ForceSpectrum:
    """The spectrum's own values, not a realisation's. A sea outside the table is refused."""
    if isinstance(sea, Calm):
        return ForceSpectrum(np.empty(0), np.empty(0), math.nan)
    if isinstance(sea, Recorded):
        return _of_series(floater, sea)
    response = Response(floater.coefficients.omega_rad_s, floater.coefficients.excitation_n_per_m)
    if isinstance(sea, Regular):
        omega, density, widths = np.array([math.tau / sea.period_s]), sea.height_m**2 / 8, 1.0
    else:
        grid, given = sea.spectrum()
        first, last = _band(given * np.gradient(grid))
        lowest = max(grid[max(first - 1, 0)], 1e-3 * grid[last])
        omega = np.geomspace(lowest, grid[min(last + 1, len(grid) - 1)], _LINES)
        density, widths = np.interp(omega, grid, given), np.gradient(omega)
    response.check_range(sea.name, omega, np.atleast_1d(density * widths))
    force_density = density * np.abs(response.at(omega)) ** 2
    peak_rad_s = float(omega[force_density.argmax()]) if force_density.any() else math.nan
    return ForceSpectrum(omega, force_density * widths, peak_rad_s)


def _band(variances: np.ndarray) -> np.ndarray:
    """The first and the last line that matter."""
    below = np.cumsum(variances)
    return np.searchsorted(below, below[-1] * np.array([_NEGLECTED, 1 - _NEGLECTED]))


def _of_series(floater: Floater, sea: Recorded) -> ForceSpectrum:
    series = floater.excitation(sea, sea.length_s)
    omega, variances = periodogram(series.force_n, series.dt_s)
    if not variances.any():
        return ForceSpectrum(np.empty(0), np.empty(0), math.nan)
    first, last = _band(variances)
    edges = np.geomspace(omega[first], omega[last] * 1.001, _LINES + 1)
    binned = np.histogram(omega, edges, weights=variances)[0]
    moments = np.histogram(omega, edges, weights=variances * omega)[0]
    filled = binned > _NEGLECTED * binned.max()
    # One line of a periodogram says little; the peak is found as that of a recorded wave is.
    period_s = Recorded(name="", dt_s=series.dt_s, elevation_m=series.force_n).statistics().tp_s
    return ForceSpectrum(moments[filled] / binned[filled], binned[filled], math.tau / period_s)
