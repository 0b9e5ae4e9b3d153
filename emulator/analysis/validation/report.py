"""The validation report: one record, or several side by side."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.analysis import plotting
from emulator.analysis.plotting import legend_above, new_figure, safe_text, thinned
from emulator.analysis.report import MISSING, Report, number, percent
from emulator.analysis.validation.metrics import Traces
from emulator.analysis.validation.result import Validation
from emulator.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORCES = {
    "excitation_force_n": "excitation",
    "restoring_force_n": "restoring",
    "radiation_force_n": "radiation",
    "pto_force_n": "PTO (against rising)",
    "other_force_n": "other",
}


def _unit(value: float, unit: str) -> str:
    return f"{number(value)} {unit}" if np.isfinite(value) else MISSING


def _energy(result: Validation) -> str:
    verb = "added" if result.energy_error_j >= 0 else "removed"
    return f"{number(abs(result.energy_error_j))} J {verb} ({percent(abs(result.energy_error))})"


_LINES: dict[str, Callable[[Validation], str]] = {
    "sea": lambda r: r.sea,
    "set-up": lambda r: r.setup + (", virtual rig" if r.virtual else ""),
    "judged": lambda r: _unit(r.judged_s, "s"),
    "speed error": lambda r: percent(r.speed_error),
    "speed error, true torque": lambda r: percent(r.true_speed_error),
    "peak error": lambda r: f"{_unit(r.peak_error_rpm, 'rpm')} ({percent(r.peak_error)})",
    "amplitude ratio": lambda r: number(r.amplitude_ratio, 5),
    "equivalent delay": lambda r: _unit(round(1000 * r.equivalent_delay_s, 2), "ms"),
    "energy error": _energy,
    "emulator saturated": lambda r: _unit(r.emulator_saturated_s, "s"),
    "PTO saturated": lambda r: _unit(r.pto_saturated_s, "s"),
    "Froude factor": lambda r: number(r.froude_factor),
    "mean power, bench": lambda r: _unit(r.mean_power_w, "W"),
    "mean power, Froude model": lambda r: _unit(r.model_mean_power_w, "W"),
    "mean power, full scale": lambda r: _unit(r.full_scale_mean_power_w, "W"),
}


def labels(results: Sequence[Validation]) -> list[str]:
    """Short names that tell the records apart."""
    names = [result.source.resolve().name for result in results]
    return names if len(set(names)) == len(names) else [str(r.source) for r in results]


def summary_rows(results: Sequence[Validation]) -> list[list[str]]:
    """A table with a column for each record, and no row that none of them has."""
    lines = [[name, *map(text, results)] for name, text in _LINES.items()]
    return [["", *labels(results)], *(line for line in lines if set(line[1:]) - {MISSING, ""})]


def report_path(sources: Sequence[str | Path], out: str | Path | None = None) -> Path:
    """Where the report goes. With no `out`, a new name: in a lone run's folder, or else here."""
    if out is not None and Path(out).suffix.lower() in (".html", ".htm") and not Path(out).is_dir():
        if Path(out).exists():
            raise InputError(f"{out}: exists already; choose another name, or remove it")
        return Path(out)
    if out is not None and Path(out).is_file():
        raise InputError(f"{out}: is a file; give a folder, or a new name that ends in .html")
    lone_run = len(sources) == 1 and Path(sources[0]).is_dir() and os.access(sources[0], os.W_OK)
    folder = Path(out or (sources[0] if lone_run else "."))
    names = (folder / f"validation{f'-{n}' if n > 1 else ''}.html" for n in count(1))
    return next(path for path in names if not path.exists())


def write_report(results: Sequence[Validation], path: str | Path) -> Path:
    """Write one HTML file. Results made with `traces=True` get their plots."""
    names = labels(results)
    title = f"Validation of {names[0] if len(results) == 1 else f'{len(results)} records'}"
    report = Report(title, virtual=any(result.virtual for result in results))
    report.table(
        summary_rows(results),
        caption="Speed error is RMS(bench − reference) / RMS(reference). A positive delay means "
        "that the bench trails. Energy error is what the PTO got beyond what the reference would "
        "have given it. Times and energy are at bench scale.",
    )
    if any(result.true for result in results):
        report.text(
            "The error under the true torque is the stricter test. In follow mode the bench tracks "
            "a floater that is driven by the measured torque, so the first figure nearly checks "
            "itself, and is blind to the transducer's own error."
        )
    if len(results) > 1:
        report.figure(_side_by_side(results, names), "The records side by side.")
    for name, result in zip(names, results, strict=True):
        report.heading(f"{name}: {result.sea}")
        _section(report, result)
    return report.write(path)


