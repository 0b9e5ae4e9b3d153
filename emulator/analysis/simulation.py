"""Simulating the ideal WEC into a run folder, in full-scale time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from emulator.coerbuoy.models import simulation_of
from emulator.config.rig import Rig, load_rig
from emulator.control.user_law import LawState, load_law
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.hydro.ideal import IdealPto, PtoLaw
from emulator.recording.folder import fresh_folder, refuse_existing
from emulator.recording.writer import RunWriter
from emulator.scaling import FROUDE_EXPONENTS, known_froude_factor
from emulator.waves.sea import Sea, parse_sea

CHANNELS = (
    "time_s",
    "elevation_m",
    "heave_m",
    "velocity_m_s",
    "excitation_force_n",
    "restoring_force_n",
    "radiation_force_n",
    "pto_force_n",
)
MOST_ROWS = 5 * 10**7
#: 250 rows or more to a natural period: a straight line between two errs by under 0.01 %.
_REFINEMENT = 8


@dataclass(frozen=True)
class SimulationResult:
    """All at full scale. The peaks cover the whole run."""

    folder: Path
    sea: str
    duration_s: float
    ramp_s: float
    step_s: float
    #: Absorbed by the PTO, from `averaged_from_s` to the end.
    mean_power_w: float
    averaged_from_s: float
    peak_heave_m: float
    peak_velocity_m_s: float
    peak_pto_force_n: float
    warnings: tuple[str, ...]


def full_scale_ramp_s(rig: Rig, duration_s: float) -> float:
    """The start ramp of the bench run that plays `duration_s` of full-scale time."""
    time_ratio = (known_froude_factor(rig) or 1.0) ** FROUDE_EXPONENTS["time"]
    return rig.loop.ramp_for(duration_s / time_ratio) * time_ratio


def simulate(
    rig: str | Path | Rig,
    sea: str | Sea,
    duration_s: float,
    out: str | Path | None = None,
    initial_heave_m: float = 0.0,
    *,
    progress: Callable[[float], None] | None = None,
) -> SimulationResult:
    """Simulate the device from rest, and write a run folder. The rig needs only [wec].

    Mean power is taken after the ramp; where the sea repeats, over the last whole periods.
    `progress` is told the share that is done.
    """
    rig = rig if isinstance(rig, Rig) else load_rig(rig)
    sea = parse_sea(sea, rig) if isinstance(sea, str) else sea
    if not 0 < duration_s < math.inf:
        raise InputError(f"the duration is {duration_s:g} s; it must be greater than 0")
    if out is not None:
        refuse_existing(Path(out))
    floater = load_floater(rig)
    excitation = floater.excitation(sea, duration_s)
    ramp_s = full_scale_ramp_s(rig, duration_s)
    simulation = simulation_of(rig)(
        floater,
        excitation,
        IdealPto.from_rig(rig),
        duration_s,
        ramp_s,
        initial_heave_m,
        refinement=_REFINEMENT,
        law=_python_law(rig),
    )
    if simulation.samples > MOST_ROWS:
        raise InputError(
            f"{duration_s:g} s is {simulation.samples} rows, over the limit of {MOST_ROWS}; "
            f"simulate at most {MOST_ROWS * simulation.step_s / 3600:.3g} h at a time"
        )
    end_s = (simulation.samples - 1) * simulation.step_s
    from_s = _averaged_from_s(ramp_s, end_s, sea.repeat_s)
    meta = {
        "kind": "simulation",
        "virtual": False,
        "rate_hz": 1 / simulation.step_s,
        "duration_s": duration_s,
        "ramp_s": ramp_s,
        "initial_heave_m": initial_heave_m,
        "steps": [
            {
                "name": sea.name,
                "sea": sea.describe(),
                "duration_s": duration_s,
                "gains": rig.pto_control.gains.model_dump(),
            }
        ],
    }
    chunks = simulation.chunks()
    first = next(chunks)  # a law that fails, as most do, at once leaves no folder behind
    folder = fresh_folder(f"simulation-{sea.name}") if out is None else Path(out)
    energy = _Energy(from_s)
    peaks = dict.fromkeys(("heave_m", "velocity_m_s", "pto_force_n"), 0.0)
    with RunWriter(
        folder, rig=rig, floater=floater, calibration=None, meta=meta, channels=CHANNELS
    ) as writer:
        for chunk in chain([first], chunks):
            writer.append(chunk)
            energy.add(chunk["time_s"], chunk["pto_force_n"] * chunk["velocity_m_s"])
            peaks = {name: max(peak, float(abs(chunk[name]).max())) for name, peak in peaks.items()}
            if progress:
                progress(chunk["time_s"][-1] / end_s)
        mean_power_w = energy.joules / (end_s - from_s)
        writer.finish({"state": "finished", "mean_power_w": mean_power_w})
    return SimulationResult(
        folder=folder,
        sea=sea.name,
        duration_s=duration_s,
        ramp_s=ramp_s,
        step_s=simulation.step_s,
        mean_power_w=mean_power_w,
        averaged_from_s=from_s,
        peak_heave_m=peaks["heave_m"],
        peak_velocity_m_s=peaks["velocity_m_s"],
        peak_pto_force_n=peaks["pto_force_n"],
        warnings=(*floater.notes, *excitation.notes, *_warnings(rig, peaks["heave_m"])),
    )


def _python_law(rig: Rig) -> PtoLaw | None:
    if rig.pto_control.kind != "python" or rig.pto_control.law is None:
        return None
    law = load_law(rig.pto_control.law)

    def command(sample: Mapping[str, float]) -> float:
        return law(LawState(*(sample[name] for name in LawState._fields)))

    return command


def _averaged_from_s(ramp_s: float, end_s: float, repeat_s: float | None) -> float:
    """Whole periods are counted back from the end, where least of the start's transient is left."""
    periods = math.floor((end_s - ramp_s) / repeat_s + 1e-9) if repeat_s else 0
    return end_s - periods * repeat_s if repeat_s and periods else ramp_s


def _warnings(rig: Rig, peak_heave_m: float) -> list[str]:
    found = []
    if rig.pto_control.kind in ("external", "tcp"):
        found.append(
            f'pto_control.kind is "{rig.pto_control.kind}", and that controller is not part of a '
            "simulation; the linear gains of [pto_control] stood in for it"
        )
    if rig.limits.stroke_m is not None and peak_heave_m > rig.limits.stroke_m:
        found.append(
            f"the heave reached {peak_heave_m:.3g} m, beyond limits.stroke_m "
            f"{rig.limits.stroke_m:g}; a bench would trip"
        )
    return found


class _Energy:
    """The integral of power from an instant that need not fall on a sample."""

    def __init__(self, from_s: float) -> None:
        self.joules = 0.0
        self._from_s = from_s
        self._last = np.empty((2, 0))

    def add(self, time_s: np.ndarray, power_w: np.ndarray) -> None:
        time_s, power_w = both = np.hstack([self._last, [time_s, power_w]])
        self._last = both[:, -1:]
        counted_s = np.maximum(time_s, self._from_s)
        self.joules += float(np.trapezoid(np.interp(counted_s, time_s, power_w), counted_s))
