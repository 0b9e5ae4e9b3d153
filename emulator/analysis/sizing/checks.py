"""Loads against limits: each check has a value, a threshold and a remedy."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from emulator.analysis.report import number
from emulator.analysis.sizing.catalogue import Rating
from emulator.analysis.sizing.dc_link import PowerFlow
from emulator.analysis.sizing.loads import Demand, Loads
from emulator.config.bench import OVERSPEED_OF_MAX, SHAFT_TORQUE_OF_RANGE, DcBus, Machine
from emulator.config.rig import Rig
from emulator.control.controller import MOST_TRIM
from emulator.hydro.coefficients import UNITS
from emulator.scaling import RPM, Scaling

#: Follow mode is not proposed for a real inertia above this many times the required one.
MOST_FOLLOW_INERTIA_RATIO = 2.0
#: A transducer's permitted alternating load, peak to peak, as a share of its range.
ALTERNATING_SHARE = 0.7

_SMALLER = "or raise the Froude factor"
_LARGER_MACHINE = f"use a larger machine, {_SMALLER}"


@dataclass(frozen=True)
class Check:
    """One load, with any margin already on it, against its limit."""

    name: str
    value: float
    limit: float
    unit: str
    remedy: str

    @property
    def share(self) -> float:
        """How much of the limit is used."""
        return self.value / self.limit

    @property
    def passed(self) -> bool:
        # A PTO that saturates sits exactly on its limit.
        return self.share <= 1 + 1e-9

    def __str__(self) -> str:
        verdict = "within" if self.passed else "over"
        return (
            f"{self.name} is {number(self.value)} {self.unit}, "
            f"{verdict} the limit of {number(self.limit)} {self.unit}"
        )

    def to_dict(self) -> dict[str, Any]:
        figures = {"value": self.value, "limit": self.limit, "unit": self.unit}
        return {"name": self.name, **figures, "passed": self.passed}


def tightest(checks: Iterable[Check]) -> Check:
    """The one that binds."""
    return max(checks, key=lambda check: check.share)


def failed(checks: Iterable[Check]) -> list[Check]:
    """Those that fail, the worst first."""
    return sorted((c for c in checks if not c.passed), key=lambda check: -check.share)


def peak_checks(side: str, machine: Machine | Rating, demand: Demand, margin: float) -> list[Check]:
    """Passed just when the whole path is under the overload torque and its constant-power arc."""
    most_w = machine.max_torque_nm * machine.rated_speed_rpm * RPM
    torque_nm, power_w = (1 + margin) * demand.peak_torque_nm, (1 + margin) * demand.peak_power_w
    return [
        Check(f"{side} peak torque", torque_nm, machine.max_torque_nm, "N·m", _LARGER_MACHINE),
        Check(f"{side} peak power", power_w / 1e3, most_w / 1e3, "kW", _LARGER_MACHINE),
    ]


def rms_check(side: str, machine: Machine | Rating, demand: Demand, margin: float) -> Check:
    """The RMS point against the nominal region."""
    most_nm = machine.rated_torque_nm / max(1.0, demand.rms_speed_rpm / machine.rated_speed_rpm)
    torque_nm = (1 + margin) * demand.rms_torque_nm
    return Check(f"{side} RMS torque", torque_nm, most_nm, "N·m", _LARGER_MACHINE)


def running_checks(
    side: str, machine: Machine | Rating, demand: Demand, margin: float
) -> list[Check]:
    """The limits that hold even for a machine that is allowed to saturate."""
    speed_rpm = (1 + margin) * demand.peak_speed_rpm
    remedy = (
        "lower drivetrain.gear_ratio, add PTO damping, or use a faster machine; "
        "the Froude factor does not change the speed"
    )
    return [
        rms_check(side, machine, demand, margin),
        Check(f"{side} speed", speed_rpm, machine.max_speed_rpm, "rpm", remedy),
    ]


def inertia_check(mode: str, real_kg_m2: float, required_kg_m2: float, trim: float = 0.0) -> Check:
    """Too light can be cured by a flywheel; too heavy cannot."""
    if mode == "torque":
        most, remedy = 1 + trim, "use follow mode or a lighter rotor, or lower the Froude factor"
    else:
        most, remedy = MOST_FOLLOW_INERTIA_RATIO, "use a lighter rotor, or lower the Froude factor"
    return Check("emulator rotor inertia", real_kg_m2, most * required_kg_m2, "kg·m²", remedy)


def playing_inertia(mode: str, real_kg_m2: float, required_kg_m2: float) -> float:
    """The emulator side's inertia in use: torque mode needs a flywheel where trim cannot do."""
    if mode == "follow" or abs(real_kg_m2 / required_kg_m2 - 1) <= MOST_TRIM:
        return real_kg_m2
    return required_kg_m2


def transducer_checks(
    range_nm: float, loads: Loads, scaling: Scaling, margin: float
) -> list[Check]:
    least_nm, most_nm = ((1 + margin) * end for end in loads.shaft_torque_range_nm(scaling))
    remedy = f"use a transducer of greater range, {_SMALLER}"
    return [
        Check("shaft torque", max(-least_nm, most_nm), range_nm, "N·m", remedy),
        Check(
            "peak-to-peak shaft torque",
            most_nm - least_nm,
            ALTERNATING_SHARE * range_nm,
            "N·m",
            remedy,
        ),
    ]


def trip_checks(rig: Rig, loads: Loads, scaling: Scaling) -> list[Check]:
    """The levels at which a run trips. They are settings, not ratings, so no margin is added."""
    shaft, limits, trips = loads.demand(scaling, 0.0), rig.limits, []
    if machines := [machine for machine in (rig.emulator, rig.pto) if machine]:
        top_rpm = min(machine.max_speed_rpm for machine in machines)
        level_rpm = min(limits.speed_rpm or OVERSPEED_OF_MAX * top_rpm, top_rpm)
        trips.append(("shaft speed", shaft.peak_speed_rpm, level_rpm, "rpm", "speed_rpm"))
    if rig.sensors:
        range_nm = rig.sensors.torque_range_nm
        level_nm = min(limits.shaft_torque_nm or SHAFT_TORQUE_OF_RANGE * range_nm, range_nm)
        trips.append(
            ("peak shaft torque", shaft.peak_torque_nm, level_nm, "N·m", "shaft_torque_nm")
        )
    if limits.stroke_m:
        unit = UNITS[rig.wec.motion == "pitch"].position
        trips.append(("stroke", float(loads.peak_heave_m.max()), limits.stroke_m, unit, "stroke_m"))
    return [
        Check(
            name,
            value,
            level,
            unit,
            f"the rig trips there: take a smaller sea, or raise limits.{key} if safe",
        )
        for name, value, level, unit, key in trips
    ]


def holding_voltage_v(bus: DcBus) -> float:
    """The highest voltage at which the resistor is counted on: just short of the trip."""
    return max(0.98 * bus.overvoltage_v, bus.chopper_on_v)


def dump_checks(bus: DcBus, flow: PowerFlow, margin: float) -> list[Check]:
    return [
        Check(
            "dump peak power",
            (1 + margin) * flow.dump_peak_w / 1e3,
            holding_voltage_v(bus) ** 2 / bus.dump_resistance_ohm / 1e3,
            "kW",
            f"fit a dump resistor of lower resistance, {_SMALLER}",
        ),
        Check(
            "dump heating",
            (1 + margin) * flow.dump_thermal_w / 1e3,
            bus.dump_rated_power_w / 1e3,
            "kW",
            f"fit a dump resistor of higher rated power, {_SMALLER}",
        ),
    ]
