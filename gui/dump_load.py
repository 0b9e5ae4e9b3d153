"""The DC bus in figures: where the power goes, and how long the resistor can take it."""

import math
from typing import NamedTuple

from emulator.config.bench import DcBus
from gui.history import Trace

#: The chopper works in bursts, so "now" is a short mean, and "this load" one of several waves.
NOW_S, LOAD_S = 1.0, 10.0


class Flow(NamedTuple):
    """Watts: grid to bus, bus to emulator, emulator to PTO, PTO to bus, and bus to dump."""

    grid_w: float = math.nan
    emulator_w: float = math.nan
    shaft_w: float = math.nan
    pto_w: float = math.nan
    dump_w: float = math.nan


def power_flow(trace: Trace, bus: DcBus) -> Flow:
    """Means over several waves: within one, the flywheels hide where the power ends up.

    No sensor measures the grid. It supplies what the others leave, and never takes any back.
    """
    emulator_w, shaft_w, pto_w, dump_w = (
        trace.recent_mean(f"{name}_power_w", LOAD_S)
        for name in ("emulator", "shaft", "pto_electrical", "dump")
    )
    pto_w = shaft_w if math.isnan(pto_w) else pto_w
    volts = trace.means("dc_voltage_v")[trace.time_s > trace.end_s - LOAD_S]
    stored_j = bus.capacitance_f / 2 * (volts[-1] ** 2 - volts[0] ** 2) if len(volts) else math.nan
    charging_w = 0.0 if math.isnan(stored_j) else stored_j / min(max(trace.end_s, NOW_S), LOAD_S)
    grid_w = max(emulator_w + dump_w + charging_w - pto_w, 0.0)
    return Flow(grid_w, emulator_w, shaft_w, pto_w, dump_w)


def time_to_trip_s(heat: float, dump_w: float, bus: DcBus) -> float:
    """Heat follows power / rating with one time constant, and trips at 1."""
    load = dump_w / bus.dump_rated_power_w
    if heat >= 1:
        return 0.0
    if not load > 1:
        return math.inf
    return bus.dump_time_constant_s * math.log((load - heat) / (load - 1))
