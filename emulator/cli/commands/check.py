"""`wave-emulator check`."""

from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import CalibrationFile, Json, Overrides, RigName
from emulator.cli.output import DONE, FAILED, show


def check(
    rig: RigName = "reference",
    *,
    sea: Annotated[str | None, Parameter(help="One sea, in place of all the rig's own.")] = None,
    duration: Annotated[str | None, Parameter(help="Bench time; 8min by default.")] = None,
    calibration: CalibrationFile = None,
    reset: Annotated[bool, Parameter(help="Clear the drives' faults first.")] = False,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Check a rig's stability, headroom, devices and host, with torque off."""
    from emulator.bench.check import check_rig
    from emulator.bench.preparation import with_calibration
    from emulator.config.duration import parse_duration
    from emulator.config.rig import load_rig

    loaded = with_calibration(load_rig(rig, overrides), calibration)
    duration_s = None if duration is None else parse_duration(duration)
    found = check_rig(loaded, sea, duration_s, reset=reset)
    show(found.to_dict(), found.lines(), as_json=as_json)
    return DONE if found.passed else FAILED
