"""Validation with files from elsewhere: another bench's log, or another program's speed trace."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from emulator.analysis.alignment import (
    Alignment,
    align,
    band_rad_s,
    evenly,
    implied_excitation_n,
)
from emulator.analysis.validation import (
    WHOLE_RECORD,
    Summing,
    Validation,
    judge_run,
    open_bench_run,
    within,
)
from emulator.analysis.validation_metrics import Traces
from emulator.analysis.validation_reference import FORCES, Drive, judged_rows, resampled
from emulator.config.calibration import load_calibration
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.hydro.ideal import DrivenFloater
from emulator.recording.logs import read_log
from emulator.recording.reader import open_run
from emulator.recording.segments import Columns, rows, window
from emulator.scaling import RPM, Scaling
from emulator.waves.sea import Sea, parse_sea

#: Entries such as "speed_rpm=Omega:rad/s"; see `read_log`.
ColumnMap: TypeAlias = Mapping[str, str] | Iterable[str]
#: The scale of a file's time. Left out, a shaft speed means bench time and a velocity full scale.
TimeScale: TypeAlias = Literal["bench", "full"] | None

#: Below this, two signals are not the same waves.
LEAST_CORRELATION = 0.7
#: Radians of the floater's natural oscillation per step, when aligning.
_ALIGNING_PHASE = 0.05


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
    scaling, floater = Scaling.from_rig(rig), load_floater(rig)
    log = _at_bench_scale(path, mapping, scaling, time_scale)
    if "shaft_torque_nm" not in log:
        raise InputError(
            f"{path}: no column is known to be the shaft torque; map one, as in "
            "shaft_torque_nm=COLUMN:Nm"
        )
    rate_hz = 1 / float(np.median(np.diff(log["time_s"])))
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
    start_s, end_s = _at_full_height(log, rig.loop.ramp_s)
    if sea is not None:
        sea = parse_sea(sea, rig) if isinstance(sea, str) else sea
        waves = _waves(floater, sea, scaling, np.ptp(log["time_s"]))
        if offset_s is None:
            offset_s, how = _find_waves(path, log, waves, floater, scaling, sea.name)
            method.append(how)
        log["excitation_force_n"] = resampled(
            waves["time_s"], waves["excitation_force_n"], log["time_s"] - offset_s, 0.0
        )
        start_s, end_s = max(start_s, offset_s), min(end_s, offset_s + waves["time_s"][-1])
    elif "excitation_force_n" not in log:
        raise InputError(
            f"{path}: holds no excitation; name the sea that the bench played with --sea, or map "
            "the full-scale force, as in excitation_force_n=COLUMN:N"
        )

    # The fitted start knows nothing of the waves radiated earlier; they pass in about a period.
    period_s = _natural_period_s(floater, scaling)
    log = window(log, max(start_s, window_s[0] - period_s), min(end_s, window_s[1]))
    if len(log["time_s"]) < 10 or np.ptp(log["time_s"]) < 3 * period_s:
        raise InputError(
            f"{path}: under {3 * period_s:.3g} s of it lie in the waves, between the ramps; check "
            "--offset, --start and --end, or give a longer log"
        )
    log["reference_rpm"] = _reference_rpm(Drive(DrivenFloater(floater), scaling, rate_hz), log)
    log["pto_force_n"] = log["shaft_torque_nm"] * scaling.force_per_torque
    summing = Summing(Traces(np.ptp(log["time_s"])) if traces else None)
    for piece in within([log], (log["time_s"][0] + period_s, math.inf)):
        summing.add(piece)
    reversed_sign = np.cov(log["shaft_torque_nm"], log["speed_rpm"])[0, 1] < 0
    result = summing.result(
        source=Path(path),
        scaling=scaling,
        step_names=[sea.name if sea else "logged excitation"],
        setup=f"log at {rate_hz:.4g} Hz",
        virtual="true_speed_rpm" in log,
        method=method,
        warnings=[*floater.notes, *[_SIGN_WARNING] * bool(reversed_sign)],
    )
    return replace(result, offset_s=offset_s or 0.0)


_SIGN_WARNING = (
    "the PTO gives out more energy than it takes; torque must be positive against rising, and a - "
    "before a column in --map reverses it"
)


def compare_with_trace(
    folder: str | Path,
    trace: str | Path,
    mapping: ColumnMap = (),
    *,
    offset_s: float | None = None,
    time_scale: TimeScale = None,
    window_s: tuple[float, float] = WHOLE_RECORD,
    traces: bool = False,
) -> Validation:
    """Judge a bench run against a speed or velocity trace in a file, or in another run folder.

    The trace's time zero is at `offset_s` on the run's clock. Left out, that is 0 for a folder, and
    is found by cross-correlation for a file.
    """
    run = open_bench_run(folder)
    scaling = Scaling.from_rig(run.rig)
    method = [f"The reference is the speed in {trace}."]
    other = _at_bench_scale(trace, mapping, scaling, time_scale)
    rate_hz = 1 / float(np.median(np.diff(other["time_s"])))
    if offset_s is None and not Path(trace).is_dir():
        step_s = max(0.02 / scaling.time_ratio, 1 / run.row_rate_hz)
        stride = max(1, int(step_s * run.row_rate_hz / 2))
        outline = [
            np.array([chunk["time_s"][::stride], chunk["speed_rpm"][::stride]])
            for chunk in run.chunks(["speed_rpm"], trips=False)
        ]
        time_s, speed_rpm = np.hstack([np.empty((2, 0)), *outline])
        if len(time_s) > 1:
            found = align(time_s, speed_rpm, other["time_s"], other["speed_rpm"], step_s)
            _require_match(found, trace, f"the speed of {folder}")
            offset_s = found.offset_s
            method.append(_aligned("the speed", found, "The trace") + _HIDES_DELAY)
    offset_s = offset_s or 0.0
    first_s, last_s = other["time_s"][[0, -1]] + offset_s

    def with_reference() -> Iterator[Columns]:
        shared = False
        for piece in within(judged_rows(run, with_reference=False), (first_s, last_s)):
            at_s, shared = piece["time_s"] - offset_s, True
            near = window(other, at_s[0] - 10 / rate_hz, at_s[-1] + 10 / rate_hz)
            reference = resampled(near["time_s"], near["speed_rpm"], at_s, rate_hz)
            # A simulation has no ramp out, so the bench's is not compared.
            full = np.flatnonzero(piece["ramp"] >= 1)
            if len(full):
                yield rows(piece | {"reference_rpm": reference}, slice(full[0], full[-1] + 1))
        if not shared:
            raise InputError(
                f"{trace}: covers {first_s:.4g} to {last_s:.4g} s of bench time, and {folder} has "
                "no rows after its ramp there; check --offset and --time-scale"
            )

    result = judge_run(run, with_reference(), method, window_s, traces)
    return replace(result, offset_s=offset_s)


_HIDES_DELAY = " That hides any plain delay of the bench; give --offset where the clocks are known."


def _at_bench_scale(
    path: str | Path, mapping: ColumnMap, scaling: Scaling, time_scale: TimeScale
) -> Columns:
    """A file or a run folder, with bench time, `speed_rpm`, and `shaft_torque_nm` if it has one."""
    if Path(path).is_dir():
        run = open_run(path)
        log = run.read(["speed_rpm" if "speed_rpm" in run.channels else "velocity_m_s"])
    else:
        log = read_log(path, mapping)
    if len(log["time_s"]) < 10:
        raise InputError(f"{path}: has {len(log['time_s'])} rows; give a longer record")
    if (time_scale or ("bench" if "speed_rpm" in log else "full")) == "full":
        log["time_s"] = log["time_s"] / scaling.time_ratio
    if "speed_rpm" not in log:
        if "velocity_m_s" not in log:
            raise InputError(
                f"{path}: no column is known to be a speed; map one, as in speed_rpm=COLUMN:rad/s "
                "or, at full scale, velocity_m_s=COLUMN:m/s"
            )
        log["speed_rpm"] = log["velocity_m_s"] / scaling.velocity_per_speed / RPM
    if "shaft_torque_nm" not in log and "pto_force_n" in log:
        log["shaft_torque_nm"] = log["pto_force_n"] / scaling.force_per_torque
    kept = ("time_s", "speed_rpm", "shaft_torque_nm", "elevation_m", "ramp", "true_speed_rpm")
    return {name: values for name, values in log.items() if name in (*kept, *FORCES)}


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


def _find_waves(
    path: str | Path, log: Columns, waves: Columns, floater: Floater, scaling: Scaling, name: str
) -> tuple[float, str]:
    """When the sea starts on the log's clock, and a sentence on how that was found."""
    step_s = _ALIGNING_PHASE * _natural_period_s(floater, scaling) / (2 * math.pi)
    time_s = log["time_s"]
    logged = [n for n in ("excitation_force_n", "elevation_m") if n in log and waves[n].any()]
    if logged:
        channel, signal, caveat = logged[0], log[logged[0]], ""
    else:
        channel, caveat = "excitation_force_n", _HIDES_DELAY
        signal = implied_excitation_n(
            floater,
            evenly(time_s, log["speed_rpm"], step_s) * RPM * scaling.velocity_per_speed,
            evenly(time_s, log["shaft_torque_nm"], step_s) * scaling.force_per_torque,
            step_s * scaling.time_ratio,
            band_rad_s(waves[channel], waves["time_s"][1] * scaling.time_ratio),
        )
        time_s = time_s[0] + step_s * np.arange(len(signal))
    found = align(time_s, signal, waves["time_s"], waves[channel], step_s)
    _require_match(found, path, f"the sea {name}")
    basis = f"the log's {channel}" if logged else "the force that explains the logged motion"
    return found.offset_s, _aligned(basis, found, "The sea") + caveat


