"""Records from elsewhere, brought to bench scale."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from emulator.analysis.validation.reference import FORCES
from emulator.errors import InputError
from emulator.recording.logs import read_log
from emulator.recording.reader import open_run
from emulator.recording.segments import Columns
from emulator.scaling import RPM, Scaling

#: Entries such as "speed_rpm=Omega:rad/s"; see `read_log`.
ColumnMap: TypeAlias = Mapping[str, str] | Iterable[str]
#: The scale of a file's time. Left out, a shaft speed means bench time and a velocity full scale.
TimeScale: TypeAlias = Literal["bench", "full"] | None

#: What an offset costs when it is found from the very motion that is being judged.
HIDDEN_DELAY = (
    "the clocks were aligned by the motion itself, which hides any plain delay of the bench and so "
    "understates its error; give --offset if it is known"
)


def read_at_bench_scale(
    path: str | Path, mapping: ColumnMap, scaling: Scaling, time_scale: TimeScale
) -> Columns:
    """A file or a run folder, with bench time, `speed_rpm`, and `shaft_torque_nm` if it has one."""
    if Path(path).is_dir():
        run = open_run(path)
        log = run.read(["speed_rpm" if "speed_rpm" in run.channels else "velocity_m_s"])
    else:
        log = read_log(path, mapping)
    if len(log["time_s"]) < 10:
        raise InputError(f"{path}: has {len(log['time_s'])} rows; give a longer record")
    if (time_scale or ("bench" if "speed_rpm" in log else "full")) == "full":
        log["time_s"] = log["time_s"] / scaling.time_ratio
    if "speed_rpm" not in log:
        if "velocity_m_s" not in log:
            raise InputError(
                f"{path}: no column is known to be a speed; map one, as in speed_rpm=COLUMN:rad/s "
                "or, at full scale, velocity_m_s=COLUMN:m/s"
            )
        log["speed_rpm"] = log["velocity_m_s"] / scaling.velocity_per_speed / RPM
    if "shaft_torque_nm" not in log and "pto_force_n" in log:
        log["shaft_torque_nm"] = log["pto_force_n"] / scaling.force_per_torque
    kept = ("time_s", "speed_rpm", "shaft_torque_nm", "elevation_m", "ramp", "true_speed_rpm")
    return {name: values for name, values in log.items() if name in (*kept, *FORCES)}


def row_rate_hz(record: Columns) -> float:
    return 1 / float(np.median(np.diff(record["time_s"])))
