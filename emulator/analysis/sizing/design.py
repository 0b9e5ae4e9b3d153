"""The bench that sizing proposes, part by part, and as a rig."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from emulator.analysis.sizing.candidates import Mode
from emulator.analysis.sizing.catalogue import Rating, read_machines
from emulator.analysis.sizing.flywheel import Flywheel, steel_disc
from emulator.analysis.sizing.parts import (
    Drive,
    bus_without_resistor,
    drive_for,
    machine_peak_power_w,
)
from emulator.config.bench import Machine
from emulator.config.rig import Rig

ENCODER_COUNTS = 16384
#: A side within this share of its required inertia is left as it is.
_CLOSE_ENOUGH = 0.002
#: The virtual rig's flaws that grow with the size of the machines.
_FLAWS_IN_NM = (
    *("emulator_coulomb_nm", "emulator_viscous_nm_s", "pto_coulomb_nm", "pto_viscous_nm_s"),
    *("shaft_stiffness_nm_per_rad", "shaft_damping_nm_s"),
    *("transducer_offset_nm", "transducer_noise_nm"),
)


@dataclass(frozen=True)
class Side:
    """One side of the transducer."""

    machine: Rating
    drive: Drive
    #: A coupling and half the transducer; zero where the rotor's figure already holds them.
    fittings_inertia_kg_m2: float
    required_inertia_kg_m2: float
    flywheel: Flywheel | None = None

    @classmethod
    def of(
        cls, machine: Rating, drives_w: Sequence[float], fittings: float, required: float
    ) -> Self:
        return cls(machine, drive_for(machine_peak_power_w(machine), drives_w), fittings, required)

    @property
    def inertia_kg_m2(self) -> float:
        added = self.flywheel.inertia_kg_m2 if self.flywheel else 0.0
        return self.machine.rotor_inertia_kg_m2 + self.fittings_inertia_kg_m2 + added

    @property
    def excess_inertia_kg_m2(self) -> float:
        excess = self.inertia_kg_m2 - self.required_inertia_kg_m2
        return excess if excess > _CLOSE_ENOUGH * self.inertia_kg_m2 else 0.0

    def with_flywheel(self, top_speed_rpm: float) -> Self:
        """Made up to the required inertia, if it is short of that."""
        missing = self.required_inertia_kg_m2 - self.inertia_kg_m2
        if missing <= _CLOSE_ENOUGH * self.required_inertia_kg_m2:
            return self
        return replace(self, flywheel=steel_disc(missing, top_speed_rpm))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"inertia_kg_m2": self.inertia_kg_m2}


def as_built(machine: Machine, name: str) -> Rating:
    """A rig file's machine, whose "rotor" is then everything on its side."""
    ratings = machine.model_dump(include=set(Rating.__dataclass_fields__))
    return Rating(name, **ratings, rotor_inertia_kg_m2=machine.inertia_kg_m2, typical_inertia=False)


def with_typical_rotor(machine: Rating) -> Rating:
    """With the rotor of the standard machine most like it in torque and speed."""

    def distance(other: Rating) -> float:
        torque = math.log(other.rated_torque_nm / machine.rated_torque_nm)
        return math.hypot(torque, math.log(other.rated_speed_rpm / machine.rated_speed_rpm))

    rotor = min(read_machines(), key=distance).rotor_inertia_kg_m2
    return replace(machine, rotor_inertia_kg_m2=rotor, typical_inertia=True)


def with_cancelled_mass(rig: Rig, mass_kg: float) -> Rig:
    """A drive train heavier by this full-scale mass, and a PTO law that takes it off again."""
    drivetrain = rig.need("drivetrain")
    inertia_kg_m2 = drivetrain.inertia_kg_m2 + mass_kg / drivetrain.gearing_rad_per_m**2
    return rig.changed(
        {
            "drivetrain.inertia_kg_m2": _short(inertia_kg_m2),
            "pto_control.mass_kg": _short(rig.pto_control.mass_kg - mass_kg),
        }
    )


def bench_rig(
    rig: Rig, mode: Mode, emulator: Side, pto: Side, range_nm: float, *, existing: bool
) -> Rig:
    """`rig` on these parts, as a virtual rig. A new bus has its resistor still to be sized."""
    changes: dict[str, Any] = {"calibration": None, "hardware": None, "loop.mode": mode}
    if existing:
        changes["emulator.inertia_kg_m2"] = _short(emulator.inertia_kg_m2)
    else:
        machine = emulator.machine.installed(_short(emulator.inertia_kg_m2))
        changes["emulator"] = machine.model_dump(exclude_unset=True)
        changes["loop.follow_bandwidth_rad_s"] = None
        # The old bench's trip levels would not protect other machines.
        changes["limits"] = rig.limits.model_dump(include={"stroke_m", "stall_s", "stale_s"})
        if rig.emulator:
            size = emulator.machine.rated_torque_nm / rig.emulator.rated_torque_nm
            flaws = rig.virtual.model_dump(include=set(_FLAWS_IN_NM), exclude_defaults=True)
            changes |= {f"virtual.{key}": _short(value * size) for key, value in flaws.items()}
    changes["pto.inertia_kg_m2"] = _short(pto.inertia_kg_m2)
    if not (existing and rig.sensors):
        counts = rig.sensors.encoder_counts_per_rev if rig.sensors else ENCODER_COUNTS
        changes["sensors.encoder_counts_per_rev"] = counts
        changes["sensors.torque_range_nm"] = range_nm
    if not (existing and rig.dc_bus):
        changes["dc_bus"] = bus_without_resistor(
            [emulator.drive, pto.drive], rig.dc_bus
        ).model_dump()
    return rig.changed(changes)


def _short(value: float) -> float:
    return float(f"{value:.6g}")
