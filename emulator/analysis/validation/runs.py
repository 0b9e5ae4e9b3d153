"""Validating a run folder of our own."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from emulator.analysis.validation.metrics import (
    Traces,
)
from emulator.analysis.validation.reference import SETTLING_S, judged_rows, transducer_lag_s
from emulator.analysis.validation.result import WHOLE_RECORD, Summing, Validation, within
from emulator.errors import InputError
from emulator.recording.reader import Run, open_run
from emulator.recording.segments import Columns
from emulator.scaling import Scaling


def validate_run(
    folder: str | Path,
    *,
    window_s: tuple[float, float] = WHOLE_RECORD,
    traces: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Validation:
    """Judge a bench run, in bounded memory. It writes nothing; see `write_report`.

    `window_s` narrows the bench time that is judged. `traces` keeps what the report's plots need.
    `progress` is told the share that is done.
    """
    run = open_bench_run(folder)
    method = [
        "The reference is the ideal floater, driven by the recorded excitation and the measured "
        "shaft torque. Rows count from the end of the start ramp, while the floater is played. "
        f"After a gap in the record, {SETTLING_S:g} s are left out."
    ]
    return judge_run(run, judged_rows(run), method, window_s, traces, progress)


def open_bench_run(folder: str | Path) -> Run:
    run = open_run(folder)
    if run.meta.get("kind") == "simulation":
        raise InputError(
            f"{folder}: is a simulation, with no bench in it to judge; give a bench run, and this "
            "folder after --against"
        )
    return run


def judge_run(
    run: Run,
    pieces: Iterable[Columns],
    method: Sequence[str],
    window_s: tuple[float, float],
    traces: bool,
    progress: Callable[[float], None] | None = None,
) -> Validation:
    """Sum up a run's rows, once they have their reference speed."""
    end_s = max(run.last_row()[0], 1e-9) if traces or progress else math.inf
    names = [str(step.get("name", "")) for step in run.meta.get("steps", ())]
    span_s = max(min(end_s, window_s[1]) - max(0.0, window_s[0]), 1e-9)
    summing = Summing(Traces(span_s) if traces else None)
    for piece in within(pieces, window_s):
        summing.add(piece)
        if progress:
            progress(piece["time_s"][-1] / end_s)
    state = run.summary.get("state", "still running" if run.being_written else "cut off")
    if not summing.judged_s:
        raise InputError(
            f"{run.folder}: has nothing to judge: no rows follow the start ramp"
            f" (the run is {state}, at {run.last_row()[0]:.3g} s); "
            + ("record a longer run" if window_s == WHOLE_RECORD else "widen --start and --end")
        )
    if lag_s := transducer_lag_s(run):
        method = [
            *method,
            f"The measured torque was moved {1000 * lag_s:.2f} ms earlier: by the calibration, the "
            "transducer trails the encoder by that much.",
        ]
    elif run.calibration is None:
        method = [
            *method,
            "The run has no calibration, so any lag of the transducer counts as the bench's error.",
        ]
    warnings = [
        f"tripped at {event.time_s:.2f} s: {event.text}"
        for event in run.events
        if event.kind == "trip"
    ]
    return summing.result(
        source=run.folder,
        scaling=Scaling.from_rig(run.rig),
        step_names=names,
        setup=f"{run.rig.loop.mode} mode, {run.meta['rate_hz']:g} Hz",
        virtual=run.virtual,
        method=method,
        warnings=[*warnings, *run.problems_met],
    )
