"""The reference speed of a record: the ideal floater under its excitation and shaft torque."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from emulator.coerbuoy.models import DrivenModel, driven_model
from emulator.recording.reader import Run
from emulator.recording.segments import Columns, join, rows
from emulator.scaling import RPM, Scaling

#: Bench time left out after a gap in the record, across which the radiated waves are unknown.
SETTLING_S = 20.0
#: Straight lines between rows this close lose under 0.01 % of a bench's waves.
_FINE_RATE_HZ = 100.0
#: Rows to each side that a cubic spline feels.
_SPLINE_REACH = 8

FORCES = ("excitation_force_n", "restoring_force_n", "radiation_force_n", "pto_force_n")
_NEEDED = ("speed_rpm", "shaft_torque_nm", "excitation_force_n", "heave_m", "ramp", "emulating")
_OPTIONAL = ("step", "elevation_m", "emulator_saturated", "pto_saturated", "other_force_n", *FORCES)
_TRUE = ("true_speed_rpm", "true_shaft_torque_nm")


@dataclass(frozen=True)
class Drive:
    """Drives a floater with bench-scale records."""

    floater: DrivenModel
    scaling: Scaling
    row_rate_hz: float

    def restart(self, heave_m: float, speed_rpm: float) -> None:
        self.floater.restart(heave_m, speed_rpm * RPM * self.scaling.velocity_per_speed)

    def speed_rpm(
        self,
        time_s: np.ndarray,
        excitation_n: np.ndarray,
        torque_nm: np.ndarray,
        new: slice,
        elevation_m: np.ndarray | None = None,
    ) -> np.ndarray:
        """The speed at the rows `new`, which follow the last call's. The others are context."""
        force_n = excitation_n - torque_nm * self.scaling.force_per_torque
        parts = math.ceil(_FINE_RATE_HZ / self.row_rate_hz - 1e-6)
        if parts > 1 and len(time_s) > 3:
            first = (new.start - 1) * parts + 1 if new.start else 0
            position = np.arange(first, (new.stop - 1) * parts + 1) / parts
            fine_s = np.interp(position, np.arange(len(time_s)), time_s)
            times, forces = fine_s, resampled(time_s, force_n, fine_s, self.row_rate_hz)
        else:
            parts, times, forces = 1, time_s[new], force_n[new]
        waves_m = (
            np.zeros(len(times))
            if elevation_m is None
            else resampled(time_s, elevation_m, times, self.row_rate_hz)
        )
        velocity = self.floater.advance(times * self.scaling.time_ratio, forces, waves_m)
        return velocity[(len(times) - 1) % parts :: parts] / self.scaling.velocity_per_speed / RPM


def resampled(
    time_s: np.ndarray, values: np.ndarray, at_s: np.ndarray, row_rate_hz: float
) -> np.ndarray:
    """Values at other times: by straight lines where rows are close, by a spline where not."""
    if row_rate_hz >= _FINE_RATE_HZ or len(time_s) < 4:
        return np.interp(at_s, time_s, values)
    from scipy.interpolate import CubicSpline

    return CubicSpline(time_s, values)(np.clip(at_s, time_s[0], time_s[-1]))


def transducer_lag_s(run: Run) -> float:
    return run.calibration.transducer_lag_s if run.calibration else 0.0


