"""A test's record, from a run folder or an outside log, on an even clock at the device's scale."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from emulator.analysis.sampling import Chain, evenly, rate_of
from emulator.analysis.validation.files import ColumnMap, TimeScale
from emulator.config.calibration import load_calibration
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.recording.folder import HEADER
from emulator.recording.logs import read_log
from emulator.recording.reader import open_run
from emulator.recording.segments import Columns
from emulator.scaling import RPM, Scaling
from emulator.tables.units import unit_size

#: What a record is used to find.
Quantity: TypeAlias = Literal["impedance", "excitation", "decay", "friction"]

FEWEST_ROWS, MOST_ROWS = 50, 5 * 10**6
_SIGNALS = ("heave_m", "velocity_m_s", "pto_force_n", "elevation_m", "excitation_force_n")
#: How far the velocity may be from the rate of the heave.
_MOST_DISAGREEMENT = 0.05


@dataclass(frozen=True, eq=False)
class Record:
    """`signals` holds `time_s`, and those channels of motion, force and waves that change."""

    source: str
    signals: Columns
    rotary: bool = False
    virtual: bool = False
    #: The device, where the record or the user names one.
    rig: Rig | None = None
    floater: Floater | None = None
    #: What a test signal of ours was for, and the band that it covered.
    purpose: Quantity | None = None
    band_rad_s: tuple[float, float] | None = None
    #: What the PTO's drive delivered by its calibration, in a bench run that commanded it.
    drive_force_n: np.ndarray | None = None
    #: Of the bench that made the record.
    scaling: Scaling | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def time_s(self) -> np.ndarray:
        return self.signals["time_s"]

    @property
    def moves(self) -> bool:
        return "heave_m" in self.signals or "velocity_m_s" in self.signals

    def need(self, name: str, purpose: str) -> np.ndarray:
        """A channel that the job cannot do without. The velocity may come from the heave."""
        if name == "velocity_m_s" and name not in self.signals and self.moves:
            return rate_of(self.signals["heave_m"], self.time_s)
        if name not in self.signals:
            remedy = "" if Path(self.source).is_dir() else f"; give --map {name}=COLUMN:UNIT"
            raise InputError(
                f"{self.source}: {purpose} needs {name}, which is missing or constant{remedy}"
            )
        return self.signals[name]


def record_paths(sources: Iterable[str | Path]) -> list[Path]:
    """Each source once. A folder of runs, as bench tests leave, stands for those runs."""
    paths: list[Path] = []
    for path in map(Path, sources):
        headers = [] if (path / HEADER).exists() else sorted(path.glob(f"*/{HEADER}"))
        paths += [header.parent for header in headers] or [path]
    return list(dict.fromkeys(paths))


def read_record(
    source: str | Path,
    rig: Rig | None = None,
    mapping: ColumnMap = (),
    time_scale: TimeScale = None,
    span_s: tuple[float | None, float | None] = (None, None),
) -> Record:
    """A run folder, or a log as `read_log` takes it. `span_s` is in the record's own time."""
    if Path(source).is_dir():
        return _from_run(Path(source), span_s)
    return _from_log(str(source), rig, mapping, time_scale, span_s)


def _from_run(folder: Path, span_s: tuple[float | None, float | None]) -> Record:
    run = open_run(folder)
    test, on_bench = run.meta.get("identification", {}), "emulating" in run.channels
    start_s, end_s = span_s
    if start_s is None:
        start_s = test.get(
            "start_s", 0.0 if run.meta.get("initial_heave_m") else run.meta["ramp_s"]
        )
    if (min(run.last_row()[0], end_s or np.inf) - start_s) * run.row_rate_hz > MOST_ROWS:
        raise _too_long(folder)
    wanted = (*_SIGNALS, "ramp", "pto_command_nm")
    log = run.read([name for name in wanted if name in run.channels], start_s, end_s)
    log = _steady(log)
    warnings = [f"{folder}: {problem}" for problem in run.problems_met]
    if run.summary.get("state", "stopped") != "finished":
        warnings.append(f"{folder}: the run did not finish; what it recorded until then is used")
    scaling = Scaling.from_rig(run.rig) if on_bench else None
    chain = Chain.of_bench(run.rig, run.calibration) if on_bench else Chain()
    lags_s = {"pto_force_n": chain.transducer_lag_s}
    command_nm = log.pop("pto_command_nm", None)
    if scaling and command_nm is not None and run.rig.pto_control.kind != "external":
        drive = run.calibration.pto if run.calibration else None
        gain, delay_s = (drive.torque_gain, drive.total_delay_s) if drive else (1.0, 0.0)
        log["drive_force_n"] = gain * command_nm * scaling.force_per_torque
        lags_s["drive_force_n"] = -chain.hold_s - delay_s * chain.time_ratio
    if on_bench and run.calibration is None:
        warnings.append(
            f"{folder}: with no calibration, the transducer's lag is left in; "
            "`wave-emulator commission` measures it"
        )
    signals = _even(str(folder), log, chain.time_ratio, lags_s)
    drive_force_n = signals.pop("drive_force_n", None)
    decays = run.meta.get("initial_heave_m") and not np.any(signals["excitation_force_n"])
    return Record(
        str(folder),
        _changing(signals),
        rotary=run.rig.wec.motion == "pitch",
        virtual=run.virtual,
        rig=run.rig,
        floater=run.floater,
        purpose=test.get("purpose", "decay" if decays else None),
        band_rad_s=tuple(test["band_rad_s"]) if test.get("band_rad_s") else None,
        drive_force_n=drive_force_n,
        scaling=scaling,
        warnings=warnings,
    )


