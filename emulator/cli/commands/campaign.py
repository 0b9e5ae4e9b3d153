"""`wave-emulator campaign`."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from emulator.cli.options import CalibrationFile, Fast, Json, Overrides
from emulator.cli.output import BAD_INPUT, DONE, FAILED, note, show, table, warn
from emulator.config.duration import format_duration
from emulator.errors import InputError

if TYPE_CHECKING:
    from emulator.bench.campaign import CampaignResult
    from emulator.bench.campaign_forecast import Forecast

MOST_LINES = 40


def campaign(
    plan: Annotated[str, Parameter(help="A plan file, or a bundled plan: validation, endurance.")],
    /,
    *,
    rig: Annotated[str | None, Parameter(help="A rig, in place of the plan's.")] = None,
    out: Annotated[str | None, Parameter(help="The run folder; a new one in runs/.")] = None,
    dry_run: Annotated[bool, Parameter(help="Only predict time, loads and disk use.")] = False,
    resume: Annotated[bool, Parameter(help="Go on where the record in --out ends.")] = False,
    force: Annotated[
        bool,
        Parameter(
            help="Run a plan that is predicted to overload the rig or fill the disk, or resume "
            "with other trip levels or a new calibration. The protections stay on."
        ),
    ] = False,
    fast: Fast = False,
    wait: Annotated[bool, Parameter(help="Stay idle until the panel or a script starts.")] = False,
    calibration: CalibrationFile = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Play a test plan, and report on it."""
    from emulator.bench.campaign import Campaign
    from emulator.cli.live import watching

    if dry_run and resume:
        raise InputError("--dry-run predicts a plan from its start; leave out --resume")
    checked = Campaign(plan, rig, overrides, calibration)
    if dry_run:
        for warning in checked.ready.warnings:
            warn(warning)
        return _show_forecast(checked.forecast(out), as_json)
    with watching("campaign") as listeners:
        result = checked.run(
            out,
            fast=fast,
            wait=wait,
            resume=resume,
            force=force,
            on_forecast=_announce,
            **listeners,
        )
    return _show_result(result, as_json)


def _announce(forecast: "Forecast") -> None:
    note(forecast.headline)
    for warning in (*forecast.warnings, *forecast.failures):
        warn(warning)


def _show_forecast(forecast: "Forecast", as_json: bool) -> int:
    columns = {
        "peak_speed_rpm": "peak rpm",
        "peak_shaft_torque_nm": "shaft N·m",
        "peak_emulator_torque_nm": "emulator N·m",
        "rms_pto_torque_nm": "PTO RMS N·m",
        "peak_heave_m": "heave m",
        "peak_dump_heat": "dump heat",
    }
    worst = {key: max(step[key] for step in forecast.steps) for key in columns}
    shown = [
        *forecast.steps[:MOST_LINES],
        {"name": "all", "duration_s": forecast.duration_s} | worst,
    ]
    rows = [
        [step.get("step", ""), step["name"], format_duration(step["duration_s"])]
        + [f"{step[key]:.{2 if worst[key] < 10 else 0}f}" for key in columns]
        for step in shown
    ]
    for warning in forecast.warnings:
        warn(warning)
    for problem in (*forecast.refusals, *forecast.failures):
        note(f"error: {problem}")
    status = BAD_INPUT if forecast.refusals else FAILED if forecast.failures else DONE
    lines = [*table([["", "step", "time", *columns.values()], *rows]), forecast.headline]
    if len(forecast.steps) > MOST_LINES:
        lines.insert(-2, "... (--json lists every step)")
    lines.append("The plan is refused." if status else "The plan is within every limit.")
    show({"ok": status == DONE, **worst, **vars(forecast)}, lines, as_json=as_json)
    return status


def _show_result(result: "CampaignResult", as_json: bool) -> int:
    from emulator.analysis.endurance.page import verdict_line

    run, report = result.run, result.report
    facts = {**run.summary, "folder": run.folder}
    lines = []
    if trip := run.summary.get("trip"):
        lines.append(f"Tripped: {trip['text']}. {trip['remedy']}")
    if report is None:
        warn(result.report_error)
    else:
        summary = report.summary
        facts |= {**summary, "state": run.state, "report": report.html, "report_json": report.json}
        done, planned = (format_duration(3600 * summary[k]) for k in ("hours", "planned_hours"))
        origin = " on the virtual rig" if summary["virtual"] else ""
        lines += [f"Played {done} of {planned}{origin}.", verdict_line(summary)]
        lines.append(f"Report: {report.html} and {report.json}")
    if run.state != "finished":
        lines.append(f"To go on, give the same command with --out {run.folder} --resume")
    show(facts, lines, as_json=as_json)
    return FAILED if result.failed else DONE
