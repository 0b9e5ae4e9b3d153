"""Validating another bench's log."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from emulator.analysis.validation.alignment import (
    Alignment,
    align,
    band_rad_s,
    evenly,
    implied_excitation_n,
)
from emulator.analysis.validation.files import (
    HIDDEN_DELAY,
    ColumnMap,
    TimeScale,
    read_at_bench_scale,
    row_rate_hz,
)
from emulator.analysis.validation.metrics import Traces
from emulator.analysis.validation.reference import Drive, resampled
from emulator.analysis.validation.result import WHOLE_RECORD, Summing, Validation, within
from emulator.config.calibration import load_calibration
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.hydro.ideal import DrivenFloater
from emulator.recording.segments import Columns, rows, window
from emulator.scaling import RPM, Scaling
from emulator.waves.sea import Sea, parse_sea

#: Radians of the floater's natural oscillation per step, when aligning.
_ALIGNING_PHASE = 0.05
#: A logged one of these fixes the offset without the motion.
_WAVE_CHANNELS = ("excitation_force_n", "elevation_m")
#: Between its ramps a log lies in the waves, and a few waves of any two seas look alike.
_LEAST_OVERLAP = 0.9
#: The unknowns are fitted to this much bench time at most.
_FITTED_S = 120.0


def validate_log(
    path: str | Path,
    rig: Rig,
    sea: str | Sea | None = None,
    mapping: ColumnMap = (),
    *,
    offset_s: float | None = None,
    time_scale: TimeScale = None,
    window_s: tuple[float, float] = WHOLE_RECORD,
    traces: bool = False,
) -> Validation:
    """Judge another bench's log of speed and shaft torque, with `rig` as its device and scale.

    The excitation is `sea`, which starts at `offset_s` on the log's clock; left out, that is found
    from the log. With no `sea`, the log must hold `excitation_force_n`. Times are bench time.
    """
    if rig.wec.model != "linear":
        raise InputError(
            f'{rig.source}: wec.model is "{rig.wec.model}"; a log can be judged only against a '
            "linear floater"
        )
    scaling, floater = Scaling.from_rig(rig), load_floater(rig)
    log = read_at_bench_scale(path, mapping, scaling, time_scale)
    if "shaft_torque_nm" not in log:
        raise InputError(
            f"{path}: no column is known to be the shaft torque; map one, as in "
            "shaft_torque_nm=COLUMN:Nm"
        )
    rate_hz = row_rate_hz(log)
    method = [
        "The reference is the ideal floater, driven by the excitation and the logged shaft torque. "
        "Its starting state is fitted to the log. Standstill and the ramps are left out."
    ]
    if rig.calibration and (lag_s := load_calibration(rig.calibration).transducer_lag_s):
        time_s, torque_nm = log["time_s"], log["shaft_torque_nm"]
        log["shaft_torque_nm"] = resampled(time_s, torque_nm, time_s + lag_s, rate_hz)
        method.append(
            f"By the rig's calibration, the torque was moved {1000 * lag_s:.2f} ms earlier."
        )
    log = _while_moving(path, log)
    span_s, period_s = np.ptp(log["time_s"]), _natural_period_s(floater, scaling)
    log = _part(path, log, *_at_full_height(log, rig.loop.ramp_s), period_s)
    # The fitted start knows nothing of the waves radiated earlier; they pass in about a period.
    log = _part(path, log, window_s[0] - period_s, window_s[1], period_s)
    warnings, by_motion = list(floater.notes), False
    if sea is not None:
        sea = parse_sea(sea, rig) if isinstance(sea, str) else sea
        waves = _waves(floater, sea, scaling, span_s)
        if offset_s is None:
            logged = next((n for n in _WAVE_CHANNELS if n in log and waves[n].any()), None)
            found = _find_waves(log, logged, waves, floater, scaling)
            warnings += found.require_match(path, f"the sea {sea.name}")
            offset_s, by_motion = found.offset_s, logged is None
        log = _part(path, log, offset_s, offset_s + waves["time_s"][-1], period_s)
    elif "excitation_force_n" in log:
        waves, offset_s = log, 0.0
    else:
        raise InputError(
            f"{path}: holds no excitation; name the sea that the bench played with --sea, or map "
            "the full-scale force, as in excitation_force_n=COLUMN:N"
        )
    drive = Drive(DrivenFloater(floater), scaling, rate_hz)
    log, offset_s = _with_reference(drive, log, waves, offset_s, period_s, refine_offset=by_motion)
    if sea is not None:
        method.append(f"The sea's time zero is at {offset_s:.4f} s on the log's clock.")
    log["pto_force_n"] = log["shaft_torque_nm"] * scaling.force_per_torque
    summing = Summing(Traces(np.ptp(log["time_s"])) if traces else None)
    for piece in within([log], (log["time_s"][0] + period_s, math.inf)):
        summing.add(piece)
    if by_motion:
        warnings.append(HIDDEN_DELAY)
    if np.cov(log["shaft_torque_nm"], log["speed_rpm"])[0, 1] < 0:
        warnings.append(
            "the PTO gives out more energy than it takes; torque must be positive against rising, "
            "and a - before a column in --map reverses it"
        )
    result = summing.result(
        source=Path(path),
        scaling=scaling,
        step_names=[sea.name if sea else "logged excitation"],
        setup=f"log at {rate_hz:.4g} Hz",
        virtual="true_speed_rpm" in log,
        method=method,
        warnings=warnings,
    )
    return replace(result, offset_s=offset_s)


def _while_moving(path: str | Path, log: Columns) -> Columns:
    speed = abs(log["speed_rpm"])
    moving = np.flatnonzero(speed > 0.05 * speed.max())
    if len(moving) < 10:
        raise InputError(f"{path}: the shaft stands still; check the column mapped to speed_rpm")
    return rows(log, slice(moving[0], moving[-1] + 1))


def _at_full_height(log: Columns, ramp_s: float) -> tuple[float, float]:
    """From the end of the ramp in to the start of the ramp out, by the log or else by the rig."""
    time_s = log["time_s"]
    if "ramp" in log and (full := time_s[log["ramp"] >= 1]).size:
        return full[0], full[-1]
    return time_s[0] + ramp_s, time_s[-1] - 2 * ramp_s  # the shaft is braked after the ramp out


def _waves(floater: Floater, sea: Sea, scaling: Scaling, span_s: float) -> Columns:
    """The sea in bench time: a whole series, or a repeat and then as long as the log."""
    series = floater.excitation(sea, 1e-3)
    count = len(series.force_n)
    if series.periodic:
        series = floater.excitation(sea, span_s * scaling.time_ratio)
        count = len(series.force_n) + math.ceil(span_s * scaling.time_ratio / series.dt_s) + 2
    return {
        "time_s": np.arange(count) * series.dt_s / scaling.time_ratio,
        "excitation_force_n": np.resize(series.force_n, count),
        "elevation_m": np.resize(series.elevation_m, count),
    }


def _natural_period_s(floater: Floater, scaling: Scaling) -> float:
    """In bench time. A floater with no stiffness is given that of a 10 s swell."""
    stiffness = floater.stiffness_n_per_m
    period_s = 2 * math.pi * math.sqrt(floater.total_mass_kg / stiffness) if stiffness else 10.0
    return period_s / scaling.time_ratio


def _part(path: str | Path, log: Columns, start_s: float, end_s: float, period_s: float) -> Columns:
    time_s = log["time_s"][(log["time_s"] >= start_s) & (log["time_s"] <= end_s)]
    if len(time_s) < 10 or np.ptp(time_s) < 3 * period_s:
        raise InputError(
            f"{path}: under {3 * period_s:.3g} s of it lie in the waves, between the ramps; check "
            "--offset, --start and --end, or give a longer log"
        )
    return window(log, start_s, end_s)


def _find_waves(
    log: Columns, logged: str | None, waves: Columns, floater: Floater, scaling: Scaling
) -> Alignment:
    """By a logged channel of the waves, or else by the force that explains the logged motion."""
    step_s = _ALIGNING_PHASE * _natural_period_s(floater, scaling) / (2 * math.pi)
    time_s, force_n = log["time_s"], waves["excitation_force_n"]
    if logged:
        return align(time_s, log[logged], waves["time_s"], waves[logged], step_s, _LEAST_OVERLAP)
    kept, implied_n = implied_excitation_n(
        floater,
        evenly(time_s, log["speed_rpm"], step_s) * RPM * scaling.velocity_per_speed,
        evenly(time_s, log["shaft_torque_nm"], step_s) * scaling.force_per_torque,
        step_s * scaling.time_ratio,
        band_rad_s(force_n, waves["time_s"][1] * scaling.time_ratio),
    )
    even_s = time_s[0] + step_s * kept
    return align(even_s, implied_n, waves["time_s"], force_n, step_s, _LEAST_OVERLAP)


def _with_reference(
    drive: Drive,
    log: Columns,
    waves: Columns,
    offset_s: float,
    settling_s: float,
    *,
    refine_offset: bool,
) -> tuple[Columns, float]:
    """The log with its excitation and reference speed, and the offset that they were made with.

    The starting heave and speed, and the offset if asked, are those that fit the log best once
    `settling_s` has passed.
    """
    from scipy.interpolate import CubicSpline

    excitation_n = CubicSpline(waves["time_s"], waves["excitation_force_n"])

    def motion(unknowns: np.ndarray, count: int) -> np.ndarray:
        heave_m, speed_rpm, offset_s = unknowns
        time_s, torque_nm = log["time_s"][:count], log["shaft_torque_nm"][:count]
        drive.restart(heave_m, speed_rpm)
        return drive.speed_rpm(time_s, excitation_n(time_s - offset_s), torque_nm, slice(0, count))

    since_s = log["time_s"] - log["time_s"][0]
    settled = int(since_s.searchsorted(settling_s))
    early = max(settled + 10, int(since_s.searchsorted(settling_s + _FITTED_S)))
    early = min(early, len(since_s))
    unknowns = np.array([0.0, log["speed_rpm"][0], offset_s])
    nudges = np.diag([1e-4, 0.1, 1e-4])[: 2 + refine_offset]
    for _ in range(3):  # Gauss-Newton
        base = motion(unknowns, early)
        effects = np.column_stack([motion(unknowns + nudge, early) - base for nudge in nudges])
        miss = log["speed_rpm"][:early] - base
        unknowns += np.linalg.lstsq(effects[settled:], miss[settled:])[0] @ nudges
    added = {
        "excitation_force_n": excitation_n(log["time_s"] - unknowns[2]),
        "reference_rpm": motion(unknowns, len(log["time_s"])),
    }
    return log | added, float(unknowns[2])
