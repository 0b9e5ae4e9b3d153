"""Trying a catalogue's machines against the loads, and what would help when none fits."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from emulator.analysis.sizing import checks
from emulator.analysis.sizing.catalogue import Rating
from emulator.analysis.sizing.checks import Check
from emulator.analysis.sizing.loads import Demand, Loads
from emulator.analysis.sizing.parts import fittings_inertia_kg_m2, rounded, transducer_range_nm
from emulator.config.device import Drivetrain
from emulator.scaling import Scaling

Mode = Literal["torque", "follow"]
MODES: tuple[Mode, ...] = ("torque", "follow")

#: A machine this far short of the scaled rated torque will do: the slip alone is worth 3 %.
_RATING_TOLERANCE = 0.05


@dataclass(frozen=True)
class Candidate:
    """One machine in one role, and how it fares."""

    machine: Rating
    #: That of its whole side, as it would run.
    inertia_kg_m2: float
    demand: Demand
    checks: list[Check]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        return {
            **asdict(self.machine),
            "inertia_kg_m2": self.inertia_kg_m2,
            "passed": self.passed,
            "reasons": [str(check) for check in checks.failed(self.checks)],
            "checks": [check.to_dict() for check in self.checks],
        }


def best(candidates: Sequence[Candidate]) -> Candidate:
    """The first that passes, or else the one that comes nearest."""
    passing = (candidate for candidate in candidates if candidate.passed)
    return next(passing, None) or min(candidates, key=lambda c: checks.tightest(c.checks).share)


def needed_range_nm(loads: Loads, scaling: Scaling, margin: float) -> float:
    least_nm, most_nm = loads.shaft_torque_range_nm(scaling)
    return transducer_range_nm((1 + margin) * least_nm, (1 + margin) * most_nm)


@dataclass(frozen=True)
class EmulatorDuty:
    """What the emulator machine must do."""

    loads: Loads
    scaling: Scaling
    floater_mass_kg: float
    margin: float

    def candidates(self, machines: Sequence[Rating], mode: Mode) -> list[Candidate]:
        """In torque mode a flywheel makes up the required inertia; follow mode has none."""
        required = self.scaling.bench_inertia(self.floater_mass_kg)
        fittings = fittings_inertia_kg_m2(needed_range_nm(self.loads, self.scaling, self.margin))
        matched = self.loads.emulator_demand(self.scaling, required)
        tried = []
        for machine in machines:
            bare = machine.rotor_inertia_kg_m2 + fittings
            inertia, demand = required, matched
            if mode == "follow":
                inertia, demand = bare, self.loads.emulator_demand(self.scaling, bare)
            results = [
                *checks.peak_checks("emulator", machine, demand, self.margin),
                *checks.running_checks("emulator", machine, demand, self.margin),
                checks.inertia_check(mode, bare, required),
            ]
            tried.append(Candidate(machine, inertia, demand, results))
        return tried

    def advice(self, machines: Sequence[Rating]) -> list[str]:
        """What would let some machine fit, as far as it can be told without simulating again."""
        peak_rpm = (1 + self.margin) * self.loads.demand(self.scaling, 0.0).peak_speed_rpm
        fastest_rpm = max(machine.max_speed_rpm for machine in machines)
        if peak_rpm > fastest_rpm:
            gearing = rounded(fastest_rpm / peak_rpm, 2, up=False)
            return [
                f"Multiply drivetrain.gear_ratio by {gearing:g} or less, or use machines that "
                f"reach {peak_rpm:.0f} rpm (--catalogue)."
            ]
        steps = np.log(1.03) * np.arange(1, 100)
        for step in np.column_stack([steps, -steps]).ravel():
            factor = float(f"{self.scaling.froude_factor * math.exp(step):.3g}")
            other = replace(self, scaling=replace(self.scaling, froude_factor=factor))
            for mode in MODES:
                if (choice := best(other.candidates(machines, mode))).passed:
                    return [
                        f"At a Froude factor of {factor:g}, {choice.machine.name} would carry the "
                        f"same full-scale loads in {mode} mode: try --froude-factor {factor:g}."
                    ]
        return [
            "No Froude factor helps. Raise drivetrain.gear_ratio if the speed allows: the required "
            "inertia falls with its square and the torque with its first power. Otherwise bring "
            "machines with more torque for their inertia, such as servo machines, with --catalogue."
        ]


def pto_candidates(
    machines: Sequence[Rating],
    loads: Loads,
    scaling: Scaling,
    drivetrain: Drivetrain,
    margin: float,
) -> list[Candidate]:
    """For a rig with no [pto].

    Where the device's PTO has a rated torque, the machine is its scale model and may saturate as
    that one does. Otherwise the whole path must fit.
    """
    demand = loads.demand(scaling, -drivetrain.equivalent_mass_kg)
    required = scaling.bench_inertia(drivetrain.equivalent_mass_kg)
    tried = []
    for machine in machines:
        results = checks.running_checks("PTO", machine, demand, margin)
        if drivetrain.rated_torque_nm is None:
            results += checks.peak_checks("PTO", machine, demand, margin)
        else:
            scaled_nm = drivetrain.rated_torque_nm / scaling.ratio("torque", "bench")
            most_nm = machine.rated_torque_nm * (1 + _RATING_TOLERANCE)
            # The field is then weakened for under 5 % of the time.
            usual_rpm = 2 * demand.rms_speed_rpm
            results += [
                Check("scaled rated PTO torque", scaled_nm, most_nm, "N·m", "use a larger machine"),
                Check(
                    "twice RMS speed", usual_rpm, machine.rated_speed_rpm, "rpm", "use fewer poles"
                ),
            ]
        tried.append(Candidate(machine, required, demand, results))
    return tried