def _section(report: Report, result: Validation) -> None:
    for warning in result.warnings:
        report.warning(warning[:1].upper() + warning[1:])
    report.text(" ".join(result.method))
    if len(result.steps) > 1:
        header = ("step", "judged, s", "speed error", "under true torque", "bench power, W")
        lines = [
            (
                s.name,
                s.judged_s,
                percent(s.speed_error),
                percent(s.true_speed_error),
                s.mean_power_w,
            )
            for s in result.steps
        ]
        report.table([header, *lines])
    if result.traces is not None:
        report.figure(
            _whole(result.traces, result.virtual),
            "All that was judged. The relative error is large wherever the reference crosses zero.",
        )
        report.figure(_close(result.traces, result.virtual), "Around the largest error.")


def _speeds(axes: Any, bench: Any, reference: Any, width: float) -> None:
    axes.plot(*bench, color=plotting.BLUE, linewidth=width, label="bench")
    axes.plot(*reference, color=plotting.ORANGE, linewidth=0.7 * width, label="reference")
    axes.set_ylabel("shaft speed, rpm")
    axes.margins(x=0)
    legend_above(axes)


def _error(axes: Any, trace: Any) -> None:
    axes.plot(*trace, color=plotting.RED, linewidth=0.7)
    axes.set_ylabel("bench − reference, rpm")
    axes.margins(x=0)


def _whole(traces: Traces, virtual: bool) -> "Figure":
    figure, (speed, error, histogram) = new_figure(3, virtual=virtual)
    _speeds(speed, traces.outline("speed_rpm"), traces.outline("reference_rpm"), 1.0)
    _error(error, traces.outline("error_rpm"))
    error.sharex(speed)
    error.set_xlabel("bench time, s")
    _histograms(histogram, {"": traces.relative_errors})
    return figure


def _histograms(axes: Any, errors: dict[str, np.ndarray]) -> None:
    errors = {name: 100 * values for name, values in errors.items() if len(values)}
    reach = max([1e-6, *(float(np.quantile(abs(values), 0.9)) for values in errors.values())])
    edges = np.linspace(-1.5 * reach, 1.5 * reach, 82)
    for name, values in errors.items():
        shares = 100 * np.histogram(values, edges)[0] / len(values)
        axes.stairs(shares, edges, fill=len(errors) == 1, label=safe_text(name), linewidth=1.3)
    axes.set_xlabel("relative error (bench − reference) / reference, %")
    axes.set_ylabel("share of samples, %")


def _close(traces: Traces, virtual: bool) -> "Figure":
    detail = traces.detail
    time_s = detail["time_s"]
    forces = {name: label for name, label in _FORCES.items() if np.any(detail.get(name, 0))}
    figure, axes = new_figure(3 if forces else 2, virtual=virtual, sharex=True)
    _speeds(
        axes[0], thinned(time_s, detail["speed_rpm"]), thinned(time_s, detail["reference_rpm"]), 1.8
    )
    _error(axes[1], thinned(time_s, detail["error_rpm"]))
    if forces:
        large = max(np.nanmax(abs(detail[name]), initial=0) for name in forces) > 1e4
        for name, label in forces.items():
            axes[2].plot(*thinned(time_s, detail[name] / (1e3 if large else 1)), label=label, lw=1)
        axes[2].set_ylabel(f"full-scale force, {'kN' if large else 'N'}")
        legend_above(axes[2])
    axes[-1].set_xlabel("bench time, s")
    return figure


def _side_by_side(results: Sequence[Validation], names: Sequence[str]) -> "Figure":
    figure, (bars, histogram) = new_figure(
        1, 2, virtual=any(r.virtual for r in results), height_in=max(3.8, 0.4 * len(results))
    )
    short = [name if len(name) < 30 else "…" + name[-28:] for name in names]
    place = np.arange(len(results))
    bars.barh(place - 0.2, [100 * r.speed_error for r in results], 0.4, label="measured torque")
    if any(result.true for result in results):
        true = [100 * r.true.speed_error if r.true else np.nan for r in results]
        bars.barh(place + 0.2, true, 0.4, label="true torque")
        legend_above(bars)
    bars.set_yticks(place, [safe_text(name) for name in short])
    bars.invert_yaxis()
    bars.set_xlabel("speed error, %")
    pairs = zip(short, results, strict=True)
    errors = {name: result.traces.relative_errors for name, result in pairs if result.traces}
    _histograms(histogram, errors)
    if histogram.patches:
        histogram.legend(fontsize=8, frameon=False)
    return figure
