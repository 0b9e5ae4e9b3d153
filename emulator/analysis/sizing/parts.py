"""Drives, transducer, couplings and DC bus, from the loads and the machines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from emulator.analysis.sizing.catalogue import Rating
from emulator.analysis.sizing.checks import ALTERNATING_SHARE, holding_voltage_v
from emulator.analysis.sizing.dc_link import PowerFlow
from emulator.config.bench import DcBus

#: Typical of the capacitors in 400 V drives.
FARADS_PER_DRIVE_WATT = 6e-8
#: The levels of a bus on a 400 V grid, and a wire-wound resistor's time constant.
_STANDARD_BUS = {
    "nominal_v": 540.0,
    "chopper_on_v": 680.0,
    "chopper_off_v": 650.0,
    "overvoltage_v": 745.0,
    "undervoltage_v": 380.0,
    "dump_time_constant_s": 60.0,
}


@dataclass(frozen=True)
class Drive:
    """`count` drives in parallel, where no single one is large enough."""

    rated_power_w: float
    count: int
    machine_peak_power_w: float

    def __str__(self) -> str:
        return (f"{self.count} × " if self.count > 1 else "") + f"{self.rated_power_w / 1e3:g} kW"


def machine_peak_power_w(machine: Rating) -> float:
    """Rated power times the overload."""
    return machine.rated_power_w * machine.max_torque_nm / machine.rated_torque_nm


def drive_for(peak_power_w: float, ratings_w: Sequence[float]) -> Drive:
    """Drives overload far less than machines: the first rating at or above the machine's peak."""
    needed_w = peak_power_w * (1 - 1e-6)
    count = math.ceil(needed_w / max(ratings_w))
    return Drive(min(w for w in ratings_w if w * count >= needed_w), count, peak_power_w)


def transducer_range_nm(least_nm: float, most_nm: float) -> float:
    """The first of 1, 2, 5, 10, ... N·m that takes both the peak and the alternating load."""
    needed_nm = max(-least_nm, most_nm, (most_nm - least_nm) / ALTERNATING_SHARE, 0.01)
    decade = 10.0 ** math.floor(math.log10(needed_nm))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= needed_nm)


def fittings_inertia_kg_m2(range_nm: float) -> float:
    """Typical of one disc coupling and half a transducer: 0.0075 kg·m² at 500 N·m."""
    return 0.0075 * (range_nm / 500) ** 1.4


def rounded(value: float, digits: int, *, up: bool) -> float:
    """A positive value to `digits` significant figures, on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    steps = math.ceil(value / unit - 1e-9) if up else math.floor(value / unit + 1e-9)
    return float(f"{steps * unit:.{digits}g}")


def bus_without_resistor(drives: Sequence[Drive], existing: DcBus | None) -> DcBus:
    """A bus for these drives at the existing voltages, with a resistor still to be sized."""
    levels = existing.model_dump(include=set(_STANDARD_BUS)) if existing else _STANDARD_BUS
    drives_w = sum(drive.rated_power_w * drive.count for drive in drives)
    return DcBus(
        **levels,
        capacitance_f=rounded(FARADS_PER_DRIVE_WATT * drives_w, 2, up=True),
        dump_resistance_ohm=levels["chopper_on_v"] ** 2 / drives_w,
        dump_rated_power_w=drives_w,
    )


def with_resistor(bus: DcBus, flow: PowerFlow, margin: float, least_peak_w: float) -> DcBus:
    """The resistor takes the peak surplus at the chopper's on level.

    It takes the margin too before the bus trips, since its power rises with the voltage squared.
    """
    peak_w = max(flow.peak_surplus_w, least_peak_w)
    resistance_ohm = min(bus.chopper_on_v**2, holding_voltage_v(bus) ** 2 / (1 + margin)) / peak_w
    rated_w = max((1 + margin) * flow.dump_thermal_w, peak_w / 20)
    return bus.model_copy(
        update={
            "dump_resistance_ohm": rounded(resistance_ohm, 3, up=False),
            "dump_rated_power_w": rounded(rated_w, 2, up=True),
        }
    )
