"""Tuning a rig's PTO for one sea, and checking the result before a bench runs it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emulator.analysis.report import number
from emulator.analysis.sizing.headroom import WARNING_SHARE, headroom
from emulator.coerbuoy.models import simulation_of
from emulator.config.calibration import Calibration, load_calibration
from emulator.config.rig import Rig, load_rig
from emulator.control.stability import LoopAnalysis
from emulator.control.tuning.limits import QUANTITIES, Performance, StdLimits
from emulator.control.tuning.matching import Design, Law, match
from emulator.control.tuning.optimiser import optimise as search_gains
from emulator.control.tuning.trial import Outcome, Trials
from emulator.errors import InputError
from emulator.hydro.coefficients import UNITS, Units
from emulator.hydro.floater import Floater, load_floater
from emulator.hydro.ideal import IdealPto
from emulator.scaling import Scaling, known_froude_factor
from emulator.waves.sea import Sea, parse_sea

#: The optimiser keeps this far inside limits.stroke_m, as a bench is not the ideal floater.
STROKE_SHARE = 0.9
#: A simulated figure that strays further from linear theory, or from a limit, is worth a word.
_NOTABLE = 0.05


@dataclass(frozen=True)
class Tuned:
    """A rig with new gains, and what is expected of it. All is at full scale."""

    rig: Rig
    #: The keys that were changed, as `Rig.changed` and `--set` take them.
    settings: dict[str, float | str]
    sea: Sea
    floater: Floater
    drivetrain_mass_kg: float
    #: The impedance match. An optimised setting started from it.
    design: Design
    optimised: bool
    limited_by: str | None
    efficiency: float
    #: None where the floater is unstable.
    simulated: Outcome | None
    #: Of the sampled loop on the bench; None where there is no bench to judge.
    bench_stable: bool | None
    warnings: tuple[str, ...]

    @property
    def stable(self) -> bool:
        return self.simulated is not None

    @property
    def units(self) -> Units:
        return UNITS[self.rig.wec.motion == "pitch"]

    @property
    def expected(self) -> Performance:
        """What the gains were designed on: the simulation if optimised, else linear theory."""
        if self.optimised and self.simulated:
            return self.simulated.performance
        return self.design.predicted

    @property
    def overrides(self) -> list[str]:
        """The settings as `load_rig` takes them, and as they follow `--set`."""
        return [f"{key}={value}".removesuffix(".0") for key, value in self.settings.items()]

    def to_dict(self) -> dict[str, Any]:
        gains, simulated = self.rig.pto_control, None
        if self.simulated:
            simulated = dict(vars(self.simulated))
            simulated = simulated.pop("performance")._asdict() | simulated
        return {
            "format": 1,
            "sea": self.sea.describe(),
            "law": self.design.law,
            "method": "time domain" if self.optimised else "impedance matching",
            "period_s": math.tau / self.design.omega_rad_s,
            "damping_n_s_per_m": gains.damping_n_s_per_m,
            "stiffness_n_per_m": gains.stiffness_n_per_m,
            "alpha": None if self.optimised else self.design.alpha,
            "limited_by": self.limited_by,
            **self.expected._asdict(),
            "drivetrain_mass_kg": self.drivetrain_mass_kg,
            "efficiency": self.efficiency,
            "simulated": simulated,
            "stable": self.stable,
            "bench_stable": self.bench_stable,
            "units": self.units._asdict(),
            "set": self.overrides,
            "warnings": list(self.warnings),
        }


def tune(
    rig: str | Path | Rig,
    sea: str | Sea,
    law: Law = "resistive",
    *,
    period_s: float | None = None,
    limits: StdLimits | None = None,
    optimise: bool = False,
    efficiency: float = 1.0,
    duration_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tuned:
    """Choose the PTO's damping and stiffness for a sea. The rig needs only [wec].

    The gains come from impedance matching, or with `optimise` from a search in the time domain.
    Either way they are simulated, over `duration_s` of waves, and checked against the rig's bench
    if it has one. The rig's pretension stays. Nothing is written.
    """
    rig = rig if isinstance(rig, Rig) else load_rig(rig)
    sea = parse_sea(sea, rig) if isinstance(sea, str) else sea
    limits, floater, pto = limits or StdLimits(), load_floater(rig), IdealPto.from_rig(rig)
    mass_kg = pto.drivetrain_mass_kg
    design = match(
        floater,
        sea,
        law,
        drivetrain_mass_kg=mass_kg,
        period_s=period_s,
        limits=None if optimise else limits,
    )
    trials = Trials(
        floater,
        pto,
        sea,
        math.tau / design.omega_rad_s,
        efficiency=efficiency,
        duration_s=duration_s,
        simulation=simulation_of(rig),
    )
    damping, stiffness = design.damping_n_s_per_m, design.stiffness_n_per_m
    limited_by = design.limited_by
    if optimise:
        if not design.predicted.velocity_std_m_s:
            raise InputError(f"{sea.name}: has no waves to optimise for; give a sea with waves")
        stroke_m = STROKE_SHARE * (rig.limits.stroke_m or math.inf)
        best = search_gains(trials, design, limits, stroke_m, progress)
        damping, stiffness = best.damping_n_s_per_m, best.stiffness_n_per_m
        limited_by = best.limited_by
    settings = _settings(rig, damping, stiffness)
    changed = rig.changed(settings)
    warnings = [*floater.notes, *trials.excitation.notes, *_control_warnings(rig)]
    simulated, bench_stable = None, None
    try:
        simulated = trials.run(damping, stiffness)
    except InputError as error:
        warnings.append(str(error))
    else:
        if not optimise:
            warnings += _departures(design.predicted, simulated, limits, efficiency)
        warnings += _stroke_warnings(changed, simulated)
        bench_stable, found = _on_the_bench(changed, trials)
        warnings += found
    return Tuned(
        rig=changed,
        settings=settings,
        sea=sea,
        floater=floater,
        drivetrain_mass_kg=mass_kg,
        design=design,
        optimised=optimise,
        limited_by=limited_by,
        efficiency=efficiency,
        simulated=simulated,
        bench_stable=bench_stable,
        warnings=tuple(warnings),
    )


def _settings(rig: Rig, damping: float, stiffness: float) -> dict[str, float | str]:
    settings: dict[str, float | str] = {
        "pto_control.damping_n_s_per_m": float(f"{damping:.6g}"),
        "pto_control.stiffness_n_per_m": float(f"{stiffness:.6g}"),
    }
    if rig.pto_control.mass_kg:
        settings["pto_control.mass_kg"] = 0.0
    if rig.pto_control.kind in ("python", "tcp"):
        settings["pto_control.kind"] = "linear"
    return settings


def _control_warnings(rig: Rig) -> Iterator[str]:
    kind = rig.pto_control.kind
    if kind == "external":
        yield 'pto_control.kind is "external"; enter these gains in the PTO\'s own controller'
    elif kind != "linear":
        yield f'pto_control.kind is "{kind}"; the tuned settings change it to "linear"'


def _departures(
    predicted: Performance, simulated: Outcome, limits: StdLimits, efficiency: float
) -> Iterator[str]:
    """Where the device is not the linear one that was matched."""
    remedy = "--optimise allows for the cable, force limits, drag, end stops and efficiency"
    power_w, linear_w = simulated.electrical_power_w, efficiency * predicted.mean_power_w
    if linear_w and abs(power_w - linear_w) > _NOTABLE * linear_w:
        yield (
            f"the simulated power is {number(power_w)} W, where linear theory gives "
            f"{number(linear_w)} W; {remedy}"
        )
    shares = simulated.performance.deviations / limits.values
    for quantity, share in zip(QUANTITIES, shares, strict=True):
        if share > 1 + _NOTABLE:
            yield f"the simulated {quantity} is {share - 1:.0%} over its limit; {remedy}"


def _stroke_warnings(rig: Rig, simulated: Outcome) -> Iterator[str]:
    if simulated.peak_position_m > (rig.limits.stroke_m or math.inf):
        unit = UNITS[rig.wec.motion == "pitch"].position
        yield (
            f"the {rig.wec.motion} reaches {simulated.peak_position_m:.3g} {unit}, beyond "
            f"limits.stroke_m {rig.limits.stroke_m:g}, and a bench would trip; give "
            "--max-position-std, or --optimise"
        )


def _on_the_bench(rig: Rig, trials: Trials) -> tuple[bool | None, list[str]]:
    """Whether the bench's sampled loop is stable with the rig's gains, and any warnings."""
    tables = (rig.drivetrain, rig.emulator, rig.pto, rig.sensors, rig.dc_bus)
    if None in tables or known_froude_factor(rig) is None:
        return None, []
    if rig.calibration is not None and not rig.calibration.exists():
        return None, [f"{rig.calibration}: no such calibration, so the bench was not checked"]
    known = load_calibration(rig.calibration) if rig.calibration else None
    known = known or Calibration.from_data_sheets(rig)
    if rig.loop.mode == "follow" and known.shaft_resonance_hz is None:
        return None, ["follow mode has no calibration yet, so the bench was not checked"]
    analysis, gains = LoopAnalysis(rig, trials.floater, known), rig.pto_control.gains
    if refusal := analysis.refusal(analysis.tune([gains]), gains):
        return False, [f"`run` would refuse these gains: {refusal}"]
    bench_s = trials.duration_s / Scaling.from_rig(rig).time_ratio
    loads = headroom(rig, trials.floater, trials.excitation, bench_s, known.emulator.inertia_kg_m2)
    near = [
        f"{check.name} {check.share:.0%}"
        for check in sorted(loads.checks, key=lambda check: -check.share)
        if check.share > WARNING_SHARE and check.name != "stroke"
    ]
    text = (
        f"predicted loads are near or over the bench's limits ({', '.join(near)}); give "
        "--max-velocity-std or --max-force-std, or take a smaller sea"
    )
    return True, [text] if near else []
