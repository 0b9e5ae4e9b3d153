"""The gains that take most electrical power in the time domain."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from emulator.control.tuning.limits import QUANTITIES, StdLimits
from emulator.control.tuning.matching import Design, intrinsic_impedance
from emulator.control.tuning.trial import Outcome, Trials
from emulator.errors import InputError
from emulator.hydro.coefficients import UNITS

#: The search runs on the logarithms of the damping and of the total stiffness, which keeps both
#: positive. It may leave its first, coarse grid by this much.
_REACH = 5.0
_GRID = (7, 5)
_MOST_REFINEMENTS = 100
_INSIDE = 1e-3
#: A limit is said to set the design within this share of it.
_ACTIVE = 0.99


@dataclass(frozen=True)
class Optimum:
    damping_n_s_per_m: float
    stiffness_n_per_m: float
    outcome: Outcome
    #: A limited standard deviation, or "stroke".
    limited_by: str | None
    trials: int


def optimise(
    trials: Trials,
    start: Design,
    limits: StdLimits | None = None,
    stroke_m: float = math.inf,
    progress: Callable[[float], None] | None = None,
) -> Optimum:
    """Search the damping, and for a reactive `start` the stiffness, within the limits.

    `stroke_m` bounds the peak position. Saturation can make several optima, so a grid from the
    matched gains to the resistive ones comes first, and COBYQA refines its best point.
    """
    from scipy.optimize import NonlinearConstraint, minimize

    limits, floater = limits or StdLimits(), trials.floater
    buoyancy = floater.stiffness_n_per_m
    axes = _grid(trials, start)
    most_trials = math.prod(map(len, axes)) + _MOST_REFINEMENTS
    tried: dict[tuple[float, ...], Outcome | None] = {}

    def gains(x: tuple[float, ...]) -> tuple[float, float]:
        return math.exp(x[0]), math.exp(x[1]) - buoyancy if len(x) > 1 else 0.0

    def outcome(x: np.ndarray | tuple[float, ...]) -> Outcome | None:
        key = tuple(x)
        if key not in tried:
            try:
                tried[key] = trials.run(*gains(key))
            except InputError:  # friction compensation can outweigh a small damping
                tried[key] = None
            if progress:
                progress(min(len(tried) / most_trials, 1.0))
        return tried[key]

    def shares(found: Outcome | None) -> np.ndarray:
        if found is None:
            return np.full(len(QUANTITIES) + 1, 1e3)
        deviations = found.performance.deviations / limits.values
        return np.append(deviations, found.peak_position_m / stroke_m)

    def power_w(found: Outcome | None) -> float:
        return math.nan if found is None else found.electrical_power_w

    def rank(x: tuple[float, ...]) -> tuple[float, float]:
        found = outcome(x)
        return (math.inf, 0.0) if found is None else (max(shares(found).max(), 1), -power_w(found))

    matched = (start.damping_n_s_per_m, buoyancy + start.stiffness_n_per_m)
    first = min([tuple(map(math.log, matched[: len(axes)])), *product(*axes)], key=rank)
    unit_w = abs(power_w(outcome(first))) or 1.0
    limited = np.isfinite([*limits.values, stroke_m])
    within = NonlinearConstraint(lambda x: shares(outcome(x))[limited], -np.inf, 1 - _INSIDE)
    minimize(
        lambda x: -power_w(outcome(x)) / unit_w,
        first,
        method="COBYQA",
        bounds=[(axis[0] - _REACH, axis[-1] + _REACH) for axis in axes],
        constraints=[within] if limited.any() else [],
        options={"initial_tr_radius": 0.3, "final_tr_radius": 2e-3, "maxfev": _MOST_REFINEMENTS},
    )
    best = min(tried, key=rank)
    found = tried[best] or trials.run(*gains(best))  # which raises what made every setting fail
    loads = shares(found)
    if loads.max() > 1:
        units = UNITS[floater.coefficients.rotary]
        if loads[-1] <= 1:
            raise limits.unmet(found.performance, units, "setting", "Relax a limit")
        raise InputError(
            f"no setting keeps the position within {stroke_m:.4g} {units.position}"
            f"{' and meets the other limits' if limited[:-1].any() else ''}: the nearest reaches "
            f"{found.peak_position_m:.4g}. Choose a milder sea, or change limits.stroke_m"
        )
    limited_by = (*QUANTITIES, "stroke")[loads.argmax()] if loads.max() > _ACTIVE else None
    return Optimum(*gains(best), found, limited_by, len(tried))


def _grid(trials: Trials, start: Design) -> list[np.ndarray]:
    floater = trials.floater
    impedance = complex(
        intrinsic_impedance(floater, trials.pto.drivetrain_mass_kg, start.omega_rad_s)
    )
    dampings = (0.5 * start.damping_n_s_per_m, 8 * abs(impedance))
    axes = [np.linspace(math.log(min(dampings)), math.log(max(dampings)), _GRID[0])]
    if start.law == "reactive":
        matched = floater.stiffness_n_per_m + start.stiffness_n_per_m
        low, high = sorted((matched, max(floater.stiffness_n_per_m, matched / 20)))
        axes.append(np.linspace(math.log(0.9 * low), math.log(high / 0.9), _GRID[1]))
    return axes
