"""A bench run against a speed trace that was simulated elsewhere."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from emulator.analysis.validation.alignment import Alignment, align
from emulator.analysis.validation.files import (
    HIDDEN_DELAY,
    ColumnMap,
    TimeScale,
    read_at_bench_scale,
    row_rate_hz,
)
from emulator.analysis.validation.reference import judged_rows, resampled
from emulator.analysis.validation.result import WHOLE_RECORD, Validation, within
from emulator.analysis.validation.runs import judge_run, open_bench_run
from emulator.errors import InputError
from emulator.recording.reader import Run
from emulator.recording.segments import Columns, rows, window
from emulator.scaling import Scaling

#: Full-scale seconds: a thirtieth of the shortest waves of a tank.
_ALIGNING_STEP_S = 0.02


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
    other = read_at_bench_scale(trace, mapping, scaling, time_scale)
    rate_hz = row_rate_hz(other)
    warnings = []
    if offset_s is None and not Path(trace).is_dir():
        found = _find_trace(run, other, scaling)
        warnings = [*found.require_match(trace, f"the speed of {folder}"), HIDDEN_DELAY]
        offset_s = found.offset_s
        method.append(
            f"Its time zero is at {offset_s:.4f} s, by cross-correlation ({found.correlation:.4f})."
        )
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
    return replace(result, offset_s=offset_s, warnings=(*result.warnings, *warnings))


def _find_trace(run: Run, trace: Columns, scaling: Scaling) -> Alignment:
    step_s = _ALIGNING_STEP_S / scaling.time_ratio
    stride = max(1, int(step_s * run.row_rate_hz / 2))
    outline = [
        np.array([chunk["time_s"], chunk["speed_rpm"], chunk["ramp"]])[:, ::stride]
        for chunk in run.chunks(["speed_rpm", "ramp"], trips=False)
    ]
    time_s, speed_rpm, ramp = np.hstack([np.empty((3, 0)), *outline])
    full = (ramp >= 1) & np.isfinite(speed_rpm)
    if full.sum() < 2:
        return Alignment(0.0, 0.0)
    return align(time_s[full], speed_rpm[full], trace["time_s"], trace["speed_rpm"], step_s)
