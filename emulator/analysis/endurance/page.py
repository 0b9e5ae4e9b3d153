"""Writes a run's report, as a page for people and as JSON for scripts."""

import math
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from emulator.analysis.endurance import plots
from emulator.analysis.endurance.plots import Summary
from emulator.analysis.endurance.summary import summarise
from emulator.analysis.report import MISSING, Report, number, percent
from emulator.analysis.result_folder import check_free
from emulator.config.duration import format_duration
from emulator.config.plan import HOURS_PER_YEAR, Criteria
from emulator.errors import InputError
from emulator.recording.folder import write_json, write_whole
from emulator.recording.reader import Run, open_run

#: Longer tables are cut short on the page; the JSON has them whole.
MOST_ROWS = 300


class Written(NamedTuple):
    summary: dict[str, Any]
    html: Path
    json: Path


def write_report(
    folder: str | Path, out: str | Path | None = None, criteria: Criteria | None = None
) -> Written:
    """Report on a bench run, to the new HTML file `out` and to a JSON file beside it.

    Without `out`, both go into the run's folder under a name that is still free.
    """
    run = open_run(folder)
    page_path = _free_name(run.folder) if out is None else Path(out)
    if page_path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{page_path}: the report's name must end in .html")
    data_path = page_path.with_suffix(".json")
    check_free(page_path.parent, (page_path.name, data_path.name))
    summary = summarise(run, criteria)
    page = _page(run, summary).html().encode(errors="replace")
    page_path.parent.mkdir(parents=True, exist_ok=True)
    write_json(data_path, summary)
    write_whole(page_path, page)
    return Written(summary, page_path, data_path)


def verdict_line(summary: Summary) -> str:
    checks = summary["checks"]
    if summary["passed"]:
        met = f"all limits were met ({len(checks)} checked)" if checks else "no limit was set"
        return f"PASS: the test ran to its end, and {met}."
    reasons = summary["shortfalls"] + [
        f"{c['limit']} is {number(c['bound'])}, and "
        + (
            "it was not measured"
            if math.isnan(c["value"])
            else f"the test had {number(c['value'])}"
        )
        + f" ({c['where']})"
        for c in checks
        if not c["passed"]
    ]
    return f"{summary['verdict'].upper()}: {'; '.join(reasons)}."


def _free_name(folder: Path) -> Path:
    names = (folder / ("report.html" if n == 1 else f"report-{n}.html") for n in count(1))
    return next(p for p in names if not p.exists() and not p.with_suffix(".json").exists())


def _page(run: Run, summary: Summary) -> Report:
    page = Report(f"Test report: {summary['name']}", virtual=run.virtual)
    _outcome(page, summary)
    if summary["hours"]:
        overview = run.overview([name for name in plots.TIMELINE if name in run.channels])
        caption = "The envelope of the whole record."
        if summary["trips"] or summary["resumes"]:
            caption += " Red lines are trips; grey ones, resumes."
        page.figure(plots.timeline(summary, overview), caption)
        for section in (_energy, _duty, _fatigue, _drift, _steps):
            section(page, summary)
    _log(page, summary)
    return page


