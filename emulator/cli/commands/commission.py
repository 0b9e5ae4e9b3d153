"""`wave-emulator commission`."""

from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Fast, Json, Overrides, RigName
from emulator.cli.output import DONE, FAILED, fail, show, table


def commission(
    rig: RigName = "reference",
    *,
    out: Annotated[
        str, Parameter(help="The calibration file; the report goes beside it.")
    ] = "calibration.toml",
    fast: Fast = False,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Measure a rig's signs, inertia, friction, gains, delays and resonance. It turns the shaft."""
    from emulator.analysis.commissioning.report import findings
    from emulator.bench.commission import CommissioningError, commission_rig, report_path
    from emulator.cli.live import rig_label, watching
    from emulator.config.rig import load_rig

    loaded = load_rig(rig, overrides)
    try:
        with watching("commission") as listeners:
            found = commission_rig(loaded, out, fast=fast, **listeners)
    except CommissioningError as error:
        fail(str(error), as_json=as_json)
        return FAILED
    result = found.model_dump()
    result |= {"calibration": out, "report": report_path(out)}
    for side in ("emulator", "pto"):
        values = result.pop(side) | {"total_delay_s": getattr(found, side).total_delay_s}
        result |= {f"{side}_{key}": value for key, value in values.items()}
    result["torque_gain"] = found.emulator.torque_gain
    lines = [f"{found.rig_name} ({rig_label(result)})", *table(findings(found)), *found.notes]
    show(result, [*lines, f"calibration: {out}", f"report: {report_path(out)}"], as_json=as_json)
    return DONE
