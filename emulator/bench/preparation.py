"""Everything that is worked out, and every reason to refuse, before a drive is touched."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from emulator.analysis.sizing.headroom import Headroom, headroom
from emulator.config.calibration import Calibration, load_calibration
from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.control.controller import MOST_TRIM, Tuning, required_inertia
from emulator.control.stability import LoopAnalysis
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.scaling import Scaling
from emulator.waves.excitation import Excitation
from emulator.waves.sea import Sea

SHORTEST_STEP_S = 0.5
#: A difference of inertia that is worth a word. It costs about 2 % of speed error untrimmed.
NOTABLE_MISMATCH = 0.01
#: Headroom is predicted for this many distinct steps; `campaign --dry-run` covers them all.
MOST_HEADROOM_CASES = 12


@dataclass(frozen=True)
class Step:
    """One sea and one PTO setting, for a bench duration. Gains default to the rig file's."""

    name: str
    sea: Sea
    duration_s: float
    gains: PtoGains | None = None


@dataclass
class Preparation:
    """A rig and its steps, checked as far as they can be without the hardware."""

    rig: Rig
    steps: list[Step]
    floater: Floater
    #: None for a rig that has not been measured; `assumed` then holds its data sheets.
    calibration: Calibration | None
    assumed: Calibration
    analysis: LoopAnalysis
    tuning: Tuning
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    headrooms: dict[str, Headroom] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return sum(step.duration_s for step in self.steps)

    def gains(self, step: Step) -> PtoGains:
        return step.gains or self.rig.pto_control.gains

    def excitation(self, sea: Sea, duration_s: float) -> Excitation:
        """The series for a bench duration."""
        return self.floater.excitation(sea, duration_s * Scaling.from_rig(self.rig).time_ratio)

    def stretches(self) -> Iterator[list[Step]]:
        """The steps, grouped where one sea plays on through several of them."""
        for _, steps in groupby(self.steps, lambda step: _identity(step.sea)):
            yield list(steps)

    def headroom(self, excitation: Excitation, duration_s: float, gains: PtoGains) -> Headroom:
        """The loads that the ideal floater predicts for a bench duration, against the limits."""
        inertia = self.assumed.emulator.inertia_kg_m2
        return headroom(self.rig, self.floater, excitation, duration_s, inertia, gains)

    def gains_refusal(self, gains: PtoGains) -> str | None:
        """Why these gains cannot run with the tuning in force, or None."""
        most_n = self.rig.need("pto").max_torque_nm * Scaling.from_rig(self.rig).force_per_torque
        if abs(gains.pretension_n) > most_n:
            return (
                f"pto_control.pretension_n is {gains.pretension_n:g}, more than the PTO machine "
                f"can pull; keep it within ±{most_n:.6g}"
            )
        return self.analysis.refusal(self.tuning, gains)

    def calibration_refusal(self, machines_are_virtual: bool) -> str | None:
        if self.assumed.virtual and not machines_are_virtual:
            return (
                "the calibration was made on the virtual rig, and these machines are real; run "
                "`wave-emulator commission` on them"
            )
        return None

    def require_runnable(self) -> None:
        if self.refusals:
            raise InputError(f"{self.rig.source}: {self.refusals[0]}")


def _identity(sea: Sea) -> str:
    return repr(sea.describe())


def with_calibration(rig: Rig, calibration: str | Path | None) -> Rig:
    """The rig, naming this calibration in place of its own."""
    return rig if calibration is None else rig.changed({"calibration": str(calibration)})


