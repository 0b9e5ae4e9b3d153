"""A sweep's points, from the ideal floater or from a bench's record."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from emulator.analysis.sampling import Chain
from emulator.analysis.simulation import full_scale_ramp_s
from emulator.analysis.sweep.measure import CHANNELS, Gains, Point, measure
from emulator.analysis.sweep.plan import SweepPlan
from emulator.coerbuoy.models import simulation_of
from emulator.errors import InputError
from emulator.hydro.ideal import IdealPto
from emulator.recording.reader import Run
from emulator.recording.segments import join
from emulator.scaling import Scaling

FORMAT = 1
#: Each of these is worth a warning.
_UNSETTLED, _LIMITED_SHARE = 0.05, 0.01
#: As in `simulate`: about 250 samples to a natural period.
_REFINEMENT = 8
_MOST_SAMPLES = 2 * 10**7


@dataclass(frozen=True)
class Sweep:
    plan: SweepPlan
    #: In the plan's order. A bench that ended early has only the first few.
    points: list[Point]
    #: The ideal floater's, for every setting of the plan.
    simulated: list[Point]
    #: What the bench's record adds; None for a simulation.
    run: Run | None = None

    @property
    def state(self) -> str:
        return "finished" if self.run is None else self.run.summary.get("state", "stopped")

    @property
    def virtual(self) -> bool:
        return self.run is not None and self.run.virtual

    @property
    def best(self) -> Point | None:
        return max(self.points, key=lambda point: point.mean_power_w, default=None)

    def rows(self) -> list[tuple[Point, Point]]:
        """Each point with the ideal floater's, by stiffness and then by damping."""
        pairs = zip(self.points, self.simulated, strict=False)
        return sorted(pairs, key=lambda pair: pair[0].asked[::-1])

    @property
    def warnings(self) -> list[str]:
        return [*self.plan.warnings, *self._findings()]

    def _findings(self) -> Iterator[str]:
        points, best = self.points, self.best
        if len(points) < len(self.simulated):
            yield f"the run {self.state} after {len(points)} of {len(self.simulated)} settings"
        if self.run is not None and self.run.calibration is None:
            yield (
                "with no calibration, the delivered gains include the drive train's friction and "
                "the transducer's lag; `wave-emulator commission` measures them"
            )
        if self.run is None:
            yield from stroke_warnings(self.plan, points)
        for index, name in enumerate(("damping", "stiffness") if best else ()):
            tried = {point.asked[index] for point in points}
            if best and len(tried) > 1 and best.asked[index] in (min(tried), max(tried)):
                yield f"the best {name} is at the end of its range; a better one may lie beyond"
        if limited := [point for point in points if point.limited_share > _LIMITED_SHARE]:
            yield (
                f"in {len(limited)} of {len(points)} settings the PTO was held at a force limit or "
                f"its least tension, for up to {max(p.limited_share for p in limited):.0%} of the "
                "time, so it could not deliver the gains asked for"
            )
        if unsettled := [point for point in points if point.unsettled > _UNSETTLED]:
            yield (
                f"the motion did not repeat at {named(unsettled)}, so the power there is in doubt; "
                "give a longer --settle"
            )

    def to_dict(self) -> dict[str, Any]:
        best = self.best
        return {
            "format": FORMAT,
            "rig": self.plan.rig.name,
            "sea": self.plan.sea.describe(),
            "simulated": self.run is None,
            "virtual": self.virtual,
            "state": self.state,
            "window_s": self.plan.window_s,
            "best": best and best.asked._asdict() | {"mean_power_w": best.mean_power_w},
            "settings": [
                _described(point) | {"simulated_power_w": ideal.mean_power_w}
                for point, ideal in self.rows()
            ],
            "warnings": self.warnings,
        }


def _described(point: Point) -> dict[str, Any]:
    values = {field.name: getattr(point, field.name) for field in fields(point)}
    values = {key: v._asdict() if isinstance(v, Gains) else v for key, v in values.items()}
    return values.pop("asked") | values


def named(points: Sequence[Point]) -> str:
    """The first few settings, for a message."""
    listed = "; ".join(point.asked.name for point in points[:3])
    return listed + (f" and {len(points) - 3} more" if len(points) > 3 else "")


def stroke_warnings(plan: SweepPlan, simulated: Sequence[Point]) -> list[str]:
    stroke_m = plan.rig.limits.stroke_m or math.inf
    beyond = [point for point in simulated if point.peak_heave_m > stroke_m]
    text = f"the ideal floater passes limits.stroke_m {stroke_m:g}, where a bench trips, at "
    return [text + named(beyond)] if beyond else []


def simulate_sweep(plan: SweepPlan, progress: Callable[[float], None] | None = None) -> Sweep:
    """Sweep the ideal floater. The rig needs only [wec]. `progress` is told the share done."""
    rig, points = plan.rig, []
    for gains, settle_s in plan.settings:
        pto, ramp_s = IdealPto.from_rig(rig).with_gains(gains), full_scale_ramp_s(rig, math.inf)
        start_s = ramp_s + settle_s
        duration_s = start_s + 1.05 * plan.window_s
        excitation = plan.floater.excitation(plan.sea, duration_s)
        plan.warnings.extend(note for note in excitation.notes if note not in plan.warnings)
        simulation = simulation_of(rig)(
            plan.floater, excitation, pto, duration_s, ramp_s, refinement=_REFINEMENT
        )
        if simulation.samples > _MOST_SAMPLES:
            raise InputError(
                f"damping {gains.damping_n_s_per_m:g} with stiffness {gains.stiffness_n_per_m:g} "
                f"needs over {_MOST_SAMPLES:.0e} samples; lower the gains, or shorten the repeat"
            )
        record = join([{name: chunk[name] for name in CHANNELS} for chunk in simulation.chunks()])
        chain = Chain(mass_kg=pto.drivetrain_mass_kg)
        points.append(measure(record, start_s, plan.window_s, pto, chain))
        if progress:
            progress(len(points) / len(plan.settings))
    return Sweep(plan, points, points)


def measure_run(plan: SweepPlan, run: Run, starts_s: Sequence[float]) -> list[Point]:
    """The settings that a bench measured in full, given when each window starts in bench time."""
    chain, scaling = Chain.of_bench(plan.rig, run.calibration), Scaling.from_rig(plan.rig)
    margin_s, points = 2 / run.row_rate_hz + chain.transducer_lag_s, []
    for index, (setting, start_s) in enumerate(zip(plan.settings, starts_s, strict=True)):
        end_s = start_s + plan.window_s / chain.time_ratio
        names = [*CHANNELS[:-1], "pto_command_nm", "ramp", "step"]
        record = run.read(names, start_s - margin_s, end_s + margin_s)
        time_s, ramp, step = record["time_s"], record.pop("ramp"), record.pop("step")
        steady = ((ramp > 0.999) & (step == index))[(time_s >= start_s) & (time_s <= end_s)]
        if not (len(steady) and np.all(steady) and time_s[-1] >= end_s):
            break
        record["time_s"] = time_s * chain.time_ratio
        record["pto_command_n"] = record.pop("pto_command_nm") * scaling.force_per_torque
        pto = IdealPto.from_rig(plan.rig).with_gains(setting.gains)
        points.append(measure(record, start_s * chain.time_ratio, plan.window_s, pto, chain))
    return points
