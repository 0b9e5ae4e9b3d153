"""The benchmark's scores: power against a bound, times the share of time within the stroke."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from emulator.coerbuoy.hydro_tables import AT_REST, OMEGA_RAD_S, HydroTables
from emulator.coerbuoy.setups import Case, PowerScore, SeaState


class Score(NamedTuple):
    power_score: float
    constraint_score: float
    score: float


class RunScore(NamedTuple):
    """One run's figures. Power is electrical, and its mean is over the whole run."""

    run: int
    stage: int
    height_m: float
    period_s: float
    duration_s: float
    mean_power_w: float
    p_ccc_w: float
    peak_stroke_m: float
    power_score: float
    constraint_score: float


def reference_power(tables: HydroTables, sea: SeaState, stroke_limit_m: float) -> float:
    """P_ccc, W: what complex-conjugate control takes from the regular wave within the stroke."""
    omega = 2 * math.pi / sea.period_s

    def at_rest(by_level: np.ndarray) -> float:
        three_figures = [float(f"{value:.3g}") for value in by_level[AT_REST]]
        return float(np.interp(omega, OMEGA_RAD_S, three_figures))

    force_n = 0.7 * sea.height_m * at_rest(tables.heave.excitation_n_per_m)
    damping = at_rest(tables.heave.damping_n_s_per_m)
    speed = min(force_n / (2 * damping), stroke_limit_m * omega)
    return speed * (force_n - damping * speed) / 2


def constraint_score(time_s: np.ndarray, stroke_m: np.ndarray, limit_m: float) -> float:
    """The share of time within the limit, from even samples that start at t = 0."""
    beyond_s = (time_s[1] - time_s[0]) * np.count_nonzero(np.abs(stroke_m[1:]) > limit_m)
    return float(1 - beyond_s / (time_s[-1] - time_s[1]))


def score_run(case: Case, trace: np.ndarray, tables: HydroTables, rule: PowerScore) -> RunScore:
    """Score the evenly sampled `trace` of a case."""
    time_s, stroke_m, limit_m = trace["time_s"], trace["stroke_m"], case.buoy.stroke_limit_m
    power_w = float(trace["energy_j"][-1] / time_s[-1])
    bound_w = reference_power(tables, case.sea, limit_m)
    return RunScore(
        run=case.run,
        stage=case.stage,
        height_m=case.sea.height_m,
        period_s=case.sea.period_s,
        duration_s=round(float(time_s[-1]), 6),
        mean_power_w=power_w,
        p_ccc_w=bound_w,
        peak_stroke_m=float(np.abs(stroke_m).max()),
        power_score=max(power_w / (rule.divisor * bound_w), rule.floor),
        constraint_score=constraint_score(time_s, stroke_m, limit_m),
    )


def score_variants(runs: Sequence[RunScore]) -> Score:
    """One sea state in one stage: each factor is averaged and rounded before they multiply."""
    power = round(fmean(run.power_score for run in runs), 3)
    constraint = round(fmean(run.constraint_score for run in runs), 3)
    return Score(power, constraint, power * constraint)


def mean_score(scores: Iterable[Score]) -> Score:
    """A stage's score from its sea states', or the total from the stages'."""
    return Score(*map(fmean, zip(*scores, strict=True)))
