"""The three scales: full scale, the Froude model, and the inertia-compensated bench.

A Froude model's shaft turns √μ faster than the real one. The bench carries √μ times the model's
inertia, so that its shaft turns at full-scale speed under the model's torque, in the model's time.
Every conversion in the program comes from this module.
"""

import math
from dataclasses import dataclass
from typing import Literal, Self

from emulator.config.rig import Rig
from emulator.errors import InputError

#: rad/s in one rpm.
RPM = math.pi / 30

Scale = Literal["full", "model", "bench"]

#: Full scale / Froude model = μ to this power.
FROUDE_EXPONENTS = {
    "length": 1.0,
    "mass": 3.0,
    "force": 3.0,
    "torque": 4.0,
    "time": 0.5,
    "velocity": 0.5,
    "acceleration": 0.0,
    "power": 3.5,
    "energy": 4.0,
    "damping": 2.5,
    "stiffness": 2.0,
    "shaft_speed": -0.5,
    "inertia": 5.0,
}

#: Full scale / bench, for the quantities that a bench has.
BENCH_EXPONENTS = {
    "time": 0.5,
    "shaft_speed": 0.0,
    "torque": 4.0,
    "inertia": 4.5,
    "power": 4.0,
    "energy": 4.5,
}


@dataclass(frozen=True)
class Scaling:
    """Conversions between a device and its bench.

    Each `*_per_*` property is a full-scale quantity per unit of its bench counterpart: multiply a
    bench value to reach full scale, divide to come back.
    """

    froude_factor: float
    #: G: shaft radians per metre of heave at full scale.
    gearing_rad_per_m: float

    @classmethod
    def from_rig(cls, rig: Rig) -> Self:
        """μ as the rig gives it, or else from the two rated PTO torques."""
        froude_factor = known_froude_factor(rig)
        gearing_rad_per_m = rig.need("drivetrain").gearing_rad_per_m
        if froude_factor is None:
            raise InputError(
                f"{rig.source}: nothing sets the scale; give scaling.froude_factor, or both "
                "drivetrain.rated_torque_nm and a [pto] table"
            )
        return cls(froude_factor, gearing_rad_per_m)

    def ratio(self, quantity: str, scale: Scale) -> float:
        """Full scale / `scale`, for a quantity named in the exponent tables."""
        if scale == "full":
            return 1.0
        exponents = FROUDE_EXPONENTS if scale == "model" else BENCH_EXPONENTS
        return self.froude_factor ** exponents[quantity]

    @property
    def inertia_compensation(self) -> float:
        """Bench inertia / Froude-model inertia: √μ."""
        return self.ratio("inertia", "model") / self.ratio("inertia", "bench")

    @property
    def time_ratio(self) -> float:
        """Full-scale seconds per bench second."""
        return self.ratio("time", "bench")

    @property
    def power_ratio(self) -> float:
        """Full-scale watts per bench watt."""
        return self.ratio("power", "bench")

    @property
    def force_per_torque(self) -> float:
        """N per N·m."""
        return self.gearing_rad_per_m * self.ratio("torque", "bench")

    @property
    def velocity_per_speed(self) -> float:
        """m/s per rad/s."""
        return self.ratio("shaft_speed", "bench") / self.gearing_rad_per_m

    @property
    def heave_per_angle(self) -> float:
        """m per rad."""
        return self.velocity_per_speed * self.time_ratio

    @property
    def mass_per_inertia(self) -> float:
        """kg per kg·m²."""
        return self.gearing_rad_per_m**2 * self.ratio("inertia", "bench")

    @property
    def damping_ratio(self) -> float:
        """N·s/m per N·m·s/rad."""
        return self.force_per_torque / self.velocity_per_speed

    @property
    def stiffness_ratio(self) -> float:
        """N/m per N·m/rad."""
        return self.force_per_torque / self.heave_per_angle

    def bench_inertia(self, mass_kg: float) -> float:
        """The bench inertia, kg·m², that plays a full-scale heaving mass."""
        return mass_kg / self.mass_per_inertia


def known_froude_factor(rig: Rig) -> float | None:
    """μ, or None for a rig file that describes a device but no bench."""
    if rig.scaling.froude_factor is not None:
        return rig.scaling.froude_factor
    if rig.drivetrain is None or rig.drivetrain.rated_torque_nm is None or rig.pto is None:
        return None
    return froude_factor_from_torques(rig.drivetrain.rated_torque_nm, rig.pto.rated_torque_nm)


def froude_factor_from_torques(full_scale_nm: float, bench_nm: float) -> float:
    """The μ at which the bench's PTO is loaded, relative to its rating, like the real one."""
    return (full_scale_nm / bench_nm) ** (1 / FROUDE_EXPONENTS["torque"])
