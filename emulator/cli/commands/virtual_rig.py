"""The virtual-rig command."""

import math
from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json, Overrides, RigName
from emulator.cli.output import DONE, note, show

Faults = Annotated[
    tuple[str, ...],
    Parameter(
        help="A fault, as kind[:device][@seconds after a drive first runs], such as cut:pto@20. "
        "May be repeated. Faults can also be typed while it serves; help lists them.",
        show_default=False,
        json_list=False,
    ),
]
ServeFor = Annotated[
    str | None, Parameter(help="How long to serve, such as 90 or 8min; by default until Ctrl-C.")
]


def virtual_rig(
    rig: RigName = "modbus-tcp",
    *,
    fault: Faults = (),
    duration: ServeFor = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Serve the virtual rig in real time, as the Modbus and CANopen devices of a rig file."""
    from emulator.config.duration import parse_duration
    from emulator.config.rig import load_rig
    from emulator.scaling import RPM
    from emulator.virtual.console import serve_rig

    duration_s = math.inf if duration is None else parse_duration(duration)
    truth = serve_rig(load_rig(rig, overrides), note, faults=fault, duration_s=duration_s)
    peak_rpm = truth.peak_speed_rad_s / RPM
    result = {"virtual": True, "peak_speed_rpm": peak_rpm, **truth._asdict()}
    line = f"The virtual rig has stopped. Its peak speed was {peak_rpm:.0f} rpm."
    show(result, [line], as_json=as_json)
    return DONE
