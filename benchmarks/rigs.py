"""Random virtual rigs, and their speed error once each has measured itself."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emulator.analysis.validation import validate_run
from emulator.bench.run import run_bench
from emulator.config.calibration import Calibration
from emulator.config.rig import Rig, load_rig

SEAS = ("SS1", "SS2", "SS3", "SS4", "SS5", "SS6")
#: A negative spring and mass, as strong as the roughest sea allows below the bench's top speed.
REACTIVE = {
    "pto_control.stiffness_n_per_m": -30000.0,
    "pto_control.mass_kg": -8000.0,
    "pto_control.damping_n_s_per_m": 45000.0,
    "pto_control.pretension_n": 50000.0,
}
PUBLISHED = {
    "loop.rate_hz": 100.0,
    **{f"compensation.{name}": False for name in ("delay", "friction", "torque_gain", "inertia")},
}


def reference_rig(changes: dict[str, Any] | None = None) -> Rig:
    return load_rig("reference").changed({"calibration": None, **(changes or {})})


def random_rig(seed: int, mode: str, rate_hz: float, widened: float = 1.0) -> Rig:
    """The reference rig with random flaws; `widened` stretches each range by that factor."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(random.uniform(low, high))

    def ratio_between(low: float, high: float) -> float:
        return float(np.exp(widened * between(np.log(low), np.log(high))))

    base = reference_rig()
    flaws = {
        "torque_gain": 1 + widened * between(-0.06, 0.06),
        "torque_lag_s": between(0.001, 0.006 * widened),
        "command_delay_cycles": int(random.integers(0, round(2 * widened), endpoint=True)),
        "emulator_coulomb_nm": base.virtual.emulator_coulomb_nm * between(0, 2),
        "emulator_viscous_nm_s": base.virtual.emulator_viscous_nm_s * between(0, 2),
        "pto_coulomb_nm": base.virtual.pto_coulomb_nm * between(0, 2),
        "shaft_stiffness_nm_per_rad": 8000 * ratio_between(0.5, 2),
        "shaft_damping_nm_s": 1 / widened ** between(0, 2),
        "emulator_inertia_error": (
            ratio_between(0.25, 2) - 1 if mode == "follow" else widened * between(-0.05, 0.05)
        ),
        "seed": seed,
    }
    changes = {f"virtual.{key}": value for key, value in flaws.items()}
    return base.changed(changes | {"loop.mode": mode, "loop.rate_hz": rate_hz})


class Outcome(NamedTuple):
    #: Against the true torque; NaN if the rig tripped.
    speed_error: float
    trip: str | None
    saturated: bool


def try_sea(rig: Rig, calibration: Calibration | None, sea: str, duration_s: float) -> Outcome:
    with tempfile.TemporaryDirectory() as scratch:
        run = run_bench(
            rig, sea, duration_s, Path(scratch, "run"), fast=True, calibration=calibration
        )
        saturated = run.summary["emulator_saturated_cycles"] > 0
        if run.summary["trip"]:
            return Outcome(np.nan, run.summary["trip"]["cause"], saturated)
        return Outcome(validate_run(run.folder).true_speed_error or np.nan, None, saturated)
