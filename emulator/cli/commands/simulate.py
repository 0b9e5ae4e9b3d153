"""The simulate command."""

from dataclasses import asdict
from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json, Overrides, RigName, SeaName
from emulator.cli.output import DONE, progress, show, table, warn


def simulate(
    rig: RigName = "reference",
    *,
    sea: SeaName,
    duration: Annotated[str, Parameter(help="Full-scale time: 90, 8min, 3h.")] = "30min",
    out: Annotated[
        str | None, Parameter(help="The run folder to write; by default a new one under runs/.")
    ] = None,
    initial_heave: Annotated[float, Parameter(help="Start at rest from this heave, in m.")] = 0.0,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Simulate the ideal WEC at full scale, with no bench. The rig needs only [wec]."""
    from emulator.analysis import simulation
    from emulator.analysis.report import number
    from emulator.config.duration import parse_duration
    from emulator.config.rig import load_rig
    from emulator.hydro.coefficients import UNITS

    loaded, duration_s = load_rig(rig, overrides), parse_duration(duration)
    with progress("Simulating") as update:
        result = simulation.simulate(loaded, sea, duration_s, out, initial_heave, progress=update)
    for warning in result.warnings:
        warn(warning)
    units = UNITS[loaded.wec.motion == "pitch"]
    rows = [
        ("sea", result.sea),
        ("mean power", f"{number(result.mean_power_w)} W, from {result.averaged_from_s:.1f} s on"),
        (f"peak {loaded.wec.motion}", f"{number(result.peak_heave_m)} {units.position}"),
        ("peak velocity", f"{number(result.peak_velocity_m_s)} {units.velocity}"),
        ("peak PTO force", f"{number(result.peak_pto_force_n)} {units.force}"),
        ("run folder", result.folder),
    ]
    show(asdict(result), table(rows), as_json=as_json)
    return DONE
