"""The linear PTO law, at bench scale. Torques are positive against rising.

The PTO is the thing under test, so its drive's lag and gain error are left for the test to find.
Only the half cycle for which this program holds each command is predicted.
"""

import math

from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.config.schema import LARGEST
from emulator.jit import Record, Struct, kernel, layout, struct
from emulator.scaling import Scaling

PTO_LAW = layout(
    "pretension",
    "damping",
    "stiffness",
    "inertia",
    "lead_s",
    "shaft_inertia",  # the floater's and the drive train's
    "least_torque",
    "most_torque",
    "friction_coulomb",
    "friction_viscous",
    "friction_dead_band",
)


def bench_gains(gains: PtoGains, scaling: Scaling) -> dict[str, float]:
    """The first four fields of a PTO_LAW."""
    return {
        "pretension": gains.pretension_n / scaling.force_per_torque,
        "damping": gains.damping_n_s_per_m / scaling.damping_ratio,
        "stiffness": gains.stiffness_n_per_m / scaling.stiffness_ratio,
        "inertia": scaling.bench_inertia(gains.mass_kg),
    }


def pto_law(rig: Rig, gains: PtoGains, floater_mass_kg: float) -> Struct:
    """The rig's PTO law with these gains."""
    scaling, control, drivetrain = Scaling.from_rig(rig), rig.pto_control, rig.need("drivetrain")
    per_torque, least_n = scaling.force_per_torque, drivetrain.min_tension_n
    helped = control.friction_factor
    return struct(
        PTO_LAW,
        **bench_gains(gains, scaling),
        lead_s=0.5 / rig.loop.rate_hz if rig.compensation.delay else 0.0,
        shaft_inertia=scaling.bench_inertia(floater_mass_kg + drivetrain.equivalent_mass_kg),
        least_torque=-math.inf if least_n is None else least_n / per_torque,
        most_torque=(control.max_force_n or LARGEST) / per_torque,
        friction_coulomb=helped * control.friction_coulomb_n / per_torque,
        friction_viscous=helped * control.friction_viscous_n_s_per_m / scaling.damping_ratio,
        friction_dead_band=control.friction_dead_band_m_s / scaling.velocity_per_speed,
    )


@kernel
def pto_torque(law: Record, c: Record, ramp: float) -> float:
    """The command, before any limit, for the motion in the controller `c`."""
    speed = c.speed + law.lead_s * c.floater_acceleration
    angle = c.angle + law.lead_s * c.speed
    torque = ramp * law.pretension + law.damping * speed + law.stiffness * angle
    if abs(speed) > law.friction_dead_band:
        torque -= law.friction_viscous * speed + math.copysign(law.friction_coulomb, speed)
    # The acceleration is solved for: measuring it would close a loop through the shaft's spring.
    acceleration = (c.hydro_ahead - torque) / (law.shaft_inertia + law.inertia)
    return torque + law.inertia * acceleration


@kernel
def within_law_limits(law: Record, torque: float, ramp: float) -> float:
    """Keep a cable taut, and the force under the user's limit."""
    if math.isfinite(law.least_torque):
        torque = max(torque, ramp * law.least_torque)
    return min(max(torque, -law.most_torque), law.most_torque)