def prepare(
    rig: Rig,
    steps: Sequence[Step],
    calibration: Calibration | None = None,
    *,
    emulating: bool = True,
) -> Preparation:
    """Check a rig against its steps. Bad input raises; an unstable set-up is a refusal.

    A test that is not `emulating` plays no floater, so none of the floater's checks apply to it.
    """
    rig.need("sensors"), rig.need("dc_bus")
    for step in steps:
        if not step.duration_s >= SHORTEST_STEP_S:
            raise InputError(
                f"{step.name}: a duration of {step.duration_s:g} s leaves no room for the ramps; "
                f"give at least {SHORTEST_STEP_S} s"
            )
    if calibration is None and rig.calibration is not None:
        calibration = load_calibration(rig.calibration)
    assumed = calibration or Calibration.from_data_sheets(rig)
    floater = load_floater(rig)
    settings = list(dict.fromkeys(step.gains or rig.pto_control.gains for step in steps))
    analysis = LoopAnalysis(rig, floater, assumed)
    tuning = analysis.tune(settings) if emulating else Tuning()
    ready = Preparation(rig, list(steps), floater, calibration, assumed, analysis, tuning)
    if not emulating:
        return ready

    if rig.wec.model == "coerbuoy1" and rig.loop.mode != "follow":
        ready.refusals.append(
            f'loop.mode is "{rig.loop.mode}", but no flywheel can play the changing mass of '
            'wec.model "coerbuoy1"; set loop.mode = "follow"'
        )
    elif rig.loop.mode == "follow" and assumed.shaft_resonance_hz is None:
        ready.refusals.append(
            "follow mode takes its gains from a calibration that holds the shaft's resonance; run "
            "`wave-emulator commission` and name its file with --calibration, or use torque mode"
        )
    elif refusal := next(filter(None, map(ready.gains_refusal, settings)), None):
        ready.refusals.append(refusal)
    ready.warnings += [*floater.notes, *_calibration_warnings(ready), *_inertia_warnings(ready)]
    _check_seas(ready)
    return ready


def _check_seas(ready: Preparation) -> None:
    """Each sea is built once and let go, so that a long plan takes no more memory than a short."""
    built: set[tuple[str, float]] = set()
    cases: set[tuple[str, PtoGains]] = set()
    for steps in ready.stretches():
        sea, duration_s = steps[0].sea, sum(step.duration_s for step in steps)
        if (_identity(sea), duration_s) in built:
            continue
        built.add((_identity(sea), duration_s))
        excitation = ready.excitation(sea, duration_s)
        ready.warnings += [note for note in excitation.notes if note not in ready.warnings]
        for step in steps:
            case = (_identity(sea), ready.gains(step))
            if not ready.refusals and case not in cases and len(cases) < MOST_HEADROOM_CASES:
                cases.add(case)
                found = ready.headroom(excitation, step.duration_s, ready.gains(step))
                ready.headrooms[step.name] = found
                ready.warnings += [f"{step.name}: {warning}" for warning in found.warnings]


def _calibration_warnings(ready: Preparation) -> Iterator[str]:
    rig, calibration = ready.rig, ready.calibration
    if calibration is None:
        yield (
            "the rig has no calibration, so its friction, delay and torque gain are not "
            "compensated and its shaft is taken as rigid; `wave-emulator commission` measures them"
        )
        return
    if calibration.rate_hz != rig.loop.rate_hz and rig.hardware is not None:
        yield (
            f"the calibration was made at {calibration.rate_hz:g} Hz and loop.rate_hz is "
            f"{rig.loop.rate_hz:g}; a bus's delay changes with the rate, so commission again"
        )
    measured, listed = calibration.emulator.inertia_kg_m2, rig.need("emulator").inertia_kg_m2
    if abs(measured / listed - 1) > 0.15:
        yield (
            f"the calibration measured {measured:.4g} kg·m² on the emulator side, where "
            f"emulator.inertia_kg_m2 is {listed:.4g}; if the flywheel has changed, commission again"
        )


def _inertia_warnings(ready: Preparation) -> Iterator[str]:
    rig, assumed = ready.rig, ready.assumed
    real, required = assumed.emulator.inertia_kg_m2, required_inertia(rig, ready.floater)
    mismatch = abs(real / required - 1)
    if rig.loop.mode == "torque" and mismatch > NOTABLE_MISMATCH:
        text = _mismatch("emulator", real, required)
        if not rig.compensation.inertia:
            yield f"{text}, or switch compensation.inertia on"
        elif mismatch > MOST_TRIM:
            yield f"{text}, or use follow mode: torque mode trims only {MOST_TRIM:.0%}"
        else:
            yield f"{text}; until then torque mode trims the difference"
    real = assumed.pto.inertia_kg_m2
    required = Scaling.from_rig(rig).bench_inertia(rig.need("drivetrain").equivalent_mass_kg)
    if abs(real - required) > NOTABLE_MISMATCH * required:
        yield f"{_mismatch('PTO', real, required)}, or the PTO under test is not the device's"


def _mismatch(side: str, real: float, required: float) -> str:
    share = f" ({real / required - 1:+.1%})" if required else ""
    change = "take off" if real > required else "add"
    return (
        f"the {side} side's inertia is {real:.4g} kg·m² and the device requires {required:.4g}"
        f"{share}: {change} {abs(real - required):.4g} kg·m² of flywheel"
    )
