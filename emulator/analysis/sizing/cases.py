"""Simulating every sea state, seed and PTO setting, on any executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace

import numpy as np

from emulator.analysis.sizing.dc_link import PowerFlow, power_flow
from emulator.analysis.sizing.loads import Loads, saturated_share
from emulator.analysis.sizing.settings import Setting
from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.hydro.ideal import IdealPto, simulate_floater
from emulator.scaling import Scaling, known_froude_factor
from emulator.waves.kinds import Recorded
from emulator.waves.sea import Sea, parse_sea

MOST_CASES = 20_000
SHORTEST_S, LONGEST_S = 10.0, 8 * 3600.0

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Case:
    """One simulation. The sea carries its seed, and the duration is at full scale."""

    sea: Sea
    setting: str
    gains: PtoGains
    duration_s: float

    def ramp_s(self, rig: Rig) -> float:
        """The bench's start ramp, at full scale; as at μ = 1 while the scale is unknown."""
        ratio = Scaling.from_rig(rig).time_ratio if known_froude_factor(rig) else 1.0
        return rig.loop.ramp_for(self.duration_s / ratio) * ratio


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is kept of one case: a few kilobytes."""

    case: Case
    loads: Loads
    pto_saturated_share: float
    #: None where the rig has no bench yet.
    flow: PowerFlow | None
    notes: tuple[str, ...]


def plan_cases(
    rig: Rig,
    floater: Floater,
    seas: Sequence[str],
    settings: Sequence[Setting],
    seeds: int,
    duration_s: float,
) -> list[Case]:
    """Seeds count up from each sea's own. A sea with nothing random gets one case a setting."""
    names = list(dict.fromkeys(seas or rig.sea_states))
    if not names:
        raise InputError(f"{rig.source}: has no [sea_states]; add some, or give --sea")
    if not 1 <= seeds <= MOST_CASES // (len(names) * len(settings)):
        raise InputError(
            f"--seeds is {seeds}; give at least 1, and at most {MOST_CASES} cases in all "
            f"({len(names)} seas × {len(settings)} PTO settings × seeds)"
        )
    if not SHORTEST_S <= duration_s <= LONGEST_S:
        raise InputError(
            f"--duration is {duration_s:g} s; give from {SHORTEST_S:g} s to "
            f"{LONGEST_S / 3600:g} h, and more seeds for rarer peaks"
        )
    cases = []
    for sea in (parse_sea(name, rig) for name in names):
        length_s = min(duration_s, sea.length_s) if isinstance(sea, Recorded) else duration_s
        first = sea.seed
        variants = [sea] if first is None else [sea.with_seed(first + n) for n in range(seeds)]
        for setting in settings:
            gains = setting.gains(rig, floater, sea)
            cases += [Case(variant, setting.name, gains, length_s) for variant in variants]
    return cases


def simulate_case(
    rig: Rig, floater: Floater, case: Case
) -> tuple[dict[str, np.ndarray], IdealPto, tuple[str, ...]]:
    """The full-scale motion, the PTO that it was made with, and the sea's notes."""
    pto = IdealPto.from_rig(rig).with_gains(case.gains)
    excitation = floater.excitation(case.sea, case.duration_s)
    motion = simulate_floater(floater, excitation, pto, case.duration_s, case.ramp_s(rig))
    return motion, pto, excitation.notes


def _run_case(rig: Rig, floater: Floater, case: Case, inertia_kg_m2: float | None) -> Outcome:
    motion, pto, notes = simulate_case(rig, floater, case)
    flow = None
    if inertia_kg_m2 is not None:
        flow = power_flow(rig, motion, inertia_kg_m2 * (1 + rig.virtual.emulator_inertia_error))
    return Outcome(
        case, Loads.of(motion, case.ramp_s(rig)), saturated_share(motion, pto), flow, notes
    )


def all_loads(outcomes: Sequence[Outcome]) -> Loads:
    return Loads.joined([outcome.loads for outcome in outcomes])


def worst_flow(outcomes: Sequence[Outcome]) -> PowerFlow | None:
    flows = [outcome.flow for outcome in outcomes if outcome.flow]
    return PowerFlow.worst(flows) if flows else None


@dataclass
class Runner:
    """Runs the same cases on one rig after another, as a design takes shape."""

    floater: Floater
    cases: Sequence[Case]
    executor: Executor
    progress: Progress
    #: How many passes are expected, for the progress bar.
    passes: int
    _passes_done: int = 0

    def cancel_mass(self, mass_kg: float) -> None:
        """Take this off the mass gain of every case from now on."""
        self.passes += 1
        self.cases = [
            replace(
                case, gains=case.gains.model_copy(update={"mass_kg": case.gains.mass_kg - mass_kg})
            )
            for case in self.cases
        ]

    def run(self, rig: Rig, inertia_kg_m2: float | None = None) -> list[Outcome]:
        """With the emulator side's inertia given, the DC bus is simulated too."""
        futures = [
            self.executor.submit(_run_case, rig, self.floater, case, inertia_kg_m2)
            for case in self.cases
        ]
        self.passes = max(self.passes, self._passes_done + 1)
        try:
            for count, future in enumerate(as_completed(futures), 1):
                fraction = (self._passes_done + count / len(futures)) / self.passes
                self.progress(fraction, future.result().case.sea.name)
        finally:
            for future in futures:
                future.cancel()
        self._passes_done += 1
        return [future.result() for future in futures]
