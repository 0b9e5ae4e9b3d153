"""`wave-emulator init`."""

from emulator.cli.options import Json
from emulator.cli.output import DONE, show, table, warn


def init(
    file: str = "rig.toml",
    *,
    hydro: str | None = None,
    name: str | None = None,
    mass: float | None = None,
    stiffness: float | None = None,
    rho: float | None = None,
    body: int = 1,
    heading: float | None = None,
    gravity: float | None = None,
    length_scale: float | None = None,
    depth: float | None = None,
    pitch: bool = False,
    as_json: Json = False,
) -> int:
    """Write a commented starter rig file for your own device.

    Parameters
    ----------
    file
        The rig file to write. It must be new.
    hydro
        A BEM code's file or folder, or a plain table. Without one, the reference buoy stands in.
    name
        The rig's name in reports. Default: the file's.
    mass
        The floater's, kg. Default: the file's, or the displaced mass.
    stiffness
        The hydrostatic stiffness, N/m, in place of the file's.
    rho
        Water density, kg/m³. WAMIT and HAMS files need it.
    body
        Which body, from 1.
    heading
        Wave heading, degrees. Default: 0.
    gravity
        In m/s², where the file lacks it.
    length_scale
        WAMIT's L, m, where the file lacks it.
    depth
        Water depth, m, where the file lacks it.
    pitch
        The table is a rotary one, about a hinge.
    """
    from emulator.analysis.starter import write_starter

    starter = write_starter(
        file,
        hydro,
        name=name,
        mass_kg=mass,
        stiffness_n_per_m=stiffness,
        rho=rho,
        body=body,
        heading_deg=heading,
        g=gravity,
        length_scale_m=length_scale,
        depth_m=depth,
        rotary=pitch,
    )
    for warning in starter.floater.notes:
        warn(warning)
    first = starter.proposed
    rows = [
        ("Rig file", starter.rig_file),
        ("Hydro file", f"{starter.hydro}{'' if hydro else ' (the reference buoy, standing in)'}"),
        ("Natural period", f"{first.natural_period_s:.3g} s"),
    ]
    lines = [*table(rows), "", "Replace the values marked PLACEHOLDER. These work already:"]
    lines += [f"  {command}" for command in starter.commands]
    show(starter.to_dict(), lines, as_json=as_json)
    return DONE
