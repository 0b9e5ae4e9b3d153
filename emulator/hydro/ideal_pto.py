"""The ideal PTO: a linear force law with its limits, at full scale."""

import math
from dataclasses import dataclass, replace
from typing import Self

from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.scaling import Scaling, known_froude_factor


@dataclass(frozen=True)
class IdealPto:
    """A PTO that delivers its command at once. The default is no PTO at all.

    Against rising, command = ramp · pretension + damping · v + stiffness · z + mass · a, less the
    friction compensation. It is raised to ramp · min_tension, and then limited. The floater feels
    the command plus drivetrain_mass · a.
    """

    pretension_n: float = 0.0
    damping_n_s_per_m: float = 0.0
    stiffness_n_per_m: float = 0.0
    mass_kg: float = 0.0
    drivetrain_mass_kg: float = 0.0
    #: None for a rack or a rod, which can push.
    min_tension_n: float | None = None
    max_force_n: float = math.inf
    #: The machine gives this force up to its rated velocity, and constant power above it.
    machine_force_n: float = math.inf
    rated_velocity_m_s: float = math.inf
    #: The compensation itself, with its partial factor already applied.
    friction_coulomb_n: float = 0.0
    friction_viscous_n_s_per_m: float = 0.0
    friction_dead_band_m_s: float = 0.0

    @classmethod
    def from_rig(cls, rig: Rig) -> Self:
        """The rig's linear law; with its PTO machine's region, scaled up, if it has a bench."""
        control, drivetrain = rig.pto_control, rig.drivetrain
        pto = cls(
            drivetrain_mass_kg=drivetrain.equivalent_mass_kg if drivetrain else 0.0,
            min_tension_n=drivetrain.min_tension_n if drivetrain else None,
            max_force_n=control.max_force_n or math.inf,
            friction_coulomb_n=control.friction_factor * control.friction_coulomb_n,
            friction_viscous_n_s_per_m=control.friction_factor * control.friction_viscous_n_s_per_m,
            friction_dead_band_m_s=control.friction_dead_band_m_s,
        ).with_gains(control.gains)
        if rig.pto is None or drivetrain is None or known_froude_factor(rig) is None:
            return pto
        scaling = Scaling.from_rig(rig)
        return replace(
            pto,
            machine_force_n=rig.pto.max_torque_nm * scaling.force_per_torque,
            rated_velocity_m_s=rig.pto.rated_speed_rad_s * scaling.velocity_per_speed,
        )

    def with_gains(self, gains: PtoGains) -> Self:
        """The same PTO with another pretension, damping, stiffness and mass."""
        return replace(self, **{name: getattr(gains, name) for name in PtoGains.model_fields})
