"""Impedance matching at one frequency, and the constrained design that changes its damping."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from emulator.control.tuning.limits import QUANTITIES, Performance, StdLimits
from emulator.control.tuning.spectrum import ForceSpectrum, force_spectrum
from emulator.errors import InputError
from emulator.hydro.coefficients import UNITS
from emulator.hydro.floater import Floater
from emulator.waves.sea import Sea

Law: TypeAlias = Literal["resistive", "reactive"]
LAWS: tuple[Law, ...] = ("resistive", "reactive")

#: Values of ln(1 + α), from a PTO all but free to one all but locked, nearest to 0 first.
_STEP = 0.5
_SCAN: list[float] = sorted(np.arange(16.0, -12.1, -_STEP).tolist(), key=abs)
#: A design aims this far inside its limit, so that rounding its gains cannot take it outside.
_INSIDE = 1e-5


@dataclass(frozen=True)
class Design:
    """PTO force = damping · v + stiffness · z, and what linear theory predicts of it."""

    law: Law
    omega_rad_s: float
    damping_n_s_per_m: float
    stiffness_n_per_m: float
    #: The damping is 1 + α times the matched one.
    alpha: float
    predicted: Performance
    #: The quantity whose limit set α.
    limited_by: str | None = None


def intrinsic_impedance(
    floater: Floater, drivetrain_mass_kg: float, omega_rad_s: ArrayLike
) -> np.ndarray:
    """Force / velocity of all that the PTO's command acts on."""
    return floater.impedance(omega_rad_s) + 1j * np.asarray(omega_rad_s) * drivetrain_mass_kg


class LinearLoop:
    """A floater in a sea, ready to be closed by any damping and stiffness."""

    def __init__(self, floater: Floater, drivetrain_mass_kg: float, forces: ForceSpectrum) -> None:
        self._omega, self._forces = forces.omega_rad_s, forces.variances_n2
        self._impedance = intrinsic_impedance(floater, drivetrain_mass_kg, self._omega)
        self._per_omega_squared = self._omega**-2.0

    def velocity_variances(self, damping: float, stiffness: float) -> np.ndarray:
        """Line by line. Times the damping, these are the powers absorbed."""
        reactance = self._impedance.imag - stiffness / self._omega
        return self._forces / ((self._impedance.real + damping) ** 2 + reactance**2)

    def performance(self, damping: float, stiffness: float) -> Performance:
        lines = self.velocity_variances(damping, stiffness)
        velocity, position = float(lines.sum()), float(lines @ self._per_omega_squared)
        force = damping**2 * velocity + stiffness**2 * position
        return Performance(damping * velocity, *map(math.sqrt, (position, velocity, force)))


def match(
    floater: Floater,
    sea: Sea,
    law: Law,
    *,
    drivetrain_mass_kg: float = 0.0,
    period_s: float | None = None,
    limits: StdLimits | None = None,
) -> Design:
    """The gains that take most power at `period_s`, or at the peak of the force's spectrum.

    Resistive: c = |Z|. Reactive: c = Re Z and k = ω Im Z. With `limits`, c is then multiplied by
    the 1 + α nearest to 1, as a ratio, that meets them; `InputError` says so where none does.
    """
    if law not in LAWS:
        raise InputError(f"the law is {law!r}; choose {' or '.join(LAWS)}")
    forces = force_spectrum(floater, sea)
    omega = _matched_rad_s(floater, sea, forces, period_s)
    impedance = complex(intrinsic_impedance(floater, drivetrain_mass_kg, omega))
    matched, stiffness = abs(impedance), 0.0
    if law == "reactive":
        matched, stiffness = impedance.real, omega * impedance.imag
    if not matched > 0:
        raise InputError(
            f"{floater.coefficients.source}: has no radiation damping at a period of "
            f"{math.tau / omega:.4g} s, so nothing bounds the motion; match at another period"
        )
    loop, limits = LinearLoop(floater, drivetrain_mass_kg, forces), limits or StdLimits()

    def performance(log_factor: float) -> Performance:
        return loop.performance(matched * math.exp(log_factor), stiffness)

    def shares(log_factor: float) -> np.ndarray:
        return performance(log_factor).deviations / limits.values

    log_factor, limited_by = 0.0, None
    if shares(0.0).max() > 1:
        log_factor = _nearest_allowed(lambda x: shares(x).max() - 1 + _INSIDE)
        if shares(log_factor).max() > 1:
            remedy = "Relax a limit, or let --optimise change the stiffness too"
            raise limits.unmet(
                performance(log_factor),
                UNITS[floater.coefficients.rotary],
                "damping",
                remedy if law == "reactive" else "Relax a limit",
            )
        limited_by = QUANTITIES[shares(log_factor).argmax()]
    damping, alpha = matched * math.exp(log_factor), math.expm1(log_factor)
    return Design(law, omega, damping, stiffness, alpha, performance(log_factor), limited_by)


def _matched_rad_s(
    floater: Floater, sea: Sea, forces: ForceSpectrum, period_s: float | None
) -> float:
    if period_s is None and math.isnan(forces.peak_rad_s):
        raise InputError(f"{sea.name}: has no waves to match; give a sea with waves, or a period")
    if period_s is not None and not 0 < period_s < math.inf:
        raise InputError(f"the period is {period_s:g} s; it must be greater than 0")
    omega = forces.peak_rad_s if period_s is None else math.tau / period_s
    low, high = floater.coefficients.omega_rad_s[[0, -1]]
    if not low * (1 - 1e-4) <= omega <= high * (1 + 1e-4):
        raise InputError(
            f"{floater.coefficients.source}: a period of {math.tau / omega:.4g} s is outside the "
            f"table; match at one from {math.tau / high:.4g} to {math.tau / max(low, 1e-9):.4g} s"
        )
    return omega


def _nearest_allowed(excess: Callable[[float], float]) -> float:
    """The x nearest to 0 with no excess; failing that, the one with least.

    More damping calms the motion, but the force may need less. Between two such limits the
    allowed range can be narrower than the scan's step.
    """
    from scipy.optimize import brentq, minimize_scalar

    scanned: dict[float, float] = {}
    for inside in _SCAN:
        scanned[inside] = excess(inside)
        if scanned[inside] <= 0:
            break
    else:
        best = min(scanned, key=scanned.__getitem__)
        bounds, options = (best - _STEP, best + _STEP), {"xatol": 1e-9}
        inside = float(minimize_scalar(excess, bounds=bounds, options=options).x)
        if excess(inside) > 0:
            return inside
    outside = math.copysign(max(abs(inside) - _STEP, 0.0), inside)
    return brentq(excess, outside if excess(outside) > 0 else 0.0, inside, xtol=1e-9)
