"""Preparing a floater and its PTO for the integrators: stability, step sizes, the exact step."""

import math

import numpy as np

from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.hydro.ideal_kernels import MODEL, Regime
from emulator.hydro.ideal_pto import IdealPto
from emulator.jit import Struct, struct

#: Radians of the body's own oscillation per Runge-Kutta step, which errs by about this⁴ / 120.
_BODY_PHASE = 0.12
#: The same for the fastest of all modes. Those carry little of the motion.
_FASTEST_PHASE = 0.6
#: A change of regime is found to within this many further halvings of the step.
_SWITCH_HALVINGS = 8
_MOST_HALVINGS = 12


def build_model(floater: Floater, pto: IdealPto) -> Struct:
    """The kernels' view of a device, at rest. Refuses one that would run away."""
    compensates = pto.friction_coulomb_n > 0 or pto.friction_viscous_n_s_per_m > 0
    model = struct(
        MODEL,
        mass=floater.total_mass_kg + pto.drivetrain_mass_kg,
        stiffness=floater.stiffness_n_per_m,
        drag=floater.drag_n_s2_per_m2,
        end_stop=floater.end_stop_m,
        end_stop_stiffness=floater.end_stop_stiffness_n_per_m,
        end_stop_damping=floater.end_stop_damping_n_s_per_m,
        drivetrain_mass=pto.drivetrain_mass_kg,
        pretension=pto.pretension_n,
        pto_damping=pto.damping_n_s_per_m,
        pto_stiffness=pto.stiffness_n_per_m,
        pto_mass=pto.mass_kg,
        friction_coulomb=pto.friction_coulomb_n,
        friction_viscous=pto.friction_viscous_n_s_per_m,
        dead_band=pto.friction_dead_band_m_s if compensates else math.inf,
        min_tension=-1.0 if pto.min_tension_n is None else pto.min_tension_n,
        max_force=pto.max_force_n,
        machine_force=pto.machine_force_n,
        rated_velocity=pto.rated_velocity_m_s,
        linear=floater.drag_n_s2_per_m2 == 0,
    )
    m = model[0]
    i = 2
    for pole, residue in zip(floater.radiation.poles, floater.radiation.residues, strict=True):
        # A conjugate pair is one complex state q' = p q + v, whose force is 2 Re(r q).
        if abs(pole.imag) <= 1e-12 * abs(pole):
            m["decay"][i], m["inlet"][i], m["outlet"][i] = pole.real, 1.0, residue.real
            i += 1
        elif pole.imag > 0:
            pair = slice(i, i + 2)
            m["decay"][pair], m["coupling"][pair] = pole.real, (-pole.imag, pole.imag)
            m["partner"][pair], m["inlet"][i] = (i + 1, i), 1.0
            m["outlet"][pair] = 2 * residue.real, -2 * residue.imag
            i += 2
    m["size"] = i
    _require_stable(model)
    return model


def _body(model: Struct, regime: int) -> tuple[float, float, float]:
    """Mass, damping and stiffness in a regime."""
    m = model[0]
    mass, damping, stiffness = m["mass"], 0.0, m["stiffness"]
    if not regime & Regime.LIMITED:
        mass, damping = mass + m["pto_mass"], m["pto_damping"]
        stiffness += m["pto_stiffness"]
    if regime & Regime.END_STOP and math.isfinite(m["end_stop"]):
        damping += m["end_stop_damping"]
        stiffness += m["end_stop_stiffness"]
    return mass, damping, stiffness


def _dynamics(model: Struct, mass: float, damping: float, stiffness: float) -> np.ndarray:
    """The state matrix of a linear body with this model's radiation."""
    m = model[0]
    size = m["size"]
    matrix = np.diag(m["decay"][:size])
    matrix[np.arange(size), m["partner"][:size]] += m["coupling"][:size]
    matrix[:, 1] = m["inlet"][:size]
    matrix[1] = -m["outlet"][:size] / mass
    matrix[0, 1], matrix[1, 0], matrix[1, 1] = 1.0, -stiffness / mass, -damping / mass
    return matrix


