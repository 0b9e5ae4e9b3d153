"""`wave-emulator tune`."""

import math
from typing import Annotated, Literal

from cyclopts import Parameter

from emulator.cli.options import CalibrationFile, Json, Overrides, RigName, SeaName
from emulator.cli.output import BAD_INPUT, DONE, progress, show, table, warn


def _limit(quantity: str, units: str) -> Parameter:
    return Parameter(
        help=f"Limit the {quantity}'s standard deviation: {units}.", show_default=False
    )


def tune(
    rig: RigName = "reference",
    *,
    sea: SeaName,
    law: Annotated[
        Literal["resistive", "reactive"], Parameter(help="Damping alone, or with a stiffness.")
    ] = "resistive",
    period: Annotated[
        str | None, Parameter(help="Match at this period, not at the force spectrum's peak.")
    ] = None,
    max_position_std: Annotated[float, _limit("position", "m, or rad for a hinge")] = math.inf,
    max_velocity_std: Annotated[float, _limit("velocity", "m/s, or rad/s")] = math.inf,
    max_force_std: Annotated[float, _limit("PTO force", "N, or N·m")] = math.inf,
    optimise: Annotated[
        bool,
        Parameter(
            alias="--optimize",
            help="Search in the time domain, with the cable, force limits, drag and efficiency.",
        ),
    ] = False,
    efficiency: Annotated[float, Parameter(help="The PTO's, each way, as a fraction.")] = 1.0,
    duration: Annotated[
        str | None, Parameter(help="Full-scale time to simulate; by default the sea's repeat.")
    ] = None,
    out: Annotated[
        str | None, Parameter(help="A folder, or the .toml file to write; by default in runs/.")
    ] = None,
    plot: Annotated[Literal["png", "svg", "pdf"], Parameter(help="The plot's format.")] = "png",
    calibration: CalibrationFile = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Choose the PTO's gains for a sea, at full scale. The rig needs only [wec]."""
    from emulator.analysis import tuning, tuning_output
    from emulator.config.calibration import load_calibration
    from emulator.config.duration import parse_duration
    from emulator.config.rig import load_rig
    from emulator.control.tuning.limits import StdLimits

    loaded = load_rig(rig, overrides)
    if calibration is not None:
        load_calibration(calibration)  # one that is only named in the rig file may be yet to come
        loaded = loaded.changed({"calibration": calibration})
    if out is not None:
        tuning_output.output_paths(out, plot)
    with progress("Tuning") as update:
        tuned = tuning.tune(
            loaded,
            sea,
            law,
            period_s=None if period is None else parse_duration(period),
            limits=StdLimits(max_position_std, max_velocity_std, max_force_std),
            optimise=optimise,
            efficiency=efficiency,
            duration_s=None if duration is None else parse_duration(duration),
            progress=update,
        )
    paths = tuning_output.write_tuning(tuned, out, plot)
    for warning in tuned.warnings:
        warn(warning)
    files = [(name.replace("_", " "), path) for name, path in paths.items() if path]
    lines = [*table(tuning_output.setting_rows(tuned)), ""]
    lines += [*table(tuning_output.performance_rows(tuned)), "", *table(files)]
    if tuned.stable and tuned.bench_stable is not False:
        words = " ".join(f"--set {override}" for override in tuned.overrides)
        lines += ["", "Give `run` that rig file, or add these to your own options:", words]
    show(tuned.to_dict() | paths, lines, as_json=as_json)
    return DONE if tuned.stable else BAD_INPUT
