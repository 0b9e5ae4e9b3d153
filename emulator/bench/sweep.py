"""A gain sweep on the bench: one run, in which the sea plays on while the gains change."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from emulator.analysis.sweep.measure import Gains
from emulator.analysis.sweep.plan import SweepPlan
from emulator.analysis.sweep.result import Sweep, measure_run, simulate_sweep, stroke_warnings
from emulator.bench.run import Step, run_steps, without_repeats
from emulator.recording.reader import open_run
from emulator.scaling import Scaling

#: Bench time left clear after each window, and the longest that a run's closing brake takes.
_GUARD_S, _BRAKE_S = 0.5, 1.0


def sweep_steps(plan: SweepPlan) -> tuple[list[Step], list[float]]:
    """The run's steps, and the bench time at which each one's window starts."""
    time_ratio, ramp_s = Scaling.from_rig(plan.rig).time_ratio, plan.rig.loop.ramp_s
    steps, starts_s, elapsed_s = [], [], 0.0
    for gains, settle_s in plan.settings:
        lead_s = ramp_s + settle_s / time_ratio
        duration_s = lead_s + plan.window_s / time_ratio + _GUARD_S
        name = Gains(gains.damping_n_s_per_m, gains.stiffness_n_per_m).name
        steps.append(Step(name, plan.sea, duration_s, gains))
        starts_s.append(elapsed_s + lead_s)
        elapsed_s += duration_s
    steps[-1] = replace(steps[-1], duration_s=steps[-1].duration_s + ramp_s + _BRAKE_S)
    return steps, starts_s


def run_sweep(plan: SweepPlan, out: str | Path | None = None, **options: Any) -> Sweep:
    """Sweep the bench, recording into `out`. The options are those of `run_steps`.

    A run that trips or is stopped gives the settings that it measured in full.
    """
    steps, starts_s = sweep_steps(plan)
    simulated = simulate_sweep(plan).points
    warnings: list[str] = []
    on_event = without_repeats(options.pop("on_event", None), warnings)
    for text in (*plan.warnings, *stroke_warnings(plan, simulated)):
        on_event({"kind": "warning", "text": text})
    meta = {"sweep": {"window_s": plan.window_s, "window_starts_s": starts_s}}
    run = open_run(run_steps(plan.rig, steps, out, meta=meta, on_event=on_event, **options).folder)
    return Sweep(replace(plan, warnings=warnings), measure_run(plan, run, starts_s), simulated, run)
