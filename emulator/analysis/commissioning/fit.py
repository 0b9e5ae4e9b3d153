"""Puts the torque balances and the ringing together into one calibration."""

import math
from dataclasses import dataclass, replace
from typing import Any

from emulator.analysis.commissioning.balance import Balances, SideFit, Timing
from emulator.analysis.commissioning.record import CommissioningError, Record
from emulator.analysis.commissioning.ringing import HIGHEST_HZ, RingingFit, ShaftModel, fit_ringing
from emulator.config.calibration import Calibration, Side

#: A delivered torque outside this range of the command is a wrong scale, not a gain error.
PLAUSIBLE_GAINS = (0.5, 2.0)

UNLOADED_NOTES = (
    "The PTO is controlled from outside and gave no load, so the emulator's torque gain could not "
    "be separated from its inertia. The gain is taken as 1, and the inertia and friction carry its "
    "error. Torque mode is then off by about that error; follow mode is not.",
    "The PTO drive's torque gain and delay were not measured. They are taken as ideal, and any "
    "torque that its controller held during the test counts as friction.",
)
ALIASED_NOTE = (
    "The shaft's resonance is too high for this loop rate to show directly. It and the lags are "
    "less sure than their uncertainties say; commission again before running at a higher rate."
)


@dataclass(frozen=True)
class Commissioning:
    """A calibration, with the fits that it came from."""

    calibration: Calibration
    record: Record
    emulator: SideFit
    pto: SideFit
    ringing: RingingFit


def fit_rig(
    record: Record, noise_span_s: tuple[float, float], known: Calibration, *, loaded: bool
) -> Commissioning:
    """Complete `known`, which has the signs and the zero. `loaded`: the PTO was ours to command."""
    balances = Balances(record, noise_span_s[0])
    emulator_fit, pto_fit, lag_s = _fit_sides(balances, Timing(), Timing(), math.inf, loaded)
    emulator, pto = _side("emulator", emulator_fit, Timing()), _side("PTO", pto_fit, Timing())
    ringing = fit_ringing(ShaftModel(record, noise_span_s, emulator, pto), lag_s)

    # Again, now that the lags, the shaft's twist and what the loop's sampling adds are known.
    found, doubt = ringing.value, ringing.doubt
    timings = [
        Timing(side.total_delay_s * (1 - share), side.total_delay_s * share)
        for side, share in ((emulator, found.emulator_lag_share), (pto, found.pto_lag_share))
    ]
    reduced_inertia = 1 / (1 / emulator.inertia_kg_m2 + 1 / pto.inertia_kg_m2)
    stiffness = reduced_inertia * (2 * math.pi * found.resonance_hz) ** 2
    smooth = ShaftModel(record, (0.0, noise_span_s[0]), emulator, pto)
    shaft_nm = record.shaft_nm.copy()
    shaft_nm[smooth.rows] -= smooth.aliased_nm(found)
    balances = Balances(replace(record, shaft_nm=shaft_nm), noise_span_s[0])
    emulator_fit, pto_fit, lag_s = _fit_sides(balances, timings[0], timings[1], stiffness, loaded)

    doubts = known.uncertainty | {
        "shaft_resonance_hz": doubt.resonance_hz,
        "shaft_damping_ratio": doubt.damping_ratio,
        "emulator.lag_s": doubt.emulator_lag_share * emulator.total_delay_s,
        "pto.lag_s": doubt.pto_lag_share * pto.total_delay_s,
    }
    for name, fit in (("emulator", emulator_fit), ("pto", pto_fit)):
        for key, spread in fit.doubts.items():
            key = key.replace("extra_delay_s", "total_delay_s")
            doubts[key if key == "transducer_lag_s" else f"{name}.{key}"] = spread
    notes = () if loaded else UNLOADED_NOTES
    if not loaded:
        del doubts["pto.lag_s"]
    resonance_hz = found.resonance_hz
    if resonance_hz > min(known.rate_hz / 2, 0.75 * HIGHEST_HZ):
        notes = (*notes, ALIASED_NOTE)
    measured: dict[str, Any] = {
        "emulator": _side("emulator", emulator_fit, timings[0]),
        "pto": _side("PTO", pto_fit, timings[1]),
        "transducer_lag_s": lag_s,
        "shaft_resonance_hz": resonance_hz,
        "shaft_damping_ratio": found.damping_ratio,
        "uncertainty": dict(sorted(doubts.items())),
        "notes": notes,
    }
    return Commissioning(known.model_copy(update=measured), record, emulator_fit, pto_fit, ringing)


def _fit_sides(
    balances: Balances, emulator: Timing, pto: Timing, stiffness: float, loaded: bool
) -> tuple[SideFit, SideFit, float]:
    """Both fits and the transducer's lag, which comes from the side that can show it."""
    if loaded:
        emulator_fit = balances.emulator(emulator, None)
        lag_s = emulator_fit.values["transducer_lag_s"]
        return emulator_fit, balances.pto(pto, lag_s, stiffness), max(lag_s, 0.0)
    pto_fit = balances.pto(pto, None, stiffness)
    lag_s = pto_fit.values["transducer_lag_s"]
    return balances.emulator(emulator, lag_s), pto_fit, max(lag_s, 0.0)


def _side(name: str, fit: SideFit, timing: Timing) -> Side:
    found = fit.values
    gain, inertia = found.get("torque_gain", 1.0), found["inertia_kg_m2"]
    if not PLAUSIBLE_GAINS[0] < gain < PLAUSIBLE_GAINS[1] or not inertia > 0:
        raise CommissioningError(
            f"the {name} side shows a torque gain of {gain:.3g} and an inertia of {inertia:.3g} "
            "kg·m²; check the scale of its torque command and of the transducer"
        )
    delay_s = max(timing.dead_time_s + timing.lag_s + found.get("extra_delay_s", 0.0) / gain, 0.0)
    lag_s = min(timing.lag_s, delay_s)
    return Side(
        inertia_kg_m2=inertia,
        coulomb_nm=max(found["coulomb_nm"], 0.0),
        viscous_nm_s=max(found["viscous_nm_s"], 0.0),
        torque_gain=gain,
        lag_s=lag_s,
        dead_time_s=delay_s - lag_s,
    )
