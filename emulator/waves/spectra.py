"""Wave spectra: the standard shapes, and tabulated ones."""

from dataclasses import dataclass

import numpy as np

from emulator.config.seas import PeriodKind

DEFAULT_GAMMA = 3.3

#: ω / ωp: close steps over the peak, then a tail long enough for m₂ to settle within 0.01 %.
_SHAPE_GRID = np.concatenate([np.arange(300, 3000) / 1000, np.geomspace(3, 100, 1200)])
#: Waves are played up to this multiple of the peak frequency; under 0.1 % of the variance is above.
_HIGHEST_PLAYED = 6.0


@dataclass(frozen=True)
class Spectrum:
    """A one-sided variance density: straight lines between its points, and zero beyond them."""

    omega_rad_s: np.ndarray
    density_m2_s_per_rad: np.ndarray
    #: Where synthesis stops.
    highest_rad_s: float

    @classmethod
    def tabulated(cls, omega_rad_s: np.ndarray, density_m2_s_per_rad: np.ndarray) -> "Spectrum":
        """A spectrum from a file, played up to where its variance ends."""
        whole = cls(omega_rad_s, density_m2_s_per_rad, float(omega_rad_s[-1]))
        below = whole.variance_below(omega_rad_s)
        last = np.searchsorted(below, below[-1] * (1 - 1e-5))
        return cls(omega_rad_s, density_m2_s_per_rad, float(omega_rad_s[last]))

    @property
    def variances_m2(self) -> np.ndarray:
        """Each point's share of the variance, by the trapezoidal rule."""
        steps = np.diff(self.omega_rad_s)
        return self.density_m2_s_per_rad * (np.append(steps, 0) + np.append(0, steps)) / 2

    @property
    def peak_rad_s(self) -> float:
        """The frequency of the greatest density, zero left aside."""
        waves = np.where(self.omega_rad_s > 0, self.density_m2_s_per_rad, -1)
        return float(self.omega_rad_s[np.argmax(waves)])

    def variance_below(self, omega_rad_s: np.ndarray) -> np.ndarray:
        """The integral of the density up to each frequency."""
        grid, density = self.omega_rad_s, self.density_m2_s_per_rad
        at_points = np.append(0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2))
        omega = np.clip(omega_rad_s, grid[0], grid[-1])
        left = np.searchsorted(grid, omega, side="right") - 1
        mean_density = (density[left] + np.interp(omega, grid, density)) / 2
        return at_points[left] + (omega - grid[left]) * mean_density


def jonswap(
    *, hs_m: float, period_s: float, period_kind: PeriodKind = "tp", gamma: float = DEFAULT_GAMMA
) -> Spectrum:
    """The JONSWAP spectrum with exactly this Hm0 and period. With γ = 1 it is Bretschneider's."""
    x = _SHAPE_GRID
    sigma = np.where(x <= 1, 0.07, 0.09)
    shape = x**-5 * np.exp(-1.25 * x**-4) * gamma ** np.exp(-((x - 1) ** 2) / (2 * sigma**2))
    m = {n: np.trapezoid(x**n * shape, x) for n in (-1, 0, 1, 2)}
    period_over_tp = {"tp": 1, "te": m[-1] / m[0], "tm": m[0] / m[1], "tz": np.sqrt(m[0] / m[2])}
    peak_rad_s = float(2 * np.pi * period_over_tp[period_kind] / period_s)
    density = shape * (hs_m / 4) ** 2 / (m[0] * peak_rad_s)
    return Spectrum(x * peak_rad_s, density, _HIGHEST_PLAYED * peak_rad_s)
