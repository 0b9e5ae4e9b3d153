"""How much of a bench's limits a run will use, predicted before anything turns."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from emulator.analysis.report import number
from emulator.analysis.sizing import checks
from emulator.analysis.sizing.checks import Check
from emulator.analysis.sizing.dc_link import PowerFlow, power_flow
from emulator.analysis.sizing.loads import Demand, Loads, saturated_share
from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.hydro.floater import Floater
from emulator.hydro.ideal import IdealPto, simulate_floater
from emulator.scaling import Scaling
from emulator.waves.excitation import Excitation

#: For a quick answer, no more of a run than this is simulated, at full scale.
LONGEST_S = 1800.0
MOST_NATURAL_PERIODS = 600
#: A load above this share of its limit earns a warning: friction and lag are not in it.
WARNING_SHARE = 0.95


@dataclass(frozen=True)
class Headroom:
    """The predicted loads of one run, at bench scale but for the stroke."""

    #: How much of the run was simulated, and its whole length, in bench time.
    simulated_s: float
    duration_s: float
    emulator: Demand
    pto: Demand
    #: The share of the time for which the PTO is at its force limit, as it would be at sea.
    pto_saturated_share: float
    peak_heave_m: float
    peak_shaft_torque_nm: float
    power: PowerFlow
    checks: list[Check]

    @property
    def warnings(self) -> list[str]:
        """The loads that are over or near their limits, the worst first."""
        near = [check for check in self.checks if check.share > WARNING_SHARE]
        return [
            f"predicted {check.name} is {number(check.value)} {check.unit}, {check.share:.0%} of "
            f"the limit of {number(check.limit)} {check.unit}; {check.remedy}"
            for check in sorted(near, key=lambda check: -check.share)
        ]

    def lines(self) -> list[str]:
        """A table for the terminal."""
        part = "the first " if self.simulated_s < self.duration_s else ""
        lines = [f"Predicted loads over {part}{self.simulated_s:.0f} s:"]
        lines += [
            f"  {check.name:<26}{number(check.value):>9} of {number(check.limit):>6} "
            f"{check.unit:<4}{check.share:>5.0%}"
            for check in self.checks
        ]
        if self.pto_saturated_share:
            lines.append(f"  the PTO is at its limit {self.pto_saturated_share:.2%} of the time")
        return lines

    def to_dict(self) -> dict[str, Any]:
        listed = [check.to_dict() for check in self.checks]
        return asdict(self) | {"checks": listed, "warnings": self.warnings}


def headroom(
    rig: Rig,
    floater: Floater,
    excitation: Excitation,
    duration_s: float,
    emulator_inertia_kg_m2: float,
    gains: PtoGains | None = None,
    *,
    whole: bool = False,
) -> Headroom:
    """Predict a run of `duration_s` bench seconds, on an emulator side of this real inertia.

    The PTO follows the rig's linear law, or `gains`. A floater that runs away with them raises
    `InputError`. Only the start of a long run is simulated, unless `whole` asks for every wave.
    """
    scaling, pto_machine = Scaling.from_rig(rig), rig.need("pto")
    pto_mass_kg = pto_machine.inertia_kg_m2 * scaling.mass_per_inertia
    pto = replace(IdealPto.from_rig(rig), drivetrain_mass_kg=pto_mass_kg)
    if gains is not None:
        pto = pto.with_gains(gains)
    ramp_s = rig.loop.ramp_for(duration_s) * scaling.time_ratio
    stiffness_n_per_m = max(floater.stiffness_n_per_m + max(pto.stiffness_n_per_m, 0.0), 1e-9)
    period_s = math.tau * math.sqrt((floater.total_mass_kg + pto_mass_kg) / stiffness_n_per_m)
    longest_s = max(min(LONGEST_S, MOST_NATURAL_PERIODS * period_s), 2 * ramp_s)
    if whole:  # once round a sea that repeats, after the start has died away
        longest_s += excitation.length_s
    simulated_s = min(duration_s, longest_s / scaling.time_ratio)
    motion = simulate_floater(floater, excitation, pto, simulated_s * scaling.time_ratio, ramp_s)

    loads, flow = Loads.of(motion, ramp_s), power_flow(rig, motion, emulator_inertia_kg_m2)
    emulator_demand = loads.emulator_demand(scaling, emulator_inertia_kg_m2)
    pto_demand = loads.demand(scaling, -pto_mass_kg)
    _, alternating = checks.transducer_checks(
        rig.need("sensors").torque_range_nm, loads, scaling, 0
    )
    return Headroom(
        simulated_s=simulated_s,
        duration_s=duration_s,
        emulator=emulator_demand,
        pto=pto_demand,
        pto_saturated_share=saturated_share(motion, pto),
        peak_heave_m=float(loads.peak_heave_m.max()),
        peak_shaft_torque_nm=loads.demand(scaling, 0.0).peak_torque_nm,
        power=flow,
        checks=[
            *checks.peak_checks("emulator", rig.need("emulator"), emulator_demand, 0.0),
            checks.rms_check("emulator", rig.need("emulator"), emulator_demand, 0.0),
            checks.rms_check("PTO", pto_machine, pto_demand, 0.0),
            *checks.trip_checks(rig, loads, scaling),
            alternating,
            *checks.dump_checks(rig.need("dc_bus"), flow, 0.0),
        ],
    )
