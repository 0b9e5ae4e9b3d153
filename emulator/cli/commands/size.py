"""`wave-emulator size`."""

from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json, Overrides, RigName
from emulator.cli.output import DONE, progress, show, table, warn

Repeated = Annotated[tuple[str, ...], Parameter(show_default=False, json_list=False)]


def size(
    rig: RigName = "reference",
    *,
    out: str | None = None,
    sea: Repeated = (),
    pto: Repeated = (),
    seeds: int = 10,
    duration: str = "10min",
    margin: float = 0.2,
    froude_factor: float | None = None,
    search: bool = False,
    catalogue: str | None = None,
    drives: str | None = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Size machines, flywheels, drives and dump load for a device and its seas.

    Parameters
    ----------
    out
        The folder for the report, its figures and the rig file. By default a new one under runs.
    sea
        A sea to size for, in place of the rig file's sea states. May be repeated.
    pto
        A PTO setting besides the rig file's: resistive, reactive, or full-scale gains such as
        damping=9000,stiffness=-60000. May be repeated.
    seeds
        How many realisations of each irregular sea.
    duration
        The length of each, in full-scale time.
    margin
        The fraction added to every load.
    froude_factor
        Full-scale length / model length, in place of the rig file's.
    search
        Keep the rig file's bench, and find the smallest Froude factor that fits it.
    catalogue
        A CSV or xlsx table of machines, in place of the standard ratings.
    drives
        The same for drives.
    """
    from emulator.analysis.result_folder import check_free
    from emulator.analysis.sizing import summary
    from emulator.analysis.sizing.output import FILES, write_sizing
    from emulator.analysis.sizing.study import size_bench
    from emulator.config.duration import parse_duration
    from emulator.config.rig import load_rig
    from emulator.errors import InputError
    from emulator.recording.folder import fresh_folder

    if froude_factor is not None:
        if search:
            raise InputError("--search finds the Froude factor; leave out --froude-factor")
        overrides += (f"scaling.froude_factor={froude_factor}",)
    device = load_rig(rig, overrides)
    check_free(out, FILES)
    with progress("Sizing") as update:
        sizing = size_bench(
            device,
            seas=sea,
            pto=pto,
            seeds=seeds,
            duration_s=parse_duration(duration),
            margin=margin,
            search=search,
            catalogue=catalogue,
            drives=drives,
            progress=update,
        )
    files = write_sizing(sizing, out or fresh_folder("sizing"))
    for warning in sizing.warnings:
        warn(warning)
    lines = [
        *(*summary.basis(sizing), "", *table(summary.sea_rows(sizing)), ""),
        *(*summary.verdict(sizing), "", *table(summary.part_rows(sizing)), ""),
        *table([(name.replace("_", " "), path) for name, path in files.items() if path]),
    ]
    show(sizing.to_dict() | files, lines, as_json=as_json)
    return DONE
