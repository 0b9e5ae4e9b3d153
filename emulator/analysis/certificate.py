"""The one-page certificate of a COERbuoy1 benchmark result."""

from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from emulator.analysis.plotting import legend_above, new_figure
from emulator.analysis.report import Report
from emulator.coerbuoy.benchmark import Result
from emulator.coerbuoy.scoring import Score, score_variants
from emulator.coerbuoy.setups import STAGES, SeaState

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def score_table(result: Result) -> list[list[str]]:
    """A header, a row for each stage, and the total."""
    seas = [_label(sea) for sea in result.setup.sea_states]
    rows = [["stage", *seas, "power", "constraint", "score"]]
    for stage, name in enumerate(STAGES, 1):
        by_sea = [f"{score_variants(runs).score:.3f}" for runs in result.sea_runs(stage)]
        rows.append([f"{stage} {name}", *by_sea, *_figures(result.stage_score(stage))])
    return [*rows, ["total", *("" for _ in seas), *_figures(result.total)]]


def write_certificate(result: Result, path: str | Path) -> Path:
    """Write the certificate as one self-contained HTML page."""
    report = Report(f"COERbuoy1 certificate: score {result.total.score:.3f}")
    conditions = [
        ("Controller", result.controller),
        ("Set-up", result.setup.name),
        ("Mode", result.mode),
        ("Coefficients", result.tables),
        ("Runs", f"{len(result.runs)}, simulated in steps of {1000 * result.step_s:.3g} ms"),
    ]
    report.table(conditions, header=False)
    limit_m = result.setup.buoy.stroke_limit_m
    report.table(
        score_table(result),
        caption="Each sea state's score is its power score times its constraint score, the share "
        f"of time with the stroke within ±{limit_m:g} m. The last three columns are means.",
    )
    report.figure(
        _figure(result), "Stage 3 shows the mean power and the largest stroke of its runs."
    )
    report.text(
        "Made by an independent implementation of the benchmark, and not endorsed by its authors. "
        "Compare scores only within one set-up and mode."
    )
    return report.write(path)


def _label(sea: SeaState) -> str:
    return f"{sea.height_m:g} m, {sea.period_s:g} s"


def _figures(score: Score) -> list[str]:
    return [f"{value:.3f}" for value in score]


def _figure(result: Result) -> "Figure":
    figure, (power, stroke) = new_figure(1, 2, height_in=3.0)
    places, width = np.arange(len(result.setup.sea_states)), 0.8 / len(STAGES)
    for stage, _ in enumerate(STAGES, 1):
        groups, x = result.sea_runs(stage), places + (stage - 2) * width
        kilowatts = [fmean(run.mean_power_w for run in runs) / 1000 for runs in groups]
        power.bar(x, kilowatts, width, label=f"stage {stage}")
        stroke.bar(x, [max(run.peak_stroke_m for run in runs) for runs in groups], width)
    stroke.axhline(result.setup.buoy.stroke_limit_m, color="k", linestyle="--", label="limit")
    for axes, label in ((power, "Mean electrical power, kW"), (stroke, "Peak stroke, m")):
        axes.set_xticks(places, [_label(sea) for sea in result.setup.sea_states])
        axes.set_ylabel(label)
        legend_above(axes)
    return figure
