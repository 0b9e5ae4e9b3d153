"""`wave-emulator export`."""

import re
from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json
from emulator.cli.output import DONE, show, warn
from emulator.config.duration import parse_duration
from emulator.errors import InputError


def export(
    run: Annotated[str, Parameter(help="A run folder.")],
    file: Annotated[str, Parameter(help="A new file ending in .csv, .parquet, .mat or .nc.")],
    /,
    *,
    channels: Annotated[
        tuple[str, ...],
        Parameter(help="Names, with commas between; all if left out.", show_default=False),
    ] = (),
    start: Annotated[str | None, Parameter(help="The first time_s, like 90 or 8min.")] = None,
    end: Annotated[str | None, Parameter(help="The last time_s.")] = None,
    rate: Annotated[
        float | None, Parameter(help="Filter down to this many rows per second, keeping peaks.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Write a run's samples as CSV, Parquet, MATLAB or NetCDF."""
    from emulator.recording.export import export_run

    names = " ".join(channels).replace(",", " ").split()
    done = export_run(
        run,
        file,
        channels=names or None,
        start_s=_instant("--start", start),
        end_s=_instant("--end", end),
        rate_hz=rate,
    )
    for problem in done.problems:
        warn(problem)
    origin = " from the virtual rig" if done.virtual else ""
    line = f"Wrote {done.rows} rows of {len(done.channels)} channels{origin} to {done.file}"
    show(done._asdict(), [line], as_json=as_json)
    return DONE


def _instant(option: str, text: str | None) -> float | None:
    """Unlike a duration, an instant may be zero."""
    if text is None:
        return None
    if re.fullmatch(r"0+\.?0* ?(ms|s|min|h|d)?", text):
        return 0.0
    try:
        return parse_duration(text)
    except InputError:
        raise InputError(f"{option} is {text!r}; give a time like 0, 90, 8min or 72h") from None