def _table(page: Report, head: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    page.table([head, *rows[:MOST_ROWS]])
    if len(rows) > MOST_ROWS:
        page.text(f"These are the first {MOST_ROWS} of {len(rows)} rows. The JSON file has all.")


def _facts(page: Report, facts: Mapping[str, object]) -> None:
    page.table(facts.items(), header=False)


def _clock(hours: float) -> str:
    return format_duration(hours * 3600)


def _outcome(page: Report, summary: Summary) -> None:
    (page.text if summary["passed"] else page.warning)(verdict_line(summary))
    for problem in summary["problems"][:20]:
        page.warning(f"Record: {problem}.")
    if summary["plan_notes"]:
        page.text(summary["plan_notes"])
    facts = {
        "Rig": f"{summary['rig']} (Froude factor {summary['froude_factor']:.4g})",
        "Started, UTC": summary["created"][:19].replace("T", " "),
        "Test time, h:mm:ss": f"{_clock(summary['hours'])} of {_clock(summary['planned_hours'])}",
        "The same at full scale": _clock(summary["full_scale_hours"]),
        "Downtime": _clock(summary["downtime_hours"]),
        "Availability": percent(summary["availability"], 4),
        "Trips / resumes": f"{len(summary['trips'])} / {len(summary['resumes'])}",
        "Missed cycles / dropped samples": "{missed_cycles} / {dropped_samples}".format(**summary),
    }
    _facts(page, facts)
    rows = [
        [c["limit"], c["bound"], c["value"], c["where"], "pass" if c["passed"] else "FAIL"]
        for c in summary["checks"]
    ]
    if rows:
        _table(page, ["Limit", "Bound", "Worst value", "Where", "Result"], rows)


def _energy(page: Report, summary: Summary) -> None:
    energy = summary["energy"]
    page.heading("Energy on the bench")
    facts = {
        "Mechanical, into the PTO shaft, kWh": energy["mechanical_kwh"],
        "Electrical, from the PTO into the DC bus, kWh": energy["electrical_kwh"],
        "Efficiency": percent(energy["efficiency"]),
        "Burnt in the dump load, kWh": energy["dumped_kwh"],
    }
    _facts(page, facts)
    if any(sea["full_scale_electrical_power_w"] < 0 for sea in summary["sea_states"].values()):
        page.text(
            "Electrical power is negative where the PTO loses more than the waves bring, as when "
            "it holds a pretension in a small sea."
        )
    page.heading("Sea states and power matrix, at full scale")
    head = ["Sea", "Bench time", "Hm0, m", "Te, s", "Flux, kW/m", "Absorbed, kW", "Electrical, kW"]
    kilo = ("energy_flux_w_per_m", "full_scale_power_w", "full_scale_electrical_power_w")
    rows = [
        [
            *(name, _clock(sea["hours"]), sea["hm0_m"], sea["te_s"]),
            *(sea[key] / 1000 for key in kilo),
            *(sea["capture_width_m"], sea["hours_per_year"]),
        ]
        for name, sea in summary["sea_states"].items()
    ]
    _table(page, [*head, "Capture width, m", "Hours a year"], rows)
    if figure := plots.power_matrix(summary):
        page.figure(figure, "A sea played with several PTO settings counts with its best.")
    basis = "No site was given, so the year is taken to be the test's own mix of seas."
    if summary["annual_basis"] == "site":
        covered = percent(summary["share_of_year_covered"])
        basis = f"These seas cover {covered} of the site's year; the rest counts as calm."
    page.text(
        f"Annual energy: {number(summary['annual_energy_kwh'] / 1000)} MWh absorbed, "
        f"{number(summary['annual_electrical_energy_kwh'] / 1000)} MWh electrical. {basis}"
    )


def _duty(page: Report, summary: Summary) -> None:
    page.heading("Duty")
    facts = {
        "Revolutions, both ways": summary["revolutions"],
        "Reversals": summary["reversals"],
        "Slack-cable events": summary["slack_events"] if summary["cable"] else "no cable",
    }
    _facts(page, facts)
    if summary["time_at_torque_and_speed"]["seconds"].any():
        page.figure(plots.time_map(summary), "Time at torque and speed, at bench scale.")


def _fatigue(page: Report, summary: Summary) -> None:
    fatigue, curve = summary["fatigue"], summary["fatigue"]["curve"]
    load, unit = plots.LOADS[curve["channel"]]
    described = f"slope {curve['slope']:g}; no point on it was given, so there is no Miner's sum"
    if curve["reference_range"]:
        point = f"{curve['reference_range']:g} {unit} at {curve['reference_cycles']:g} cycles"
        knee = f", with a knee at {curve['knee_cycles']:g}" if curve["knee_cycles"] else ""
        described = f"slope {curve['slope']:g}, through {point}{knee}"
    hours = fatigue["equivalent_sea_hours"]
    years = f" ({number(hours / HOURS_PER_YEAR, 3)} years)" if hours > HOURS_PER_YEAR / 10 else ""
    where = "at the site" if summary["annual_basis"] == "site" else "in the test's mix of seas"
    page.heading("Fatigue")
    page.text(f"{load}, counted by rainflow (ASTM E1049). The S-N curve has {described}.")
    equivalent = f"Damage-equivalent range for {number(fatigue['equivalent_cycles'])} cycles"
    facts = {
        "Cycles, those of sensor noise included": fatigue["cycles"],
        f"Largest range, {unit}": fatigue["largest_range"],
        f"{equivalent}, {unit}": fatigue["damage_equivalent_load"],
        "Miner's sum of this test": fatigue["miner_sum"],
        f"Miner's sum of a year {where}": fatigue["miner_sum_per_year"],
        f"Time {where} that this test equals, h": number(hours) + years,
    }
    _facts(page, facts)
    if fatigue["cycles"]:
        page.figure(plots.rainflow(summary), "Ranges are peak to peak.")


def _drift(page: Report, summary: Summary) -> None:
    page.heading("Drift")
    page.text(
        "Each change is that of a straight line through the test, comparing only times with the "
        "same sea and PTO setting, and allowing for load. One below twice its standard error may "
        "be chance. Friction is what the transducer finds missing from a drive's command, so it "
        "includes any error in that drive's calibration. The mean efficiency is weighted by power "
        "squared, so it is mostly that of the roughest seas."
    )
    keys = ("mean", "over_test", "standard_error")
    rows = [
        [f"{label}, {unit}", *(summary["drift"][name][key] * factor for key in keys)]
        for name, (label, unit, factor) in plots.DRIFTS.items()
    ]
    _table(page, ["", "Mean", "Change over the test", "Standard error"], rows)
    if figure := plots.drift(summary):
        page.figure(figure, "Efficiency and friction are levelled for sea and load.")


def _steps(page: Report, summary: Summary) -> None:
    page.heading("Steps, at bench scale")
    page.text(
        "The speed error is against the ideal floater under the measured shaft torque. "
        "Means leave out the ramps at a start or a stop."
    )
    head = [
        "Step",
        "Time",
        "Power, W",
        "Efficiency",
        "Speed error",
        "Peak N·m",
        "Peak rpm",
        "Slack",
    ]
    rows = [
        [
            *(f"{step['step']}. {step['name']}", _clock(step["hours"]), step.get("mean_power_w")),
            *(percent(step.get(key)) for key in ("efficiency", "speed_error")),
            *(step.get(key) for key in ("peak_shaft_torque_nm", "peak_speed_rpm")),
            step.get("slack_events") if summary["cable"] else MISSING,
        ]
        for step in summary["steps"]
    ]
    _table(page, head, rows)


def _log(page: Report, summary: Summary) -> None:
    page.heading("Trips and notes")
    kinds = ("trips", "resumes", "notes", "warnings")
    events = [(event, kind[:-1]) for kind in kinds for event in summary[kind]]
    rows = [
        [event["utc"][:19].replace("T", " "), format_duration(event["time_s"]), kind, event["text"]]
        for event, kind in sorted(events, key=lambda pair: pair[0]["utc"])
    ]
    if rows:
        _table(page, ["UTC", "Bench time", "Kind", "Text"], rows)
    else:
        page.text("There were none.")
