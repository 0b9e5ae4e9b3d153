"""Slow changes of efficiency, friction and temperature, with the effect of the sea taken out."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from emulator.analysis.endurance.tally import Totals, ratio

#: A block with less time at full ramp than this holds too few waves to tell anything.
SHORTEST_BLOCK_S = 5.0
#: Blocks with less than this share of the mean weight count in the fit, but would swamp a plot.
LEAST_SHOWN_WEIGHT = 0.02

#: From a block: the value, the weight that it deserves, and any loads that it also depends on.
Measure = Callable[[Totals], tuple[float, ...]]


def _efficiency(block: Totals) -> tuple[float, ...]:
    mechanical_w = block.mean_power_w("mechanical")
    efficiency = ratio(block.mean_power_w("electrical"), mechanical_w)
    # A standing loss takes a share that goes as 1 / power. So does the loss on a pretension's work.
    lent_w = block.mean("torque") * block.mean("speed")
    return efficiency, mechanical_w**2, ratio(1.0, mechanical_w), ratio(lent_w, mechanical_w)


def _friction(side: str) -> Measure:
    def measure(block: Totals) -> tuple[float, ...]:
        # Viscous friction, a gain error and a lag error each lose power in step with one of these.
        speed = block.mean("abs_speed")
        powers = (
            block.mean("speed_squared"),
            block.mean_power_w("mechanical"),
            block.mean(f"{side}_lagging"),
        )
        return block.friction_nm(side), speed, *(ratio(power, speed) for power in powers)

    return measure


def _temperature(side: str) -> Measure:
    return lambda block: (block.mean(f"{side}_temperature_c"), 1.0)


MEASURES: dict[str, Measure] = {
    "efficiency": _efficiency,
    "pto_friction_nm": _friction("pto"),
    "emulator_friction_nm": _friction("emulator"),
    "pto_temperature_c": _temperature("pto"),
    "emulator_temperature_c": _temperature("emulator"),
}


def drifts(
    blocks: Mapping[tuple[int, int], Totals], settings: Sequence[Hashable]
) -> dict[str, dict[str, Any]]:
    """A straight line through each measure against time. `settings` tells like steps apart.

    Only blocks with the same sea and PTO setting are compared: each such group has its own level
    and its own dependence on load, and all share the slope. `levelled` is what is then left of
    the blocks' `values`.
    """
    groups: dict[Hashable, list[Totals]] = defaultdict(list)
    for (step, _), block in blocks.items():
        if block.sums["steady_s"] >= SHORTEST_BLOCK_S:
            groups[settings[step]].append(block)
    return {name: _fit(list(groups.values()), measure) for name, measure in MEASURES.items()}


def _fit(groups: Sequence[Sequence[Totals]], measure: Measure) -> dict[str, Any]:
    parts, freedom = [np.empty((0, 5))], -1
    for group in groups:
        table = np.array([(b.mean("time") / 3600, b.sums["steady_s"], *measure(b)) for b in group])
        table = table[np.isfinite(table).all(axis=1)]
        hours, seconds, values, weights, *loads = table.T
        root = np.sqrt(weights * seconds)[:, None]
        known = np.column_stack([np.ones(len(table)), *loads])
        both = np.column_stack([hours, values])
        fit, _, rank, _ = np.linalg.lstsq(known * root, both * root, rcond=None)
        parts.append(np.column_stack([hours, values, root[:, 0] ** 2, both - known @ fit]))
        freedom += len(table) - int(rank)
    table = np.vstack(parts)
    hours, values, weights, hours_left, values_left = table[table[:, 0].argsort()].T
    slope = error = span_h = math.nan
    if freedom > 0 and (spread := float(weights @ hours_left**2)) > 0:
        slope = float(weights @ (hours_left * values_left)) / spread
        error = math.sqrt(weights @ (values_left - slope * hours_left) ** 2 / freedom / spread)
        span_h = float(np.ptp(hours))
    mean = ratio(float(weights @ values), float(weights.sum()))
    middle_h = ratio(float(weights @ hours), float(weights.sum()))
    levelled = mean + values_left + slope * (hours - middle_h - hours_left)
    telling = weights >= LEAST_SHOWN_WEIGHT * weights.sum() / max(len(weights), 1)
    return {
        "mean": mean,
        "per_hour": slope,
        "over_test": slope * span_h,
        "standard_error": error * span_h,
        "time_h": hours[telling],
        "values": values[telling],
        "levelled": levelled[telling],
    }
