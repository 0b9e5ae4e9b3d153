"""A first estimate of the flywheel that brings one side of the bench to its required inertia."""

import math
from dataclasses import dataclass

from emulator.scaling import RPM

STEEL_KG_M3 = 7850.0
POISSON_RATIO = 0.3
#: A third of the yield strength of S355 structural steel.
ALLOWED_STRESS_PA = 118e6
#: Thickness / diameter, unless the stress calls for a smaller and thicker disc.
_SHAPE = 0.125


@dataclass(frozen=True)
class Flywheel:
    """A plain steel disc. Energy, rim speed and stress hold at `top_speed_rpm`."""

    inertia_kg_m2: float
    diameter_m: float
    thickness_m: float
    mass_kg: float
    top_speed_rpm: float
    stored_energy_j: float
    rim_speed_m_s: float
    #: Hoop stress at a small central bore, which is twice that at the centre of a solid disc.
    stress_pa: float


def steel_disc(inertia_kg_m2: float, top_speed_rpm: float) -> Flywheel:
    """The disc of this inertia, made narrow enough to stay within the allowed stress."""
    speed_rad_s = top_speed_rpm * RPM
    stress_per_rim_speed_squared = (3 + POISSON_RATIO) / 4 * STEEL_KG_M3
    widest_m = 2 * math.sqrt(ALLOWED_STRESS_PA / stress_per_rim_speed_squared) / speed_rad_s
    # J = π ρ t D⁴ / 32
    thickness_by_diameter_4 = 32 * inertia_kg_m2 / (math.pi * STEEL_KG_M3)
    diameter_m = min((thickness_by_diameter_4 / _SHAPE) ** (1 / 5), widest_m)
    rim_speed_m_s = speed_rad_s * diameter_m / 2
    return Flywheel(
        inertia_kg_m2=inertia_kg_m2,
        diameter_m=diameter_m,
        thickness_m=thickness_by_diameter_4 / diameter_m**4,
        mass_kg=8 * inertia_kg_m2 / diameter_m**2,
        top_speed_rpm=top_speed_rpm,
        stored_energy_j=inertia_kg_m2 * speed_rad_s**2 / 2,
        rim_speed_m_s=rim_speed_m_s,
        stress_pa=stress_per_rim_speed_squared * rim_speed_m_s**2,
    )
