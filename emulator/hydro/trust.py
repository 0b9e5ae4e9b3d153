"""Which rows of a table the radiation fit can rely on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emulator.hydro.coefficients import Coefficients

#: A spike lies this far, as a share of the peak damping, off its neighbours' curve.
_SPIKE = 0.02
#: It must also be this large against the change across it, or it is a bend on a coarse grid.
_ABRUPT = 0.15
#: Rows next to a spike belong to it for as long as they lie this far off.
_SKIRT = 0.004
#: Damping this far below zero, as a share of the peak, is more than rounding.
_NEGATIVE = 0.002
#: A physical peak keeps B / |X|² within this factor of its value on either side.
_HASKIND_FACTOR = 1.1
#: The wave band ends where the damping has fallen for good below this share of its peak.
_BAND_END = 0.04
_FEWEST_FOR_SPIKES = 12


class Trust(NamedTuple):
    """Masks over the rows of a table, and the peak of its damping with spikes left out."""

    irregular: np.ndarray
    resonant: np.ndarray
    negative: np.ndarray
    in_band: np.ndarray
    peak_damping_n_s_per_m: float


def runs(mask: np.ndarray) -> list[slice]:
    """The stretches in which `mask` is true."""
    edges = np.flatnonzero(np.diff(np.r_[0, mask, 0]))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _running_median(values: np.ndarray, half_width: int) -> np.ndarray:
    padded = np.pad(values, half_width, mode="edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * half_width + 1), axis=1)


def _roughness(omega: np.ndarray, values: np.ndarray, reach: int) -> np.ndarray:
    """How far each value lies from the cubic through two rows on each side, `reach` rows apart."""
    centre = np.arange(2 * reach, len(omega) - 2 * reach)
    around = [centre + step * reach for step in (-2, -1, 1, 2)]
    curve = np.zeros(len(centre), complex)
    for rows in around:
        others = [omega[other] for other in around if other is not rows]
        factors = [(omega[centre] - other) / (omega[rows] - other) for other in others]
        curve += values[rows] * np.prod(factors, axis=0)
    return np.pad(np.abs(values[centre] - curve), 2 * reach)


def _follows_excitation(table: Coefficients, rows: slice) -> bool:
    """Haskind's relation ties B to |X|² through a real resonance, but not through a BEM fault."""
    wider = slice(max(rows.start - 1, 0), rows.stop + 1)
    omega, damping = table.omega_rad_s[wider], table.damping_n_s_per_m[wider]
    expected = omega**3 * np.abs(table.excitation_n_per_m[wider]) ** 2
    if not expected.any() or damping.max() <= 0:
        return False
    expected *= (damping[0] + damping[-1]) / max(expected[0] + expected[-1], 1e-9 * expected.max())
    slack = 0.005 * damping.max()
    low, high = expected / _HASKIND_FACTOR - slack, expected * _HASKIND_FACTOR + slack
    return bool(np.all((low <= damping) & (damping <= high)))


def assess(table: Coefficients) -> Trust:
    """Find the spikes, the negative damping and the band that matters."""
    omega, damping = table.omega_rad_s, table.damping_n_s_per_m
    irregular, resonant = np.zeros((2, len(omega)), bool)
    half_width = min(len(omega) // 20, 25)
    smooth = _running_median(damping, half_width).clip(0)
    smooth_peak = float(smooth.max())
    if len(omega) >= _FEWEST_FOR_SPIKES and smooth_peak > 0:
        response = table.radiation_impedance(float(np.median(table.added_mass_kg)))
        reaches = {1, max(len(omega) // 150, 1)}
        roughness = np.max([_roughness(omega, response, reach) for reach in reaches], axis=0)
        for rows in runs(roughness > _SKIRT * smooth_peak):
            change = np.abs(response[rows] - response[rows.start]).max()
            if roughness[rows].max() < max(_SPIKE * smooth_peak, _ABRUPT * change):
                continue
            if not _follows_excitation(table, rows):
                irregular[rows] = True
            elif damping[rows].max() > damping[[rows.start, rows.stop - 1]].max() * _HASKIND_FACTOR:
                resonant[rows] = True
    # The fit averages noise throughout, as in a measured table. Rows count by their damping, since
    # a BEM run's rough tail can be most of its table.
    if smooth[irregular].sum() > 0.5 * smooth.sum():
        irregular[:] = False
    peak = float(max(damping[~irregular].max(), 0.0))
    level = min(peak, smooth_peak) if smooth_peak > 0 else peak
    strong = ~irregular & (smooth >= _BAND_END * level)
    last = np.flatnonzero(strong)[-1] + 1 if strong.any() else len(omega)
    in_band = np.arange(len(omega)) <= max(last, 3)
    return Trust(irregular, resonant, ~irregular & (damping < -_NEGATIVE * peak), in_band, peak)


def bridged(table: Coefficients) -> Coefficients:
    """The table with straight lines in place of its irregular frequencies."""
    omega, kept = table.omega_rad_s, ~assess(table).irregular

    def across(values: np.ndarray) -> np.ndarray:
        return np.where(kept, values, np.interp(omega, omega[kept], values[kept]))

    return replace(
        table,
        added_mass_kg=across(table.added_mass_kg),
        damping_n_s_per_m=across(table.damping_n_s_per_m),
        excitation_n_per_m=across(table.excitation_n_per_m),
    )
