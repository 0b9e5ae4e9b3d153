"""The outcome of sizing, and its figures as JSON."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from emulator.analysis.sizing.candidates import Candidate, Mode, best
from emulator.analysis.sizing.cases import Outcome, all_loads
from emulator.analysis.sizing.checks import ALTERNATING_SHARE, Check, failed, tightest
from emulator.analysis.sizing.dc_link import PowerFlow
from emulator.analysis.sizing.design import Side
from emulator.analysis.sizing.loads import Demand
from emulator.analysis.sizing.scale_table import ScaleRow, scale_table
from emulator.analysis.sizing.search import Search
from emulator.config.rig import Rig
from emulator.hydro.floater import Floater
from emulator.scaling import Scaling

FORMAT = 1


@dataclass(frozen=True)
class Sizing:
    """Loads are at bench scale, are the worst over seeds and PTO settings, and hold no margin."""

    #: The rig with its scale and its PTO machine settled.
    device: Rig
    #: The same as it was simulated: with a heavier drive train where no PTO is light enough.
    rig: Rig
    floater: Floater
    scaling: Scaling
    #: Where the Froude factor came from, in words.
    factor_origin: str
    margin: float
    outcomes: list[Outcome]
    #: One for each outcome, on the proposed bench.
    flows: list[PowerFlow]
    candidates: dict[Mode, list[Candidate]]
    #: Empty where the rig file has its own PTO machine.
    pto_candidates: list[Candidate]
    #: The rig file's own bench against the loads; empty where it has no emulator machine.
    existing: list[Check]
    #: Each mode's outcome, if the factor was searched for.
    searches: list[Search]
    #: The proposed bench: the recommended one, or the nearest where nothing fits.
    bench: Rig
    emulator: Side
    pto: Side
    checks: list[Check]
    #: What would help, where nothing fits.
    advice: list[str]
    warnings: list[str]

    @property
    def fits(self) -> bool:
        return not failed(self.checks)

    @property
    def flow(self) -> PowerFlow:
        return PowerFlow.worst(self.flows)

    @property
    def seas(self) -> dict[str, list[Outcome]]:
        grouped: dict[str, list[Outcome]] = {}
        for outcome in self.outcomes:
            grouped.setdefault(outcome.case.sea.name, []).append(outcome)
        return grouped

    @property
    def settings(self) -> list[str]:
        return list(dict.fromkeys(outcome.case.setting for outcome in self.outcomes))

    @property
    def playing_inertia_kg_m2(self) -> float:
        """The emulator side's inertia for which its loads are given."""
        return self.emulator.inertia_kg_m2 if self.fits else self.emulator.required_inertia_kg_m2

    def emulator_demand(self, outcomes: Sequence[Outcome]) -> Demand:
        return all_loads(outcomes).emulator_demand(self.scaling, self.playing_inertia_kg_m2)

    def pto_demand(self, outcomes: Sequence[Outcome]) -> Demand:
        drivetrain_kg = self.rig.need("drivetrain").equivalent_mass_kg
        return all_loads(outcomes).demand(self.scaling, -drivetrain_kg)

    def heaviest(self, outcomes: Sequence[Outcome]) -> Outcome:
        """The one with the greatest emulator torque."""
        return max(outcomes, key=lambda outcome: self.emulator_demand([outcome]).peak_torque_nm)

    def flow_of(self, outcomes: Sequence[Outcome]) -> PowerFlow:
        return PowerFlow.worst([self._flow_by_outcome[outcome] for outcome in outcomes])

    @cached_property
    def _flow_by_outcome(self) -> dict[Outcome, PowerFlow]:
        return dict(zip(self.outcomes, self.flows, strict=True))

    def scale_table(self) -> list[ScaleRow]:
        return scale_table(self.device, self.floater, all_loads(self.outcomes))

    def to_dict(self) -> dict[str, Any]:
        bus, flow = self.bench.need("dc_bus"), self.flow
        range_nm = self.bench.need("sensors").torque_range_nm
        least_nm, most_nm = all_loads(self.outcomes).shaft_torque_range_nm(self.scaling)
        return {
            "format": FORMAT,
            "name": self.rig.name,
            "fits": self.fits,
            "mode": self.bench.loop.mode,
            "froude_factor": self.scaling.froude_factor,
            "emulator_inertia_kg_m2": self.emulator.required_inertia_kg_m2,
            "pto_inertia_kg_m2": self.pto.required_inertia_kg_m2,
            "dump_peak_w": flow.peak_surplus_w,
            "margin": self.margin,
            "binding": tightest(self.checks).to_dict(),
            "advice": self.advice,
            "warnings": self.warnings,
            "emulator": self.emulator.to_dict(),
            "pto": self.pto.to_dict(),
            "transducer": {
                "range_nm": range_nm,
                "alternating_limit_nm": ALTERNATING_SHARE * range_nm,
                "least_torque_nm": least_nm,
                "greatest_torque_nm": most_nm,
            },
            "dc_bus": bus.model_dump() | asdict(flow),
            "checks": [check.to_dict() for check in self.checks],
            "existing_bench": _verdict(self.existing) if self.existing else None,
            "search": {search.mode: search.to_dict() for search in self.searches} or None,
            "sea_states": {name: self.sea_figures(group) for name, group in self.seas.items()},
            "candidates": {mode: _ranked(tried) for mode, tried in self.candidates.items()},
            "pto_candidates": _ranked(self.pto_candidates) if self.pto_candidates else None,
            "scales": [row._asdict() for row in self.scale_table()],
        }

    def sea_figures(self, group: Sequence[Outcome]) -> dict[str, Any]:
        """One sea's figures, and under "settings" the same for each PTO setting and seed."""
        settings = {}
        for name in self.settings:
            part = [outcome for outcome in group if outcome.case.setting == name]
            seeds = [{"seed": one.case.sea.seed, **self._figures([one])} for one in part]
            peaks_nm = [seed["peak_torque_nm"] for seed in seeds]
            settings[name] = self._figures(part) | {
                "gains": part[0].case.gains.model_dump(),
                "peak_torque_mean_nm": float(np.mean(peaks_nm)),
                "peak_torque_std_nm": float(np.std(peaks_nm, ddof=1)) if len(part) > 1 else None,
                "seeds": seeds,
            }
        return self._figures(group) | {"duration_s": group[0].case.duration_s, "settings": settings}

    def _figures(self, outcomes: Sequence[Outcome]) -> dict[str, Any]:
        saturated = max(outcome.pto_saturated_share for outcome in outcomes)
        return {
            **asdict(self.emulator_demand(outcomes)),
            "peak_heave_m": float(all_loads(outcomes).peak_heave_m.max()),
            **asdict(self.flow_of(outcomes)),
            "pto": asdict(self.pto_demand(outcomes)) | {"saturated_share": saturated},
        }


def _verdict(checks: Sequence[Check]) -> dict[str, Any]:
    return {
        "fits": not failed(checks),
        "binding": tightest(checks).to_dict(),
        "checks": [check.to_dict() for check in checks],
    }


def _ranked(candidates: Sequence[Candidate]) -> dict[str, Any]:
    choice = best(candidates)
    return {
        "recommended": choice.machine.name if choice.passed else None,
        "machines": [candidate.to_dict() for candidate in candidates],
    }
