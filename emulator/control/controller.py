"""Builds the controller's constants from the rig file, the floater and the calibration."""

import math
from typing import NamedTuple

from emulator.config.calibration import Calibration
from emulator.config.rig import Rig
from emulator.control.emulation import CONTROLLER
from emulator.hydro.floater import Floater
from emulator.jit import Struct, struct
from emulator.scaling import RPM, Scaling

#: Torque mode trims no more inertia than this: beyond it, the trim's own delay would matter.
MOST_TRIM = 0.1
FOLLOW_DAMPING_RATIO = 0.8
#: Longer than the shaft sticks or rings at a reversal, and far shorter than a wave.
FREE_SPEED_S = 0.05
#: Friction compensation shortens the drive's lag to this, by overshooting at most so many times.
QUICKEST_FRICTION_S, MOST_FRICTION_BOOST = 0.0015, 4.0


class Tuning(NamedTuple):
    """The choices that trade accuracy against stability. All but the last are in rad/s."""

    #: Of the filter on the shaft torque in the feed-forward.
    torque_bandwidth: float = 60.0
    #: Of follow mode's feedback.
    follow_bandwidth: float = 0.0
    #: The delay of each stage of the feedback's filter, times `follow_bandwidth`.
    roll_off: float = 0.0


def required_inertia(rig: Rig, floater: Floater) -> float:
    """The emulator-side inertia, kg·m², that plays the floater's mass and added mass."""
    return Scaling.from_rig(rig).bench_inertia(floater.total_mass_kg)


def build_controller(
    rig: Rig, floater: Floater, calibration: Calibration, tuning: Tuning
) -> Struct:
    """A CONTROLLER at rest."""
    controller = struct(CONTROLLER, **_floater(rig, floater), **_compensation(rig, calibration))
    c, scaling = controller[0], Scaling.from_rig(rig)
    c["period_s"] = 1 / rig.loop.rate_hz
    c["follow"] = rig.loop.mode == "follow"

    poles, residues = floater.radiation.poles, floater.radiation.residues
    kept = poles.imag >= 0
    count = c["pole_count"] = kept.sum()
    c["poles"][:count] = poles[kept] * scaling.time_ratio
    paired = 1 + (poles[kept].imag > 0)
    c["residues"][:count] = paired * residues[kept] * scaling.time_ratio / scaling.damping_ratio

    required, real = c["required_inertia"], calibration.emulator.inertia_kg_m2
    if c["follow"]:
        c["inertia"] = real
    elif rig.compensation.inertia:
        c["inertia"] = min(max(real, (1 - MOST_TRIM) * required), (1 + MOST_TRIM) * required)
    else:
        c["inertia"] = required

    # The tracker's speed is off by 3 (ω / bandwidth)²: 0.1 % at the floater's natural frequency.
    natural = math.sqrt(c["stiffness"] / required)
    c["tracker_bandwidth"] = rig.loop.speed_filter_rad_s or max(150.0, 55 * natural)
    count_rad = 2 * math.pi / rig.need("sensors").encoder_counts_per_rev
    c["free_speed_s"] = 0.0 if c["follow"] else FREE_SPEED_S
    c["speed_resolution"] = 0.5 * count_rad * c["tracker_bandwidth"]
    c["torque_stage_s"] = 1 / tuning.torque_bandwidth
    c["shaft_coulomb"] = _shaft_coulomb(rig, calibration, required)
    if c["follow"]:
        # What the filtered feed-forward leaves of the PTO side's inertia falls to the feedback.
        moved = real + max(1 - real / required, 0.0) * calibration.pto.inertia_kg_m2
        c["angle_gain"] = moved * tuning.follow_bandwidth**2
        c["speed_gain"] = moved * 2 * FOLLOW_DAMPING_RATIO * tuning.follow_bandwidth
        c["feedback_stage_s"] = tuning.roll_off / tuning.follow_bandwidth
    return controller


def _floater(rig: Rig, floater: Floater) -> dict[str, float]:
    scaling = Scaling.from_rig(rig)
    return {
        "required_inertia": required_inertia(rig, floater),
        "stiffness": floater.stiffness_n_per_m / scaling.stiffness_ratio,
        "drag": floater.drag_n_s2_per_m2 * scaling.velocity_per_speed / scaling.damping_ratio,
        "end_stop_angle": floater.end_stop_m / scaling.heave_per_angle,
        "end_stop_stiffness": floater.end_stop_stiffness_n_per_m / scaling.stiffness_ratio,
        "end_stop_damping": floater.end_stop_damping_n_s_per_m / scaling.damping_ratio,
    }


def _compensation(rig: Rig, calibration: Calibration) -> dict[str, float]:
    on, side, rate_hz = rig.compensation, calibration.emulator, rig.loop.rate_hz
    values = {"torque_gain": side.torque_gain if on.torque_gain else 1.0, "friction_boost": 1.0}
    if on.delay:
        values["lead_s"] = side.lag_s + calibration.dead_time_at(side, rate_hz) + 0.5 / rate_hz
        values["transducer_lag_s"] = calibration.transducer_lag_s
        values["drive_lag_s"] = side.lag_s
        boost = side.lag_s / max(1 / rate_hz, QUICKEST_FRICTION_S)
        values["friction_boost"] = min(max(boost, 1.0), MOST_FRICTION_BOOST)
    if on.friction:
        values["coulomb"] = on.friction_factor * side.coulomb_nm
        values["viscous"] = on.friction_factor * side.viscous_nm_s
        values["dead_band"] = on.friction_dead_band_rpm * RPM
    return values


def _shaft_coulomb(rig: Rig, calibration: Calibration, required_inertia_kg_m2: float) -> float:
    """The floater's share, by inertia, of the friction that the PTO does not cancel itself."""
    if not rig.compensation.friction:
        return 0.0
    pto, law = calibration.pto, rig.pto_control
    helped = law.friction_factor * law.friction_coulomb_n / Scaling.from_rig(rig).force_per_torque
    share = required_inertia_kg_m2 / (required_inertia_kg_m2 + pto.inertia_kg_m2)
    return rig.compensation.friction_factor * share * max(pto.coulomb_nm - helped, 0.0)