def _aligned(basis: str, found: Alignment, subject: str) -> str:
    return (
        f"{subject} starts at {found.offset_s:.4f} s, by cross-correlation with {basis} "
        f"({found.correlation:.4f})."
    )


def _require_match(found: Alignment, path: str | Path, other: str) -> None:
    if found.correlation < LEAST_CORRELATION:
        raise InputError(
            f"{path}: does not follow {other} at any offset (the best correlation is "
            f"{found.correlation:.2f}); check the sea and its seed, the signs and units in --map, "
            "and --time-scale, or give --offset"
        )


def _reference_rpm(drive: Drive, log: Columns) -> np.ndarray:
    """The reference from the starting heave and speed that bring it closest to the log."""
    inputs = (log["time_s"], log["excitation_force_n"], log["shaft_torque_nm"])

    def motion(heave_m: float, speed_rpm: float, count: int) -> np.ndarray:
        drive.restart(heave_m, speed_rpm)
        return drive.speed_rpm(*(values[:count] for values in inputs), slice(0, count))

    count = len(log["time_s"])
    early = min(count, max(10, int(log["time_s"].searchsorted(log["time_s"][0] + 60))))
    start, nudges = np.array([0.0, log["speed_rpm"][0]]), np.diag([1e-4, 0.1])
    for _ in range(3):  # Gauss-Newton; a linear floater needs one round
        base = motion(start[0], start[1], early)
        effects = np.column_stack([motion(z, rpm, early) - base for z, rpm in start + nudges])
        start += nudges @ np.linalg.lstsq(effects, log["speed_rpm"][:early] - base)[0]
    return motion(start[0], start[1], count)
