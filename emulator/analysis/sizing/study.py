"""From a device and its seas to a bench."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

from emulator.analysis.report import number
from emulator.analysis.sizing import checks, design, parts
from emulator.analysis.sizing.candidates import (
    MODES,
    Candidate,
    EmulatorDuty,
    Mode,
    best,
    needed_range_nm,
    pto_candidates,
)
from emulator.analysis.sizing.cases import Progress, Runner, all_loads, plan_cases, worst_flow
from emulator.analysis.sizing.catalogue import Rating, read_drives, read_machines
from emulator.analysis.sizing.dc_link import PowerFlow
from emulator.analysis.sizing.design import Side
from emulator.analysis.sizing.result import Sizing
from emulator.analysis.sizing.search import (
    Search,
    bench_checks,
    emulator_inertia,
    run_on_bench,
    search_factor,
    with_device_limit,
)
from emulator.analysis.sizing.settings import parse_settings
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.scaling import Scaling

#: The least peak that a dump load is sized for, as a share of the PTO's rated power.
_LEAST_DUMP_SHARE = 0.05
#: A PTO side that is too heavy by this many floaters belongs to another scale altogether.
_MOST_CANCELLED_MASSES = 1000


def size_bench(
    rig: Rig,
    *,
    seas: Sequence[str] = (),
    pto: Sequence[str] = (),
    seeds: int = 10,
    duration_s: float = 600.0,
    margin: float = 0.2,
    search: bool = False,
    catalogue: str | Path | None = None,
    drives: str | Path | None = None,
    executor: Executor | None = None,
    progress: Progress = lambda fraction, text: None,
) -> Sizing:
    """Size a bench for the rig's device.

    Each of `seas` (by default the rig's own) is simulated for `duration_s` at full scale, with
    `seeds` seeds, under the rig's PTO gains and under each setting in `pto`. Parts must take the
    worst load plus `margin`, a fraction. With `search`, the rig's bench is kept and the Froude
    factor is the smallest at which the device fits it. Cases go to `executor`, by default a thread
    on each core; all that they take and give can be pickled.
    """
    if not 0 <= margin <= 1:
        raise InputError(f"--margin is {margin:g}; give a fraction from 0 to 1, such as 0.2")
    if not search:
        Scaling.from_rig(rig)  # refuses a rig with no scale before any work is done
    machines, drives_w = read_machines(catalogue), read_drives(drives)
    floater = load_floater(rig)
    cases = plan_cases(rig, floater, seas, parse_settings(pto), seeds, duration_s)
    passes = 5 if search else 2 if rig.pto else 3
    with nullcontext(executor) if executor else ThreadPoolExecutor(os.cpu_count()) as pool:
        runner = Runner(floater, cases, pool, progress, passes)
        origin = "as given" if rig.scaling.froude_factor else "from the rated PTO torques"
        searches: list[Search] = []
        ptos: list[Candidate] = []
        if search:
            rig, searches = search_factor(rig, runner, margin)
            origin = "the smallest that fits" if searches[0].fits else "the nearest to fitting"
        elif rig.pto is None:
            rig, ptos = _with_pto_machine(rig, runner, machines, margin)
        return _size(rig, runner, machines, drives_w, margin, origin, searches, ptos)


def _with_pto_machine(
    rig: Rig, runner: Runner, machines: Sequence[Rating], margin: float
) -> tuple[Rig, list[Candidate]]:
    rig = with_device_limit(rig)
    loads = all_loads(runner.run(rig))
    tried = pto_candidates(machines, loads, Scaling.from_rig(rig), rig.need("drivetrain"), margin)
    machine = best(tried).machine
    table = machine.installed(machine.rotor_inertia_kg_m2).model_dump(exclude_unset=True)
    return rig.changed({"pto": table}), tried


def _size(
    rig: Rig,
    runner: Runner,
    machines: Sequence[Rating],
    drives_w: Sequence[float],
    margin: float,
    origin: str,
    searches: list[Search],
    ptos: list[Candidate],
) -> Sizing:
    device, floater, scaling = rig, runner.floater, Scaling.from_rig(rig)
    outcomes = run_on_bench(runner, rig)
    loads = all_loads(outcomes)
    existing = []
    if rig.emulator:
        flow = worst_flow(outcomes)
        existing = bench_checks(rig, floater, scaling, rig.loop.mode, loads, margin, flow)
        existing += checks.trip_checks(rig, loads, scaling)

    fittings = parts.fittings_inertia_kg_m2(needed_range_nm(loads, scaling, margin))
    pto = _pto_side(rig, ptos, drives_w, None if searches else fittings)
    if cancelled_kg := _excess_mass_kg(rig, floater, pto):
        # The PTO's limits clip the cancelling force too, so the loads must be found again.
        rig = design.with_cancelled_mass(rig, cancelled_kg)
        runner.cancel_mass(cancelled_kg)
        outcomes = runner.run(rig)
        loads = all_loads(outcomes)

    duty = EmulatorDuty(loads, scaling, floater.total_mass_kg, margin)
    candidates = {mode: duty.candidates(machines, mode) for mode in MODES}
    range_nm = needed_range_nm(loads, scaling, margin)
    fittings = parts.fittings_inertia_kg_m2(range_nm)
    required = scaling.bench_inertia(floater.total_mass_kg)
    if searches:
        mode = rig.loop.mode
        machine = design.as_built(rig.need("emulator"), "existing emulator machine")
        emulator = Side.of(machine, drives_w, 0.0, required)
        needs_flywheel = emulator_inertia(rig, floater, scaling, mode) == required
        failures = [] if searches[0].fits else [searches[0].binding]
    else:
        mode, choice = _choose(candidates)
        emulator = Side.of(choice.machine, drives_w, fittings, required)
        needs_flywheel = mode == "torque"
        failures = checks.failed([*choice.checks, *(best(ptos).checks if ptos else ())])
    top_speed_rpm = min(side.machine.max_speed_rpm for side in (emulator, pto))
    pto = pto.with_flywheel(top_speed_rpm)
    if needs_flywheel:
        emulator = emulator.with_flywheel(top_speed_rpm)

    bench = design.bench_rig(rig, mode, emulator, pto, range_nm, existing=bool(searches))
    on_bench = runner.run(bench, emulator_inertia(bench, floater, scaling, mode))
    flows = [outcome.flow for outcome in on_bench if outcome.flow]
    flow = PowerFlow.worst(flows)
    if not (searches and rig.dc_bus):
        least_w = _LEAST_DUMP_SHARE * pto.machine.rated_power_w
        bus = parts.with_resistor(bench.need("dc_bus"), flow, margin, least_w)
        bench = bench.changed({"dc_bus": bus.model_dump()})
    final = bench_checks(bench, floater, scaling, mode, all_loads(on_bench), margin, flow)

    warnings = [*floater.notes, *(note for outcome in outcomes for note in outcome.notes)]
    warnings += [
        f"predicted {check}; {check.remedy}"
        for check in checks.failed(checks.trip_checks(bench, loads, scaling))
    ]
    warnings += _caveats(rig, pto, cancelled_kg, pto_is_given=not ptos)
    emulator_fails = not (searches or any(best(tried).passed for tried in candidates.values()))
    return Sizing(
        device=device,
        rig=rig,
        floater=floater,
        scaling=scaling,
        factor_origin=origin,
        margin=margin,
        outcomes=outcomes,
        flows=flows,
        candidates=candidates,
        pto_candidates=ptos,
        existing=existing,
        searches=searches,
        bench=bench,
        emulator=emulator,
        pto=pto,
        checks=list({check.name: check for check in (*final, *failures)}.values()),
        advice=duty.advice(machines) if emulator_fails else [],
        warnings=list(dict.fromkeys(warnings)),
    )


def _choose(candidates: dict[Mode, list[Candidate]]) -> tuple[Mode, Candidate]:
    """Torque mode if it fits, since it runs before the bench has been measured."""
    choices = [(mode, best(candidates[mode])) for mode in MODES]
    return min(choices, key=lambda choice: max(checks.tightest(choice[1].checks).share, 1.0))


def _pto_side(
    rig: Rig, ptos: Sequence[Candidate], drives_w: Sequence[float], fittings: float | None
) -> Side:
    """With `fittings` None the side stays as built; otherwise it is built up from the rotor."""
    required = Scaling.from_rig(rig).bench_inertia(rig.need("drivetrain").equivalent_mass_kg)
    whole = design.as_built(
        rig.need("pto"), f"{rig.need('pto').rated_power_w / 1e3:g} kW, as given"
    )
    if fittings is not None:
        machine = best(ptos).machine if ptos else design.with_typical_rotor(whole)
        # A side that is lighter than a typical rotor has no induction machine on it.
        if ptos or machine.rotor_inertia_kg_m2 + fittings < whole.rotor_inertia_kg_m2:
            return Side.of(machine, drives_w, fittings, required)
    return Side.of(whole, drives_w, 0.0, required)


def _excess_mass_kg(rig: Rig, floater: Floater, pto: Side) -> float:
    """The full-scale mass by which the PTO side is too heavy."""
    scaling = Scaling.from_rig(rig)
    excess_kg = pto.excess_inertia_kg_m2 * scaling.mass_per_inertia
    if excess_kg > _MOST_CANCELLED_MASSES * floater.total_mass_kg:
        raise InputError(
            f"{rig.source}: at a Froude factor of {scaling.froude_factor:g} the PTO machine alone "
            f"plays {excess_kg / floater.total_mass_kg:.3g} times the floater's mass; lower the "
            "factor, or use a smaller machine"
        )
    return excess_kg


def _caveats(rig: Rig, pto: Side, cancelled_kg: float, *, pto_is_given: bool) -> list[str]:
    caveats = []
    if rig.pto_control.kind != "linear":
        caveats.append(
            f"pto_control.kind is {rig.pto_control.kind}, but the loads are those of the linear "
            "gains; give gains that resemble the controller, in the rig file or with --pto"
        )
    if pto_is_given and (rated_nm := rig.need("drivetrain").rated_torque_nm):
        scaled_nm = rated_nm / Scaling.from_rig(rig).ratio("torque", "bench")
        if abs(pto.machine.rated_torque_nm / scaled_nm - 1) > 0.25:
            caveats.append(
                f"the PTO machine is rated {pto.machine.rated_torque_nm:g} N·m and the device's "
                f"scales to {number(scaled_nm)} N·m, so the two are not loaded alike; with no "
                "[pto] table (--set pto=), sizing chooses the nearest machine"
            )
    if cancelled_kg:
        caveats.append(
            f"the PTO side has {number(pto.inertia_kg_m2)} kg·m², above the "
            f"required {number(pto.required_inertia_kg_m2)}; the proposed rig cancels the excess "
            f"by {number(-cancelled_kg)} kg in pto_control.mass_kg. For a true model, use a "
            "lighter PTO machine or lower the Froude factor"
        )
    return caveats
