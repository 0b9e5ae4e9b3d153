"""Puts the torque balances and the ringing together into one calibration."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from emulator.analysis.commissioning.balance import Balances, SideFit, Timing
from emulator.analysis.commissioning.record import CommissioningError, Record
from emulator.analysis.commissioning.ringing import (
    HIGHEST_HZ,
    Ringing,
    RingingFit,
    ShaftModel,
    fit_ringing,
)
from emulator.config.calibration import Calibration, Side

#: A delivered torque outside this range of the command is a wrong scale, not a gain error.
PLAUSIBLE_GAINS = (0.5, 2.0)
SETTLED_DELAY_S = 1e-4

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
    sides = _fit_sides(balances, Timing(), Timing(), math.inf, loaded)
    # Each fit sharpens the other. Once round is enough unless the loop is slow beside the shaft.
    for _ in range(2):
        model = ShaftModel(record, noise_span_s, sides.emulator, sides.pto)
        ringing = fit_ringing(model, sides.transducer_lag_s)
        first, sides = sides, _refit_sides(record, noise_span_s[0], sides, ringing.value, loaded)
        if abs(sides.emulator.total_delay_s - first.emulator.total_delay_s) < SETTLED_DELAY_S:
            break

    notes: tuple[str, ...] = () if loaded else UNLOADED_NOTES
    if ringing.value.resonance_hz > min(known.rate_hz / 2, 0.75 * HIGHEST_HZ):
        notes = (*notes, ALIASED_NOTE)
    measured = {
        "emulator": sides.emulator,
        "pto": sides.pto,
        "transducer_lag_s": sides.transducer_lag_s,
        "shaft_resonance_hz": ringing.value.resonance_hz,
        "shaft_damping_ratio": ringing.value.damping_ratio,
        "uncertainty": known.uncertainty | _uncertainties(sides, ringing.doubt, loaded),
        "notes": notes,
    }
    calibration = known.model_copy(update=measured)
    return Commissioning(calibration, record, sides.emulator_fit, sides.pto_fit, ringing)


class _Sides(NamedTuple):
    emulator: Side
    pto: Side
    transducer_lag_s: float
    emulator_fit: SideFit
    pto_fit: SideFit


def _refit_sides(
    record: Record, until_s: float, sides: _Sides, ringing: Ringing, loaded: bool
) -> _Sides:
    """With the drives' lags, the shaft's twist, and without what the loop's sampling added."""
    emulator, pto = sides.emulator, sides.pto
    timings = [
        Timing(side.total_delay_s * (1 - share), side.total_delay_s * share)
        for side, share in ((emulator, ringing.emulator_lag_share), (pto, ringing.pto_lag_share))
    ]
    reduced_inertia = 1 / (1 / emulator.inertia_kg_m2 + 1 / pto.inertia_kg_m2)
    stiffness = reduced_inertia * (2 * math.pi * ringing.resonance_hz) ** 2
    model = ShaftModel(record, (0.0, until_s), emulator, pto)
    shaft_nm = record.shaft_nm.copy()
    shaft_nm[model.rows] -= model.aliased_nm(ringing)
    balances = Balances(replace(record, shaft_nm=shaft_nm), until_s)
    return _fit_sides(balances, timings[0], timings[1], stiffness, loaded)


def _uncertainties(sides: _Sides, ringing: Ringing, loaded: bool) -> dict[str, float]:
    doubts = {
        "shaft_resonance_hz": ringing.resonance_hz,
        "shaft_damping_ratio": ringing.damping_ratio,
        "emulator.lag_s": ringing.emulator_lag_share * sides.emulator.total_delay_s,
    }
    if loaded:
        doubts["pto.lag_s"] = ringing.pto_lag_share * sides.pto.total_delay_s
    for name, fit in (("emulator", sides.emulator_fit), ("pto", sides.pto_fit)):
        for key, spread in fit.doubts.items():
            key = key.replace("extra_delay_s", "total_delay_s")
            doubts[key if key == "transducer_lag_s" else f"{name}.{key}"] = spread
    return dict(sorted(doubts.items()))


def _fit_sides(
    balances: Balances, emulator: Timing, pto: Timing, stiffness: float, loaded: bool
) -> _Sides:
    """The transducer's lag comes from the side that can show it."""
    if loaded:
        emulator_fit = balances.emulator(emulator, None)
        lag_s = emulator_fit.values["transducer_lag_s"]
        pto_fit = balances.pto(pto, lag_s, stiffness)
    else:
        pto_fit = balances.pto(pto, None, stiffness)
        lag_s = pto_fit.values["transducer_lag_s"]
        emulator_fit = balances.emulator(emulator, lag_s)
    sides = _side("emulator", emulator_fit, emulator), _side("PTO", pto_fit, pto)
    return _Sides(*sides, max(lag_s, 0.0), emulator_fit, pto_fit)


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
