"""Whether a device fits an existing bench, and the smallest Froude factor at which it does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emulator.analysis.sizing import checks
from emulator.analysis.sizing.candidates import MODES, Mode
from emulator.analysis.sizing.cases import Outcome, Runner, all_loads, worst_flow
from emulator.analysis.sizing.catalogue import OVERLOAD
from emulator.analysis.sizing.checks import Check
from emulator.analysis.sizing.dc_link import PowerFlow
from emulator.analysis.sizing.loads import Loads
from emulator.analysis.sizing.parts import rounded
from emulator.config.rig import Rig
from emulator.control.controller import MOST_TRIM
from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.scaling import BENCH_EXPONENTS, Scaling

#: The factors tried, from a bench larger than its device to a very small one.
FACTOR_RANGE = (0.02, 500.0)
#: Where every trial needs a simulation of all cases, the search stops at this ratio or count.
_TOLERANCE = 1.005
_MOST_CONFIRMATIONS = 12


@dataclass(frozen=True)
class Search:
    """The outcome in one mode. Where nothing fits, the factor is the one that comes nearest."""

    mode: Mode
    fits: bool
    froude_factor: float
    binding: Check

    def __str__(self) -> str:
        if self.fits:
            return (
                f"In {self.mode} mode the smallest Froude factor is {self.froude_factor:g}; "
                f"{self.binding.name} binds."
            )
        return (
            f"In {self.mode} mode no Froude factor fits. At {self.froude_factor:g}, the nearest, "
            f"{self.binding}: {self.binding.remedy}."
        )

    def to_dict(self) -> dict[str, Any]:
        factor = self.froude_factor if self.fits else None
        return {"fits": self.fits, "froude_factor": factor, "binding": self.binding.to_dict()}


def emulator_inertia(rig: Rig, floater: Floater, scaling: Scaling, mode: str) -> float:
    """What the existing emulator side would run with, a flywheel added if it must be."""
    required = scaling.bench_inertia(floater.total_mass_kg)
    return checks.playing_inertia(mode, rig.need("emulator").inertia_kg_m2, required)


def bench_checks(
    rig: Rig,
    floater: Floater,
    scaling: Scaling,
    mode: str,
    loads: Loads,
    margin: float,
    flow: PowerFlow | None = None,
) -> list[Check]:
    """The ratings of whichever parts the rig has. The PTO may saturate, as it would at sea."""
    results = []
    if rig.emulator:
        demand = loads.emulator_demand(scaling, emulator_inertia(rig, floater, scaling, mode))
        required = scaling.bench_inertia(floater.total_mass_kg)
        results += checks.peak_checks("emulator", rig.emulator, demand, margin)
        results += checks.running_checks("emulator", rig.emulator, demand, margin)
        results.append(checks.inertia_check(mode, rig.emulator.inertia_kg_m2, required, MOST_TRIM))
    if rig.pto:
        demand = loads.demand(scaling, -rig.need("drivetrain").equivalent_mass_kg)
        results += checks.running_checks("PTO", rig.pto, demand, margin)
    if rig.sensors:
        results += checks.transducer_checks(rig.sensors.torque_range_nm, loads, scaling, margin)
    if rig.dc_bus and flow:
        results += checks.dump_checks(rig.dc_bus, flow, margin)
    return results


def run_on_bench(runner: Runner, rig: Rig) -> list[Outcome]:
    """Every case, with the DC bus too if the rig has a whole bench."""
    if not (rig.emulator and rig.pto and rig.dc_bus):
        return runner.run(rig)
    scaling = Scaling.from_rig(rig)
    return runner.run(rig, emulator_inertia(rig, runner.floater, scaling, rig.loop.mode))


def with_device_limit(rig: Rig) -> Rig:
    """The real PTO's overload as a force limit, so that it holds on a bench of any strength."""
    drivetrain = rig.need("drivetrain")
    if drivetrain.rated_torque_nm is None:
        return rig
    overload = rig.pto.max_torque_nm / rig.pto.rated_torque_nm if rig.pto else OVERLOAD
    most_n = overload * drivetrain.rated_torque_nm * drivetrain.gearing_rad_per_m
    return rig.changed(
        {"pto_control.max_force_n": min(most_n, rig.pto_control.max_force_n or most_n)}
    )