def judged_rows(run: Run, *, with_reference: bool = True) -> Iterator[Columns]:
    """The rows that count, a piece at a time, with `shaft_torque_nm` moved to the encoder's time.

    Each piece has `reference_rpm` and, from the virtual rig, `true_reference_rpm`; the true torque
    is then that at `time_s`.
    """
    true = with_reference and all(name in run.channels for name in _TRUE)
    names = [*_NEEDED, *(name for name in _OPTIONAL if name in run.channels), *_TRUE * true]
    lag_s, rate_hz = transducer_lag_s(run), run.row_rate_hz
    drives = {
        prefix: Drive(driven_model(run.rig, run.floater), Scaling.from_rig(run.rig), rate_hz)
        for prefix in ("", "true_")[: with_reference + true]
    }
    margin = _SPLINE_REACH + math.ceil(lag_s * rate_hz)
    for _, stretch in groupby(_stretches(run, names), key=lambda numbered: numbered[0]):
        judged_from_s = math.inf
        for block, new in _with_context((piece for _, piece in stretch), margin):
            time_s = block["time_s"]
            measured = resampled(time_s, block["shaft_torque_nm"], time_s + lag_s, rate_hz)
            block = block | {"shaft_torque_nm": measured}
            if true:
                block["true_shaft_torque_nm"] = _true_torque_nm(run, block)
            piece = rows(block, new)
            for prefix, drive in drives.items():
                if new.start == 0:
                    drive.restart(block["heave_m"][0], block[prefix + "speed_rpm"][0])
                torque_nm = block[prefix + "shaft_torque_nm"]
                known = np.isfinite(torque_nm).all()
                piece[prefix + "reference_rpm"] = (
                    drive.speed_rpm(
                        time_s,
                        block["excitation_force_n"],
                        torque_nm,
                        new,
                        block.get("elevation_m"),
                    )
                    if known
                    else np.full(len(piece["time_s"]), np.nan)
                )
            if new.start == 0 and block["ramp"][0] > 0.5:
                judged_from_s = time_s[0] + SETTLING_S * with_reference
            elif judged_from_s == math.inf and (ramped := piece["ramp"] >= 1).any():
                judged_from_s = piece["time_s"][ramped.argmax()]
            if piece["time_s"][-1] >= judged_from_s:
                yield rows(piece, slice(piece["time_s"].searchsorted(judged_from_s), None))


def _true_torque_nm(run: Run, block: Columns) -> np.ndarray:
    """At `time_s`, from its means over the cycles just ended."""
    time_s, mean_nm = block["time_s"], block["true_shaft_torque_nm"]
    if len(time_s) < 2 or not np.isfinite(mean_nm).all():
        return mean_nm
    if run.decimation > 1:
        return resampled(time_s, mean_nm, time_s + 0.5 / run.meta["rate_hz"], run.row_rate_hz)
    # The mean over the cycles to both sides keeps the impulse exact, however uneven they are.
    cycle_s = np.diff(time_s)
    impulse = mean_nm[1:] * cycle_s
    both = np.ones(2)
    return np.convolve(impulse, both) / np.convolve(cycle_s, both)


def _stretches(run: Run, names: list[str]) -> Iterator[tuple[int, Columns]]:
    """Pieces of the record, numbered alike while the floater is played without a break."""
    resumes_s = np.sort([event.time_s for event in run.events if event.kind == "resume"])
    gap_s = max(run.rig.limits.stall_s, 2.5 / run.row_rate_hz)
    number, last_s, last_played = 0, -math.inf, False
    for chunk in run.chunks(names, trips=False):
        time_s = chunk["time_s"]
        played = (chunk["emulating"] == 1) & np.isfinite(sum(chunk[name] for name in _NEEDED))
        before_s = np.append(last_s, time_s[:-1])
        breaks = (time_s - before_s > gap_s) | (time_s <= before_s)
        breaks |= resumes_s.searchsorted(time_s) != resumes_s.searchsorted(before_s)
        breaks |= played != np.append(last_played, played[:-1])
        for start, stop in pairwise(np.unique([0, *np.flatnonzero(breaks), len(time_s)])):
            number += int(breaks[start])
            if played[start]:
                yield number, rows(chunk, slice(start, stop))
        last_s, last_played = time_s[-1], played[-1]


def _with_context(pieces: Iterable[Columns], margin: int) -> Iterator[tuple[Columns, slice]]:
    """Each row once, in the slice of a block that has up to `margin` rows to both sides of it."""
    block: Columns | None = None
    start = 0
    for piece in pieces:
        block = piece if block is None else join([block, piece])
        stop = len(block["time_s"]) - margin
        if stop >= start + margin:
            yield block, slice(start, stop)
            block, start = rows(block, slice(stop - margin, None)), margin
    if block is not None:
        yield block, slice(start, len(block["time_s"]))
