"""What a plan will ask of the bench and the disk, predicted before anything turns."""

import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from emulator.analysis.endurance.verdict import check_steps
from emulator.analysis.sizing.headroom import WARNING_SHARE, Headroom, headroom
from emulator.bench.campaign_steps import Schedule
from emulator.bench.preparation import Preparation
from emulator.config.duration import format_duration
from emulator.config.plan import StepLimits
from emulator.config.rig import Rig
from emulator.recording.channels import CHANNELS
from emulator.recording.writer import column_types
from emulator.scaling import Scaling
from emulator.waves.excitation import Excitation

MB = 1e6
#: Arrow's framing and the other files, as a share of the samples.
DISK_OVERHEAD = 0.01


@dataclass(frozen=True)
class Forecast:
    """Loads are at bench scale, but for heave."""

    duration_s: float
    disk_mb: float
    free_disk_mb: float
    #: Each step's name, duration and loads.
    steps: list[dict[str, Any]]
    #: Limits of the rig, or of the disk, that the plan would break.
    refusals: list[str]
    #: The plan's own pass/fail limits that it would fail.
    failures: list[str]
    warnings: list[str]

    @property
    def headline(self) -> str:
        return (
            f"{len(self.steps)} steps in {format_duration(self.duration_s)}; "
            f"{self.disk_mb:.0f} MB to record, and {self.free_disk_mb:.0f} MB free."
        )


def forecast(
    ready: Preparation, schedule: Schedule, limits: StepLimits, folder: Path, done_s: float
) -> Forecast:
    """Simulate each step on the ideal floater, in the waves that it will get.

    `done_s` is on the disk already.
    """
    rig, bus = ready.rig, ready.rig.need("dc_bus")
    worst: dict[str, tuple[float, str]] = {}
    steps, heat = [], 0.0
    for number, (step, loads) in enumerate(zip(ready.steps, _loads(ready), strict=True), 1):
        # Each step is simulated from cold, so the heat of those before it is added here.
        kept = math.exp(-step.duration_s / bus.dump_time_constant_s)
        peak_heat = max(heat, heat * kept + loads.power.dump_thermal_w / bus.dump_rated_power_w)
        heat = heat * kept + (1 - kept) * loads.power.dump_mean_w / bus.dump_rated_power_w
        found = {check.name: (check.share, f"{check}; {check.remedy}") for check in loads.checks}
        remedy = "fit a resistor of higher rated power, or put calmer steps between"
        found["dump heating"] = (peak_heat, f"dump heat is {peak_heat:.0%} of its limit; {remedy}")
        for name, (share, text) in found.items():
            if share > worst.get(name, (0.0, ""))[0]:
                worst[name] = (share, f"step {number} ({step.name}): predicted {text}")
        steps.append(
            {
                "step": number,
                "name": step.name,
                "duration_s": step.duration_s,
                "peak_speed_rpm": loads.emulator.peak_speed_rpm,
                "peak_shaft_torque_nm": loads.peak_shaft_torque_nm,
                "peak_emulator_torque_nm": loads.emulator.peak_torque_nm,
                "rms_pto_torque_nm": loads.pto.rms_torque_nm,
                "peak_heave_m": loads.peak_heave_m,
                "peak_dump_heat": peak_heat,
            }
        )
    ranked = sorted(worst.values(), reverse=True)
    refusals = [text for share, text in ranked if share > 1 + 1e-9]
    warnings = schedule.warnings + [t for share, t in ranked if WARNING_SHARE < share <= 1 + 1e-9]
    if rig.pto_control.kind != "linear":
        warnings.append("loads are predicted with the linear PTO gains, not with the law in use")
    failures = [
        f"{check.where}: {check.limit} is {check.bound:g}, and {check.value:.4g} is predicted"
        for check in check_steps(steps, schedule.limits, limits)
        if not check.passed
    ]

    disk_mb = (ready.duration_s - done_s) * _bytes_per_second(rig) / MB
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    free_mb, stop_mb = shutil.disk_usage(existing).free / MB, rig.recording.disk_stop_mb
    if disk_mb > free_mb - stop_mb:
        refusals.append(
            f"the record needs {disk_mb:.0f} MB, and the disk has {free_mb:.0f} MB free, of which "
            f"recording.disk_stop_mb keeps {stop_mb:g}; make room, or lower recording.rate_hz"
        )
    return Forecast(ready.duration_s, disk_mb, free_mb, steps, refusals, failures, warnings)


def _loads(ready: Preparation) -> Iterator[Headroom]:
    """For each step in turn. A stretch that a plan repeats is simulated once."""
    time_ratio, inertia = (
        Scaling.from_rig(ready.rig).time_ratio,
        ready.assumed.emulator.inertia_kg_m2,
    )
    known: dict[object, list[Headroom]] = {}
    for steps in ready.stretches():
        sea = steps[0].sea
        key = (sea.name, sea.seed, *((step.duration_s, step.gains) for step in steps))
        if key not in known:
            starts_s = np.cumsum([0.0, *(step.duration_s for step in steps)])
            excitation = ready.excitation(sea, float(starts_s[-1]))
            known[key] = [
                headroom(
                    ready.rig,
                    ready.floater,
                    _from(excitation, start_s * time_ratio),
                    step.duration_s,
                    inertia,
                    ready.gains(step),
                    whole=True,
                )
                for step, start_s in zip(steps, starts_s, strict=False)
            ]
        yield from known[key]


def _from(excitation: Excitation, start_s: float) -> Excitation:
    """The same series, begun at a later full-scale time."""
    first = int(start_s / excitation.dt_s)
    elevation_m, force_n = (
        np.roll(values, -first) if excitation.periodic else values[first:]
        for values in (excitation.elevation_m, excitation.force_n)
    )
    return replace(excitation, elevation_m=elevation_m, force_n=force_n)


def _bytes_per_second(rig: Rig) -> float:
    factor = rig.recording.decimation(rig.loop.rate_hz)
    row_bytes = sum(np.dtype(kind).itemsize for kind in column_types([*CHANNELS], factor).values())
    return (1 + DISK_OVERHEAD) * row_bytes * rig.loop.rate_hz / factor