def _from_log(
    path: str,
    rig: Rig | None,
    mapping: ColumnMap,
    time_scale: TimeScale,
    span_s: tuple[float | None, float | None],
) -> Record:
    log = read_log(path, mapping, first="heave_m")
    start_s, end_s = span_s
    inside = log["time_s"] >= (-np.inf if start_s is None else start_s)
    inside &= log["time_s"] <= (np.inf if end_s is None else end_s)
    log = _steady({name: values[inside] for name, values in log.items()})
    if time_scale == "bench" and rig is None:
        raise InputError(f"{path}: bench time needs the bench's scale; give --rig")
    scaling, chain = None, Chain()
    if rig and (time_scale or ("bench" if "speed_rpm" in log else "full")) == "bench":
        scaling = Scaling.from_rig(rig)
        chain = Chain.of_bench(rig, load_calibration(rig.calibration) if rig.calibration else None)
    rotary = rig.wec.motion == "pitch" if rig else _maps_an_angle(mapping)
    # A shaft stands in for missing motion and force; with no bench, in radians and N·m.
    if "speed_rpm" in log and not {"heave_m", "velocity_m_s"} & log.keys():
        log["velocity_m_s"] = (
            log["speed_rpm"] * RPM * (scaling.velocity_per_speed if scaling else 1)
        )
        rotary = rotary or scaling is None
    if "shaft_torque_nm" in log and "pto_force_n" not in log and (scaling or rotary):
        log["pto_force_n"] = log["shaft_torque_nm"] * (scaling.force_per_torque if scaling else 1)
    kept = {name: log[name] for name in ("time_s", *_SIGNALS) if name in log}
    signals = _changing(
        _even(path, kept, chain.time_ratio, {"pto_force_n": chain.transducer_lag_s})
    )
    _check_motion(path, signals)
    floater = load_floater(rig) if rig else None
    return Record(path, signals, rotary, "true_speed_rpm" in log, rig, floater, scaling=scaling)


def _maps_an_angle(mapping: ColumnMap) -> bool:
    pairs = mapping.items() if isinstance(mapping, Mapping) else (e.split("=", 1) for e in mapping)
    units = {name.strip().lower(): entry.rpartition(":")[2] for name, entry in pairs}
    return bool(
        unit_size(units.get("heave_m", ""), "angle")
        or unit_size(units.get("velocity_m_s", ""), "rate")
    )


def _steady(log: Columns) -> Columns:
    """The longest stretch with the waves and the pretension fully applied."""
    if "ramp" not in log:
        return log
    edges = np.flatnonzero(np.diff(np.r_[0, log.pop("ramp") > 0.9999, 0])).reshape(-1, 2)
    first, last = max(edges, key=lambda edge: edge[1] - edge[0], default=(0, 0))
    return {name: values[first:last] for name, values in log.items()}


def _too_long(source: str | Path) -> InputError:
    return InputError(f"{source}: has over {MOST_ROWS} rows; choose a part with --start and --end")


def _even(source: str, log: Columns, time_ratio: float, lags_s: dict[str, float]) -> Columns:
    time_s = log["time_s"] = log["time_s"] * time_ratio
    if len(time_s) < FEWEST_ROWS:
        raise InputError(
            f"{source}: has {len(time_s)} rows to use, and {FEWEST_ROWS} are needed; give a longer "
            "record, or check --start and --end"
        )
    if len(time_s) > MOST_ROWS:
        raise _too_long(source)
    for name, values in log.items():
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"{source}: {name} has no value at {time_s[finite.argmin()] / time_ratio:g} s; "
                "choose a part without it, by --start and --end"
            )
    return evenly(log, time_s[0], time_s[-1] - time_s[0], lags_s)


def _changing(signals: Columns) -> Columns:
    return {
        name: values
        for name, values in signals.items()
        if np.ptp(values) > 1e-9 * abs(values).max()
    }


def _check_motion(path: str, signals: Columns) -> None:
    """A wrong unit, sign or time scale shows as a velocity that is not the rate of the heave."""
    if not {"heave_m", "velocity_m_s"} <= signals.keys():
        return
    rate, velocity = np.gradient(signals["heave_m"], signals["time_s"]), signals["velocity_m_s"]
    ratio = float(rate @ velocity / (velocity @ velocity))
    # Two columns that hardly agree at all are the noise of a body that is held.
    if abs(ratio - 1) > _MOST_DISAGREEMENT and abs(np.corrcoef(rate, velocity)[0, 1]) > 0.9:
        raise InputError(
            f"{path}: the heave changes {ratio:.3g} times as fast as the velocity says. If its "
            "time is a bench's, give --rig; else check both units and signs, or leave one out "
            "with --map velocity_m_s="
        )


def common_band(records: Iterable[Record]) -> tuple[float, float] | None:
    """The band that our own test signals covered, if every record is of one."""
    bands = [record.band_rad_s for record in records]
    known = [band for band in bands if band]
    if len(known) < len(bands):
        return None
    return min(low for low, _ in known), max(high for _, high in known)
