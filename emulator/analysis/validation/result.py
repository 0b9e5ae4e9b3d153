"""The figures of a validation, and summing a record's pieces into them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from emulator.analysis.validation.metrics import (
    Comparison,
    ComparisonSums,
    Traces,
    durations_s,
    ratio,
)
from emulator.errors import InputError
from emulator.recording.segments import Columns, window
from emulator.scaling import RPM, Scaling

WHOLE_RECORD = (-math.inf, math.inf)
#: Less bench time than this holds only a few waves.
_BRIEF_S = 10.0


@dataclass(frozen=True)
class StepResult:
    """One sea and PTO setting of a run."""

    name: str
    judged_s: float
    speed_error: float
    true_speed_error: float | None
    mean_power_w: float


@dataclass(frozen=True)
class Validation(Comparison):
    """A record against its reference. Values are at bench scale unless their names say otherwise.

    The fields of `Comparison` set the measured speed against the ideal floater under the measured
    torque, or against the trace that was given in its place.
    """

    source: Path
    sea: str
    #: The emulation mode and loop rate, where they are known.
    setup: str
    virtual: bool
    #: The virtual rig's true speed, against the ideal floater under the true torque.
    true: Comparison | None
    judged_s: float
    emulator_saturated_s: float
    pto_saturated_s: float
    #: Absorbed at the shaft while the waves are at their full height.
    mean_power_w: float
    model_mean_power_w: float
    full_scale_mean_power_w: float
    froude_factor: float
    steps: tuple[StepResult, ...]
    #: How the reference was made, in sentences.
    method: tuple[str, ...]
    warnings: tuple[str, ...]
    traces: Traces | None = field(repr=False, compare=False)
    #: Seconds on the record's clock at which the waves, or the other trace, start.
    offset_s: float = 0.0

    @property
    def true_speed_error(self) -> float | None:
        return self.true.speed_error if self.true else None

    def to_dict(self) -> dict[str, Any]:
        """Everything but the traces."""
        return {name: value for name, value in vars(self).items() if name != "traces"} | {
            "true": asdict(self.true) if self.true else None,
            "true_speed_error": self.true_speed_error,
            "steps": [asdict(step) for step in self.steps],
        }


def within(pieces: Iterable[Columns], window_s: tuple[float, float]) -> Iterator[Columns]:
    """The parts of the pieces that lie in a window of time."""
    if not window_s[0] < window_s[1]:
        raise InputError(
            f"--start is {window_s[0]:g} s; it must be before --end, {window_s[1]:g} s"
        )
    for piece in pieces:
        if len((part := window(piece, *window_s))["time_s"]) > 1:
            yield part
        if piece["time_s"][-1] > window_s[1]:
            return


class _Totals:
    """The sums of one step, or of the whole record."""

    def __init__(self) -> None:
        self.measured, self.true = ComparisonSums(), ComparisonSums()
        self._energy_j = self._full_height_s = 0.0

    def add(self, piece: Columns) -> None:
        time_s = piece["time_s"]
        for prefix, sums in (("", self.measured), ("true_", self.true)):
            names = [prefix + name for name in ("speed_rpm", "reference_rpm", "shaft_torque_nm")]
            if names[1] in piece and all(np.isfinite(piece[name]).all() for name in names):
                sums.add(time_s, *(piece[name] for name in names))
        weight_s = durations_s(time_s) * (piece.get("ramp", 1.0) >= 1)
        self._energy_j += RPM * float(weight_s @ (piece["shaft_torque_nm"] * piece["speed_rpm"]))
        self._full_height_s += float(weight_s.sum())

    @property
    def true_result(self) -> Comparison | None:
        return self.true.result() if self.true.duration_s else None

    @property
    def mean_power_w(self) -> float:
        return ratio(self._energy_j, self._full_height_s)


class Summing:
    """Turns pieces of a record, each with its `reference_rpm`, into a `Validation`."""

    def __init__(self, traces: Traces | None) -> None:
        self._traces = traces
        self._whole = _Totals()
        self._steps: dict[int, _Totals] = defaultdict(_Totals)
        self._saturated_s = {"emulator_saturated": math.nan, "pto_saturated": math.nan}

    @property
    def judged_s(self) -> float:
        return self._whole.measured.duration_s

    def add(self, piece: Columns) -> None:
        self._whole.add(piece)
        step = np.nan_to_num(piece.get("step", np.zeros(1)))
        starts = np.flatnonzero(np.diff(step, prepend=-1))
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            self._steps[int(step[start])].add({n: v[start:stop] for n, v in piece.items()})
        for name, so_far_s in self._saturated_s.items():
            if name in piece:
                more_s = durations_s(piece["time_s"]) @ piece[name]
                self._saturated_s[name] = float(np.nan_to_num(so_far_s) + more_s)
        if self._traces:
            self._traces.add(piece)

    def result(
        self,
        *,
        source: Path,
        scaling: Scaling,
        step_names: Sequence[str],
        setup: str,
        virtual: bool,
        method: Sequence[str],
        warnings: Sequence[str],
    ) -> Validation:
        measured = self._whole.measured.result()
        if math.isnan(measured.speed_error):
            warnings = [*warnings, "the reference stands still, so there is no relative error"]
        if self.judged_s < _BRIEF_S:
            brief = f"only {self.judged_s:.3g} s could be judged, too little to be typical"
            warnings = [*warnings, brief]
        steps = tuple(
            StepResult(
                step_names[index] if index < len(step_names) else f"step {index + 1}",
                totals.measured.duration_s,
                totals.measured.result().speed_error,
                true.speed_error if (true := totals.true_result) else None,
                totals.mean_power_w,
            )
            for index, totals in sorted(self._steps.items())
        )
        full_scale_w = self._whole.mean_power_w * scaling.power_ratio
        return Validation(
            **asdict(measured),
            source=source,
            sea=steps[0].name if len(steps) == 1 else f"{len(steps)} steps",
            setup=setup,
            virtual=virtual,
            true=self._whole.true_result,
            judged_s=self.judged_s,
            emulator_saturated_s=self._saturated_s["emulator_saturated"],
            pto_saturated_s=self._saturated_s["pto_saturated"],
            mean_power_w=self._whole.mean_power_w,
            model_mean_power_w=full_scale_w / scaling.ratio("power", "model"),
            full_scale_mean_power_w=full_scale_w,
            froude_factor=scaling.froude_factor,
            steps=steps,
            method=tuple(method),
            warnings=tuple(warnings),
            traces=self._traces,
        )
