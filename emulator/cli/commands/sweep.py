"""`wave-emulator sweep`."""

from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import CalibrationFile, Fast, Json, Overrides, RigName, SeaName
from emulator.cli.output import DONE, FAILED, note, progress, show, table, warn
from emulator.errors import InputError


def _gains(text: str) -> Parameter:
    return Parameter(
        help=text,
        allow_leading_hyphen=True,
        show_default=False,
        json_list=False,
    )


_Dampings = Annotated[
    tuple[str, ...], _gains("N·s/m at full scale: 10e3,20e3,40e3, or FIRST:LAST:COUNT.")
]
_Stiffnesses = Annotated[tuple[str, ...], _gains("N/m, likewise; by default the rig file's.")]


def sweep(
    rig: RigName = "reference",
    *,
    sea: SeaName = "SS3",
    damping: _Dampings = (),
    stiffness: _Stiffnesses = (),
    simulate: Annotated[bool, Parameter(help="Sweep the ideal floater, with no bench.")] = False,
    fast: Fast = False,
    repeats: Annotated[int, Parameter(help="Whole repeats of the sea for each setting.")] = 1,
    settle: Annotated[
        float | None, Parameter(help="Full-scale seconds to settle; worked out if left out.")
    ] = None,
    out: Annotated[str | None, Parameter(help="The folder to write; a new one in runs/.")] = None,
    calibration: CalibrationFile = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Try each PTO damping and stiffness in the same waves, and map the power."""
    from emulator.analysis.result_folder import check_free
    from emulator.analysis.sweep.output import FILES, setting_rows, verdict, write_sweep
    from emulator.analysis.sweep.plan import plan_sweep
    from emulator.analysis.sweep.result import simulate_sweep
    from emulator.bench.preparation import with_calibration
    from emulator.cli.live import watching
    from emulator.cli.values import parse_values
    from emulator.config.duration import format_duration
    from emulator.config.rig import load_rig
    from emulator.recording.folder import fresh_folder

    if simulate and (fast or calibration):
        raise InputError("--simulate uses no bench, so it takes neither --fast nor --calibration")
    check_free(out, FILES)
    loaded = with_calibration(load_rig(rig, overrides), calibration)
    gains = parse_values("--damping", damping), parse_values("--stiffness", stiffness)
    plan = plan_sweep(loaded, sea, *gains, repeats=repeats, settle_s=settle)
    if simulate:
        with progress("sweep") as update:
            result = simulate_sweep(plan, update)
    else:
        from emulator.bench.sweep import run_sweep, sweep_steps

        duration_s = sum(step.duration_s for step in sweep_steps(plan)[0])
        note(f"{len(plan.settings)} settings take {format_duration(duration_s)} of bench time")
        with watching("sweep") as listeners:
            result = run_sweep(plan, out, fast=fast, **listeners)
    paths = write_sweep(result, result.run.folder if result.run else out or fresh_folder("sweep"))
    for warning in result.warnings[len(result.plan.warnings) if result.run else 0 :]:
        warn(warning)
    lines = [*table(setting_rows(result)), verdict(result), f"Report: {paths['report']}"]
    show(result.to_dict() | paths, lines, as_json=as_json)
    return FAILED if result.state == "tripped" else DONE
