"""The validate command."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from emulator.cli.options import Json, Overrides
from emulator.cli.output import DONE, FAILED, note, progress, show, table, warn
from emulator.errors import InputError

if TYPE_CHECKING:
    from emulator.analysis.validation import Validation

_MAP = (
    "A file's column, as speed_rpm=Omega:rad/s; - before the column reverses it. May be repeated."
)


def validate(
    *records: Annotated[str, Parameter(help="Run folders, or logs: CSV, .mat or TDMS.")],
    max_error: Annotated[
        str | None, Parameter(help="Exit with 1 above this speed error: 0.005 or 0.5%.")
    ] = None,
    out: Annotated[
        str | None, Parameter(help="The report, or its folder; by default the run's folder.")
    ] = None,
    no_report: Annotated[bool, Parameter(help="Print the figures, and write nothing.")] = False,
    start: Annotated[float | None, Parameter(help="Judge from this bench time, in s.")] = None,
    end: Annotated[float | None, Parameter(help="Judge up to this bench time, in s.")] = None,
    against: Annotated[
        str | None, Parameter(help="A speed trace or a simulation, in place of the ideal floater.")
    ] = None,
    rig: Annotated[str | None, Parameter(help="For a log: the rig file of its bench.")] = None,
    sea: Annotated[str | None, Parameter(help="For a log: the sea that was played.")] = None,
    mapping: Annotated[
        tuple[str, ...], Parameter(name="--map", help=_MAP, show_default=False, json_list=False)
    ] = (),
    offset: Annotated[
        float | None,
        Parameter(help="The bench time at which the sea or the trace starts; found if left out."),
    ] = None,
    time_scale: Annotated[
        Literal["bench", "full"] | None,
        Parameter(help="Of a file's time; by default bench with a speed, full with a velocity."),
    ] = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Compare bench runs with the ideal floater, and write an HTML report."""
    from emulator.analysis.report import percent
    from emulator.analysis.validation import compare_with_trace, validate_log, validate_run
    from emulator.analysis.validation.report import labels, report_path, summary_rows, write_report
    from emulator.config.rig import load_rig

    limit = _fraction(max_error)
    logs = [record for record in records if Path(record).is_file()]
    _check_options(records, logs, against, rig, bool(rig or sea or overrides))
    if not (logs or against) and (mapping or offset is not None or time_scale):
        raise InputError("--map, --offset and --time-scale describe a log, or --against; give one")
    if offset is not None and not math.isfinite(offset):
        raise InputError(f"--offset is {offset}; give a time in seconds")
    path = None if no_report else report_path(records, out)
    window_s = (-math.inf if start is None else start, math.inf if end is None else end)
    common: dict[str, Any] = {"window_s": window_s, "traces": not no_report}
    clock: dict[str, Any] = {"offset_s": offset, "time_scale": time_scale}

    results = []
    for record in records:
        if record in logs and rig:
            bench = load_rig(rig, overrides)
            results.append(validate_log(record, bench, sea, mapping, **clock, **common))
        elif against:
            results.append(compare_with_trace(record, against, mapping, **clock, **common))
        else:
            with progress("Validating") as update:
                results.append(validate_run(record, progress=update, **common))
    for name, result in zip(labels(results), results, strict=True):
        for warning in result.warnings:
            warn(f"{name}: {warning}")

    lines = table(summary_rows(results))
    if path:
        lines.append(f"report: {write_report(results, path)}")
    worst = max(results, key=_badness)
    passed = None if limit is None else worst.speed_error <= limit
    outcome = {"report": path, "passed": passed, "runs": [r.to_dict() for r in results]}
    show(worst.to_dict() | outcome, lines, as_json=as_json)
    if passed is False:
        note(f"failed: the speed error is {percent(worst.speed_error)}, limit {percent(limit)}")
        return FAILED
    return DONE


def _badness(result: "Validation") -> float:
    return math.inf if math.isnan(result.speed_error) else result.speed_error


def _fraction(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        value = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"--max-error is {text!r}; give a fraction such as 0.005, or 0.5%")
    if value > 1 and "%" not in text:
        warn(f"--max-error {text} is a fraction, so {100 * value:g} %; for percent write {text}%")
    return value


def _check_options(
    records: tuple[str, ...], logs: list[str], against: str | None, rig: str | None, for_log: bool
) -> None:
    if not records:
        raise InputError("nothing to validate; give a run folder or a log")
    for record in records:
        if not Path(record).exists():
            raise InputError(f"{record}: no such folder or file; give a run folder or a log")
    if logs and against:
        raise InputError(f"{logs[0]}: is a file; --against compares run folders with a trace")
    if logs and not rig:
        raise InputError(f"{logs[0]}: is a log; name the rig file of its bench with --rig")
    if for_log and not logs:
        raise InputError("a run folder holds its own rig and sea; leave out --rig, --sea and --set")
