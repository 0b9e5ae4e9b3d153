"""The sea command."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from emulator.cli.options import Json, Overrides, SeaName
from emulator.cli.output import DONE, show, table, warn


def sea(
    sea: SeaName,
    *,
    depth: Annotated[
        float | None, Parameter(help="Water depth, m. Default: the rig's, or deep.")
    ] = None,
    rho: Annotated[
        float | None, Parameter(help="Water density, kg/m³. Default: the rig's, or 1025.")
    ] = None,
    rig: Annotated[
        str | None, Parameter(help="A rig, for its sea states and its floater's force.")
    ] = None,
    out: Annotated[
        Path | None, Parameter(help="A folder, or a name ending in .csv, .png, .svg or .pdf.")
    ] = None,
    duration: Annotated[
        str | None, Parameter(help="Of the series, at full scale. Default: its own, or 30min.")
    ] = None,
    step: Annotated[float | None, Parameter(help="Time step of the written series, s.")] = None,
    seed: Annotated[int | None, Parameter(help="Sets an irregular sea's phases.")] = None,
    repeat: Annotated[str | None, Parameter(help="An irregular sea's repeat period.")] = None,
    record: Annotated[
        str | None, Parameter(help="A file's record: a date and time in UTC, or a number from 1.")
    ] = None,
    column: Annotated[
        str | None, Parameter(help="A file's column: a name, or a number from 1.")
    ] = None,
    time: Annotated[str | None, Parameter(help="A file's column of time.")] = None,
    unit: Annotated[
        str | None, Parameter(help="Of a series' values, or of a spectrum's frequencies.")
    ] = None,
    scale: Annotated[
        str | None, Parameter(help='50 for a file at 1:50, or "model" for the rig\'s scale.')
    ] = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Report a sea's statistics, plot it, and write its series."""
    from emulator.analysis.sea_study import study_sea
    from emulator.config.duration import parse_duration
    from emulator.config.rig import DEFAULT_RIG, load_rig
    from emulator.waves.sea import with_options

    loaded = load_rig(rig or DEFAULT_RIG, overrides) if rig or overrides else None
    text = with_options(
        sea,
        seed=seed,
        repeat=repeat,
        record=record,
        column=column,
        time=time,
        unit=unit,
        scale=scale,
    )
    result = study_sea(
        text,
        out,
        rig=loaded,
        depth_m=depth,
        rho=rho,
        duration_s=parse_duration(duration) if duration else None,
        step_s=step,
    )
    for message in result["notes"]:
        warn(message)
    show(result, table(list(_rows(result))), as_json=as_json)
    return DONE


def _rows(result: dict[str, Any]) -> Iterator[tuple[str, object]]:
    yield "Sea", result["sea"]["name"]
    if "record" in result["sea"]:
        yield "Record", result["sea"]["record"]
    for key in ("hm0_m", "te_s", "tp_s", "tm_s", "tz_s"):
        name, unit = key.split("_")
        if not math.isnan(result[key]):
            yield name.capitalize(), f"{result[key]:.4g} {unit}"
    if result["moments"]:
        depth_m = result["depth_m"] or math.inf
        water = "deep water" if math.isinf(depth_m) else f"depth {depth_m:g} m"
        flux, rho = result["energy_flux_w_per_m"], result["water_density_kg_m3"]
        yield "Energy flux", f"{flux:.6g} W/m ({water}, {rho:g} kg/m³)"
        yield "Moments (in Hz)", ", ".join(f"m{n} = {m:.4g}" for n, m in result["moments"].items())
    if result["sea"]["seed"] is not None:
        yield "Waves", f"seed {result['sea']['seed']}, repeating after {result['repeat_s']:g} s"
    yield "Plot", result["plot"]
    yield "Series", f"{result['series']} ({result['duration_s']:g} s)"
