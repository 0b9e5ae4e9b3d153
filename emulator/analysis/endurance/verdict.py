"""Pass or fail: a summary's figures against a plan's limits."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from emulator.config.duration import format_duration
from emulator.config.plan import PlanLimits, StepLimits


class Check(NamedTuple):
    #: The plan's key, such as `max_speed_error`.
    limit: str
    bound: float
    #: The worst value, and the step that had it. NaN was not measured, and fails.
    value: float
    where: str
    passed: bool


#: The figure of a step's summary that each limit bounds.
STEP_FIGURES = {
    "max_speed_error": "speed_error",
    "min_mean_power_w": "mean_power_w",
    "min_efficiency": "efficiency",
    "max_shaft_torque_nm": "peak_shaft_torque_nm",
    "max_speed_rpm": "peak_speed_rpm",
    "max_dump_heat": "peak_dump_heat",
    "max_temperature_c": "peak_temperature_c",
}


#: Of the planned time, a record may lack this share, or the braking at its very end, and pass.
MOST_LOST_SHARE = 0.01
BRAKING_S = 2.0


def _excess(limit: str, bound: float, value: float) -> float:
    if math.isnan(value):
        return math.inf
    return value - bound if limit.startswith("max_") else bound - value


def _check(limit: str, bound: float, value: float, where: str) -> Check:
    return Check(limit, bound, value, where, _excess(limit, bound, value) <= 0)


def shortfalls(summary: Mapping[str, Any], *, has_events: bool) -> list[str]:
    """Why a record cannot show a pass, whatever its limits say."""
    if summary["state"] != "finished":
        return [f"not finished ({summary['state']})"]
    found = [] if has_events else ["the event log is lost, and any trips with it"]
    held_s, planned_s = 3600 * summary["hours"], 3600 * summary["planned_hours"]
    is_damaged = summary["problems"] or summary["dropped_samples"]
    if is_damaged and planned_s - held_s > max(MOST_LOST_SHARE * planned_s, BRAKING_S):
        held, planned = map(format_duration, (held_s, planned_s))
        found.append(f"the record holds only {held} of {planned}")
    return found


def check_steps(
    steps: Sequence[Mapping[str, Any]], own: Sequence[StepLimits], common: StepLimits
) -> list[Check]:
    """One check for each limit and bound, at its worst step. A step's own bound comes first."""
    worst: dict[tuple[str, float], Check] = {}
    for step, limits in zip(steps, own, strict=True):
        for limit, figure in STEP_FIGURES.items():
            bound = getattr(limits, limit)
            bound = getattr(common, limit) if bound is None else bound
            if bound is not None and figure in step:
                check = _check(limit, bound, step[figure], f"step {step['step']}: {step['name']}")
                so_far = worst.get((limit, bound), check)
                worst[limit, bound] = max(so_far, check, key=lambda c: _excess(*c[:3]))
    return list(worst.values())


def check_campaign(summary: Mapping[str, Any], limits: PlanLimits) -> list[Check]:
    drift = summary["drift"]
    figures = {
        "max_trips": len(summary["trips"]),
        "max_slack_events": summary["slack_events"],
        "max_missed_cycles": summary["missed_cycles"],
        "max_dropped_samples": summary["dropped_samples"],
        "min_availability": summary["availability"],
        "max_damage": summary["fatigue"]["miner_sum"],
        "min_damage": summary["fatigue"]["miner_sum"],
        "max_efficiency_drift": abs(drift["efficiency"]["over_test"]),
        "max_friction_drift_nm": abs(drift["pto_friction_nm"]["over_test"]),
    }
    bounds = {limit: getattr(limits, limit) for limit in figures}
    return [
        _check(limit, bound, figures[limit], "whole test")
        for limit, bound in bounds.items()
        if bound is not None
    ]
