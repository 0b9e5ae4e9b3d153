"""Spectral moments, periods and energy flux."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.errors import InputError

GRAVITY_M_S2 = 9.81
SEA_WATER_KG_M3 = 1025.0


@dataclass(frozen=True)
class Statistics:
    """A sea's own values. With no waves there are no periods, and they are NaN."""

    hm0_m: float
    #: m₋₁/m₀, the peak, m₀/m₁ and √(m₀/m₂).
    te_s: float
    tp_s: float
    tm_s: float
    tz_s: float
    energy_flux_w_per_m: float
    #: mₙ = ∫ fⁿ S(f) df with f in Hz, for n from −1 to 2.
    moments: dict[int, float]


def wave_number(omega_rad_s: np.ndarray, depth_m: float, g: float = GRAVITY_M_S2) -> np.ndarray:
    """κ in ω² = g κ tanh(κh), rad/m, for ω > 0."""
    deep = omega_rad_s**2 / g
    if math.isinf(depth_m):
        return deep
    target = deep * depth_m
    # Eckart's estimate is within 5 %, so Newton's method reaches rounding error in four steps.
    kh = target / np.sqrt(np.tanh(target))
    for _ in range(4):
        tanh = np.tanh(kh)
        kh -= (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return kh / depth_m


def group_velocity(omega_rad_s: np.ndarray, depth_m: float, g: float = GRAVITY_M_S2) -> np.ndarray:
    """The speed of wave energy, m/s, for ω > 0."""
    kappa = wave_number(omega_rad_s, depth_m, g)
    twice_kh = np.minimum(2 * kappa * depth_m, 100.0)
    return omega_rad_s / kappa * (1 + twice_kh / np.sinh(twice_kh)) / 2


def statistics_of(
    omega_rad_s: np.ndarray,
    variances_m2: np.ndarray,
    peak_rad_s: float,
    depth_m: float | None,
    rho: float | None,
) -> Statistics:
    """The statistics of waves with these variances. No depth means deep water; no ρ, sea water."""
    depth_m = math.inf if depth_m is None else depth_m
    rho = SEA_WATER_KG_M3 if rho is None else rho
    if not depth_m >= 1e-3:
        raise InputError(f"depth is {depth_m:g} m; give one above zero, or none for deep water")
    if not 100 <= rho <= 20_000:
        raise InputError(f"rho is {rho:g}; give it in kg/m³, such as 1025 for sea water")
    waves = omega_rad_s > 1e-9
    omega, variances = omega_rad_s[waves], variances_m2[waves]
    m = {n: float(np.sum((omega / (2 * np.pi)) ** n * variances)) for n in (-1, 1, 2)}
    m[0] = float(np.sum(variances_m2))
    moments = dict(sorted(m.items()))
    if m[2] == 0:
        nan = math.nan
        return Statistics(4 * math.sqrt(m[0]), nan, nan, nan, nan, 0.0, moments)
    flux = rho * GRAVITY_M_S2 * np.sum(group_velocity(omega, depth_m) * variances)
    return Statistics(
        hm0_m=4 * math.sqrt(m[0]),
        te_s=m[-1] / m[0],
        tp_s=2 * math.pi / peak_rad_s,
        tm_s=m[0] / m[1],
        tz_s=math.sqrt(m[0] / m[2]),
        energy_flux_w_per_m=float(flux),
        moments=moments,
    )