def search_factor(rig: Rig, runner: Runner, margin: float) -> tuple[Rig, list[Search]]:
    """The rig at the smallest factor, and each mode's outcome, the one that it uses first.

    That is the rig's own mode, unless only the other one fits.
    """
    pto_machine, drivetrain = rig.need("pto"), rig.need("drivetrain")
    rig.need("emulator")
    # With no factor given, the PTO is limited as the real one is, and by nothing on the bench.
    device = with_device_limit(rig).changed({"scaling.froude_factor": None})
    outcomes = runner.run(device)
    loads = all_loads(outcomes)
    pto_margin = 0.0 if any(outcome.pto_saturated_share for outcome in outcomes) else margin

    def checks_at(factor: float, mode: Mode) -> list[Check]:
        scaling = Scaling(factor, drivetrain.gearing_rad_per_m)
        pto_demand = loads.demand(scaling, -drivetrain.equivalent_mass_kg)
        return [
            *bench_checks(rig, runner.floater, scaling, mode, loads, margin),
            *checks.peak_checks("PTO", pto_machine, pto_demand, pto_margin),
        ]

    found = [_smallest(mode, checks_at) for mode in MODES]
    found = [_confirmed(device, runner, margin, one) if one.fits else one for one in found]
    found.sort(key=lambda search: (not search.fits, search.mode != rig.loop.mode))
    return _at(device, found[0]), found


def _at(rig: Rig, search: Search) -> Rig:
    return rig.changed({"scaling.froude_factor": search.froude_factor, "loop.mode": search.mode})


def _smallest(mode: Mode, checks_at: Callable[[float, Mode], list[Check]]) -> Search:
    """Loads fall as the factor rises and the rotor's excess grows, so the fit is one interval."""

    def share(factor: float) -> float:
        return max(check.share for check in checks_at(factor, mode) if check.unit != "rpm")

    if share(FACTOR_RANGE[0]) <= 1:
        raise InputError(
            f"--search: these seas load the bench so little that even a Froude factor of "
            f"{FACTOR_RANGE[0]:g} fits; give larger ones"
        )
    # The interval can be narrow: close in on the factor with the most room, then go down from it.
    lowest, highest = FACTOR_RANGE
    for _ in range(4):
        factors = np.geomspace(lowest, highest, 60).tolist()
        at = int(np.argmin(list(map(share, factors))))
        lowest, highest = factors[max(at - 1, 0)], factors[min(at + 1, len(factors) - 1)]
    too_small, factor = FACTOR_RANGE[0], factors[at]
    while share(factor) <= 1 and factor > too_small * (1 + 1e-7):
        middle = (too_small * factor) ** 0.5
        too_small, factor = (too_small, middle) if share(middle) <= 1 else (middle, factor)
    binding = checks.tightest(check for check in checks_at(too_small, mode) if check.unit != "rpm")
    factor = rounded(factor, 5, up=True)
    # Speed comes first, since no factor changes it.
    failures = sorted(checks.failed(checks_at(factor, mode)), key=lambda check: check.unit != "rpm")
    return Search(mode, not failures, factor, failures[0] if failures else binding)


def _confirmed(device: Rig, runner: Runner, margin: float, search: Search) -> Search:
    """Simulated at its factor, with the dump load and the bench's own PTO; raised if it must be."""

    def failures_at(factor: float) -> list[Check]:
        rig = _at(device, replace(search, froude_factor=factor))
        outcomes = run_on_bench(runner, rig)
        scaling, loads, flow = Scaling.from_rig(rig), all_loads(outcomes), worst_flow(outcomes)
        return checks.failed(
            bench_checks(rig, runner.floater, scaling, search.mode, loads, margin, flow)
        )

    too_small, factor, binding = None, search.froude_factor, search.binding
    enough: tuple[float, list[Check]] | None = None
    for _ in range(_MOST_CONFIRMATIONS):
        failures = failures_at(factor)
        # A greater factor eases every load, but neither the speed nor a heavy rotor.
        if overloads := [check for check in failures if check.unit not in ("rpm", "kg·m²")]:
            too_small, binding = factor, overloads[0]
        else:
            enough = factor, failures
        if enough is None:
            factor *= _TOLERANCE * binding.share ** (1 / BENCH_EXPONENTS["power"])
        elif too_small is None or enough[0] < 1.001 * _TOLERANCE * too_small:
            break
        else:
            factor = (too_small * enough[0]) ** 0.5
        factor = rounded(min(factor, FACTOR_RANGE[1]), 5, up=True)
    factor, failures = enough or (search.froude_factor, [binding])
    return Search(search.mode, not failures, factor, failures[0] if failures else binding)
