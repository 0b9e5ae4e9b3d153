"""The water's forces on the buoy, quirks included, as the original has them.

Submergence is the height of the water surface above the hull's equilibrium waterline.
"""

import cmath
import math

import numpy as np

from emulator.coerbuoy.hull import HEIGHTS_M, section_area, side_area, volume
from emulator.jit import Record, kernel, layout

DENSITY_KG_M3 = 1000.0
GRAVITY_M_S2 = 9.81

#: Where the coefficients are tabulated.
SUBMERGENCES_M = np.linspace(-4.0, 4.0, 17)
_LEVELS = len(SUBMERGENCES_M)
_MARKS_PER_MEMORY = 128
_MARKS = _MARKS_PER_MEMORY + 2

#: One frequency of one direction of motion. `history` is ∫ u X exp(−iωt) dt from the start, and
#: `marks` is a ring of its past values, so that the radiation's window costs one subtraction.
BIN = layout(
    "omega",
    "radiation_weight",
    magnitude=("f8", _LEVELS),
    phase=("f8", _LEVELS),
    coefficient="c16",
    integrand="c16",
    history="c16",
    marks=("c16", _MARKS),
)


def frequency_bins(omega: np.ndarray, magnitude: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Bins at rest, for the harmonics `omega` and the excitation by submergence and frequency."""
    bins = np.zeros(len(omega), BIN)
    bins["omega"], bins["magnitude"], bins["phase"] = omega, magnitude.T, phase.T
    # Haskind's relation for heave, B = ω³ |X|² / (2 ρ g³), which the original uses for surge too.
    haskind = omega**3 / (2 * DENSITY_KG_M3 * GRAVITY_M_S2**3)
    bins["radiation_weight"] = 2 / math.pi * omega[0] * haskind
    return bins


@kernel
def displaced_mass() -> float:
    """The mass of water displaced at equilibrium, kg."""
    return DENSITY_KG_M3 * volume(0.0)


@kernel
def is_dry(submergence_m: float) -> bool:
    return submergence_m <= HEIGHTS_M[0]


@kernel
def between_levels(submergence_m: float, levels: int) -> tuple[int, float]:
    """Of `levels` over the tables' span, the one below a submergence, and the next one's share."""
    share = (submergence_m - SUBMERGENCES_M[0]) / (SUBMERGENCES_M[-1] - SUBMERGENCES_M[0])
    # Written so that NaN gives level 0, not a wild index.
    position = min(share, 1.0) * (levels - 1) if share > 0 else 0.0
    level = min(int(position), levels - 2)
    return level, position - level


@kernel
def _blend(values: np.ndarray, level: int, share: float) -> float:
    return values[level] + share * (values[level + 1] - values[level])


@kernel
def added_mass(by_level_kg: np.ndarray, submergence_m: float) -> float:
    if is_dry(submergence_m):
        return 0.0
    level, share = between_levels(submergence_m, _LEVELS)
    return _blend(by_level_kg, level, share)


@kernel
def buoyancy(submergence_m: float, elevation_m: float) -> float:
    """Still-water pressure, integrated up to a flat surface at the wave's elevation."""
    displaced_m3 = volume(submergence_m) - elevation_m * section_area(submergence_m)
    return DENSITY_KG_M3 * GRAVITY_M_S2 * displaced_m3


@kernel
def slamming(added_mass_kg: np.ndarray, submergence_m: float, velocity: float) -> float:
    """The force of a changing added mass. The original makes it linear in speed."""
    probe_m = 0.01
    ahead = added_mass(added_mass_kg, submergence_m - math.copysign(probe_m, velocity))
    return velocity * (added_mass(added_mass_kg, submergence_m) - ahead) / probe_m


@kernel
def heave_drag(buoy: Record, heave_m: float, velocity: float) -> float:
    area_m2 = section_area(min(-heave_m, 0.0))
    return -buoy.heave_drag * DENSITY_KG_M3 * area_m2 * velocity * abs(velocity)


@kernel
def surge_drag(buoy: Record, surge_m: float, velocity: float) -> float:
    """The original takes the area at the height −surge, not at the submergence."""
    return -buoy.surge_drag * DENSITY_KG_M3 * side_area(-surge_m) * velocity * abs(velocity)


@kernel
def radiation(
    bins: np.ndarray,
    memory_s: float,
    time_s: float,
    elapsed_s: float,
    submergence_m: float,
    velocity: float,
) -> float:
    """Move the bins on by `elapsed_s` to `time_s`, and give the radiation force.

    Each bin is left holding its excitation coefficient at this submergence.
    """
    level, share = between_levels(submergence_m, _LEVELS)
    wet = 0.0 if is_dry(submergence_m) else 1.0
    mark_s = memory_s / _MARKS_PER_MEMORY
    newest = math.floor(time_s / mark_s)
    unmarked = max(math.floor((time_s - elapsed_s) / mark_s), newest - _MARKS) + 1
    oldest, oldest_share = newest - _MARKS_PER_MEMORY, time_s / mark_s - newest
    force = 0.0
    for this in bins:
        magnitude = wet * _blend(this.magnitude, level, share)
        this.coefficient = cmath.rect(magnitude, _blend(this.phase, level, share))
        weighted = this.coefficient * cmath.rect(1.0, -this.omega * time_s)
        mean = 0.5 * (this.integrand + velocity * weighted)
        this.integrand = velocity * weighted
        this.history += elapsed_s * mean
        for mark in range(unmarked, newest + 1):
            this.marks[mark % _MARKS] = this.history - (time_s - mark * mark_s) * mean
        before, after = this.marks[oldest % _MARKS], this.marks[(oldest + 1) % _MARKS]
        window = this.history - (before + oldest_share * (after - before))
        force -= this.radiation_weight * (window * weighted.conjugate()).real
    return force
