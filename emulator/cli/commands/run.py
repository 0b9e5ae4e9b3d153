"""`wave-emulator run`."""

from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from emulator.cli.options import CalibrationFile, Fast, Json, OptionalSea, Overrides, RigName
from emulator.cli.output import DONE, FAILED, show, table, warn

if TYPE_CHECKING:
    from emulator.bench.run import RunResult


def run(
    rig: RigName = "reference",
    *,
    sea: OptionalSea = None,
    duration: Annotated[str, Parameter(help="Bench time, like 90, 8min or 72h.")] = "60",
    out: Annotated[str | None, Parameter(help="The run folder; a new one in runs/.")] = None,
    fast: Fast = False,
    calibration: CalibrationFile = None,
    wait: Annotated[bool, Parameter(help="Stay idle until the panel or a script starts.")] = False,
    validate: Annotated[bool, Parameter(help="Validate the run when it has ended.")] = False,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Run the bench in a sea, and record it. With no --sea, in the rig file's first."""
    from emulator.bench.clocks import head_start

    with head_start(not fast):
        from emulator.bench.preparation import with_calibration
        from emulator.bench.run import run_bench
        from emulator.cli.live import status_lines, watching
        from emulator.config.duration import parse_duration
        from emulator.config.rig import load_rig

        loaded = with_calibration(load_rig(rig, overrides), calibration)
        duration_s = parse_duration(duration)
        with watching("run") as listeners:
            result = run_bench(loaded, sea, duration_s, out, fast=fast, wait=wait, **listeners)
    figures, lines = _validation(result) if validate else ({}, [])
    show(result.summary | figures, status_lines(result.summary) + lines, as_json=as_json)
    return FAILED if result.state == "tripped" else DONE


def _validation(result: "RunResult") -> tuple[dict[str, Any], list[str]]:
    from emulator.analysis.validation import validate_run
    from emulator.analysis.validation.report import report_path, summary_rows, write_report

    if result.summary["speed_error"] is None:
        warn("the run is not validated: the floater did not move after the start ramp")
        return {}, []
    found = [validate_run(result.folder, traces=True)]
    report = write_report(found, report_path([str(result.folder)], None))
    figures = {"speed_error": found[0].speed_error, "report": report}
    return figures, ["", *table(summary_rows(found)), f"report: {report}"]