def _require_stable(model: Struct) -> None:
    m = model[0]
    mass, damping, stiffness = _body(model, Regime.FREE)
    if mass <= 0:
        raise InputError(
            f"pto_control.mass_kg is {m['pto_mass']:g}, which leaves the floater no mass and "
            f"makes it unstable; keep it above {-m['mass']:g}"
        )
    if stiffness < 0:
        raise InputError(
            f"pto_control.stiffness_n_per_m is {m['pto_stiffness']:g}, which outweighs the "
            f"buoyancy and makes the floater unstable; keep it above {-m['stiffness']:g}"
        )
    poles = np.linalg.eigvals(_dynamics(model, mass, damping - m["friction_viscous"], stiffness))
    growth = poles.real.max()
    if growth > 1e-6 * natural_frequency(model) + 1e-12 * abs(poles).max():
        raise InputError(
            f"pto_control: the floater is unstable, and its motion would double every "
            f"{math.log(2) / growth:.3g} s; raise damping_n_s_per_m from {damping:g}"
            + (", or lower the friction compensation" if m["friction_viscous"] else "")
        )


def natural_frequency(model: Struct) -> float:
    """About the highest frequency, in rad/s, at which the body swings, PTO limited or not."""
    bodies = [_body(model, regime) for regime in (Regime.FREE, Regime.LIMITED)]
    return max(math.sqrt(stiffness / mass) for mass, _, stiffness in bodies)


def longest_step_s(model: Struct, regime: int = Regime.FREE, force_n: float = 0.0) -> float:
    """The longest accurate Runge-Kutta step. Drag is stiffer under a larger `force_n`."""
    mass, damping, stiffness = _body(model, regime)
    damping += 2 * math.sqrt(model[0]["drag"] * force_n)  # at the terminal velocity
    fastest = abs(np.linalg.eigvals(_dynamics(model, mass, damping, stiffness))).max()
    return 1 / max(math.sqrt(stiffness / mass) / _BODY_PHASE, fastest / _FASTEST_PHASE, 1e-3)


def set_step(model: Struct, step_s: float, force_n: float) -> None:
    """Fit the integrators to a step, for outside forces up to `force_n`."""
    m = model[0]
    for regime in range(4):
        touches = regime & Regime.END_STOP and math.isfinite(m["end_stop"])
        if regime & Regime.END_STOP and not touches:
            continue
        needed = math.ceil(math.log2(step_s / longest_step_s(model, regime, force_n)))
        m["halvings"][regime] = max(0, needed)
    m["most_halvings"] = m["halvings"].max() + _SWITCH_HALVINGS
    limits = (m["end_stop"], m["dead_band"], m["max_force"], m["machine_force"])
    always_linear = m["linear"] and m["min_tension"] < 0 and not np.isfinite(limits).any()
    if m["halvings"].max() > _MOST_HALVINGS and not always_linear:
        raise InputError(
            "the device is too stiff to simulate: it needs steps under "
            f"{step_s / 2 ** m['halvings'].max():.1g} s; check the size and the units of the PTO's "
            "damping, the drag and the end stops"
        )


def set_exact_step(model: Struct, step_s: float) -> None:
    """The linear device's exact step, under a force that is a parabola through three samples."""
    from scipy.linalg import expm

    m = model[0]
    size = m["size"]
    mass, damping, stiffness = _body(model, Regime.FREE)
    # Three more states, in a chain, generate the powers of time (Van Loan's method).
    grown = np.zeros((size + 3, size + 3))
    grown[:size, :size] = step_s * _dynamics(model, mass, damping, stiffness)
    grown[1, size] = grown[size, size + 1] = grown[size + 1, size + 2] = 1.0
    exact = expm(grown)
    derivatives_from_samples = np.array([[1, 0, 0], [-3, 4, -1], [4, -8, 4]])
    forcing = exact[:size, size:] @ derivatives_from_samples * step_s / mass
    m["transition"][: size + 3, :size] = np.hstack([exact[:size, :size], forcing]).T
