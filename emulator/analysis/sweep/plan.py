"""Which settings a sweep tries, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.config.schema import LARGEST
from emulator.errors import InputError
from emulator.hydro.floater import Floater, load_floater
from emulator.hydro.ideal import IdealPto, simulate_floater
from emulator.waves.kinds import Irregular, Sea
from emulator.waves.sea import parse_sea

DEFAULT_REPEAT_S = 300.0
MOST_SETTINGS = 400
LONGEST_WINDOW_S = 3600.0
#: A setting has settled once a disturbance has shrunk to this share.
SETTLED = 1e-3
_LONGEST_SETTLING_PERIODS = 200
#: With no damping given, these multiples of the best resistive one are tried.
_AROUND_BEST = (0.25, 0.5, 1.0, 1.5, 2.5)


class Setting(NamedTuple):
    gains: PtoGains
    #: From the end of the blend into these gains to the start of their measurement.
    settle_s: float


@dataclass(frozen=True)
class SweepPlan:
    """Times are at full scale."""

    rig: Rig
    floater: Floater
    sea: Sea
    #: Whole repeats of the sea, over which each setting is measured.
    window_s: float
    #: In running order, in which each is next to the one before it.
    settings: list[Setting]
    warnings: list[str]


def plan_sweep(
    rig: Rig,
    sea: str | Sea,
    dampings_n_s_per_m: Sequence[float] = (),
    stiffnesses_n_per_m: Sequence[float] = (),
    *,
    repeats: int = 1,
    settle_s: float | None = None,
) -> SweepPlan:
    """Every pair of a damping and a stiffness; the other gains are the rig file's.

    An irregular sea with no repeat of its own gets one of 5 minutes. Left out, the stiffness is the
    rig's, the dampings lie around the best resistive one, and settling is worked out per setting.
    """
    if rig.pto_control.kind != "linear":
        raise InputError(
            f'{rig.source}: pto_control.kind is "{rig.pto_control.kind}", and a sweep sets the '
            "gains of the linear law; add --set pto_control.kind=linear"
        )
    sea = _repeating(parse_sea(sea, rig) if isinstance(sea, str) else sea)
    window_s = (sea.repeat_s or 0.0) * min(repeats, 10**9)
    if not 0 < window_s <= LONGEST_WINDOW_S:
        raise InputError(
            f"{repeats} repeats of {sea.name} last {window_s:g} s; a setting is measured for one "
            f"repeat or more, and for at most {LONGEST_WINDOW_S:g} s"
        )
    if settle_s is not None and not 0 <= settle_s <= LONGEST_WINDOW_S:
        raise InputError(f"--settle is {settle_s:g} s; give 0 to {LONGEST_WINDOW_S:g} s")
    floater, drivetrain_kg = load_floater(rig), IdealPto.from_rig(rig).drivetrain_mass_kg
    stiffnesses = sorted({*map(float, stiffnesses_n_per_m)}) or [rig.pto_control.stiffness_n_per_m]
    dampings = sorted({*map(float, dampings_n_s_per_m)})
    _check_gains(rig, floater, drivetrain_kg, dampings, stiffnesses)
    dampings = dampings or _around_best(floater, drivetrain_kg, sea, float(np.median(stiffnesses)))

    settings, warnings = [], list(floater.notes)
    for row, stiffness in enumerate(reversed(stiffnesses)):
        for damping in dampings[:: 1 if row % 2 else -1]:
            update = {"damping_n_s_per_m": damping, "stiffness_n_per_m": stiffness}
            gains = rig.pto_control.gains.model_copy(update=update)
            own_s = settling_s(floater, drivetrain_kg, gains) if settle_s is None else settle_s
            settings.append(Setting(gains, own_s))
    return SweepPlan(rig, floater, sea, window_s, settings, warnings)


def settling_s(floater: Floater, drivetrain_mass_kg: float, gains: PtoGains) -> float:
    """How long the linear closed loop takes to forget a displacement, up to 200 natural periods.

    The slowest pole would mislead: a radiation fit may hold one that takes an hour and carries
    next to nothing.
    """
    linear = replace(floater, drag_n_s2_per_m2=0.0, end_stop_m=math.inf)
    pto = replace(IdealPto(drivetrain_mass_kg=drivetrain_mass_kg).with_gains(gains), pretension_n=0)
    mass_kg = floater.total_mass_kg + drivetrain_mass_kg + gains.mass_kg
    natural = math.sqrt((floater.stiffness_n_per_m + gains.stiffness_n_per_m) / mass_kg)
    slowest = max(natural, math.sqrt(floater.stiffness_n_per_m / mass_kg) / 2)
    longest_s = _LONGEST_SETTLING_PERIODS * math.tau / slowest
    calm = floater.excitation(parse_sea("calm"), longest_s)
    decay = simulate_floater(linear, calm, pto, longest_s, 1.0, initial_heave_m=1.0)
    left = np.hypot(decay["heave_m"], decay["velocity_m_s"] / natural)
    return float(decay["time_s"][left > SETTLED][-1])


def _repeating(sea: Sea) -> Sea:
    if sea.repeat_s is not None:
        return sea
    if isinstance(sea, Irregular):
        return replace(sea, repeat_s=DEFAULT_REPEAT_S)
    raise InputError(
        f"sea {sea.name}: has no waves that repeat, and every setting must meet the same ones; "
        "give a regular wave or a spectrum, like jonswap:hs=1.25,tp=5.5,repeat=300"
    )


def _check_gains(
    rig: Rig,
    floater: Floater,
    drivetrain_kg: float,
    dampings: list[float],
    stiffnesses: list[float],
) -> None:
    count = (len(dampings) or len(_AROUND_BEST)) * len(stiffnesses)
    if count > MOST_SETTINGS:
        raise InputError(f"the sweep has {count} settings; give at most {MOST_SETTINGS}")
    for damping in dampings:
        if not 0 <= damping <= LARGEST:
            raise InputError(f"--damping holds {damping:g}; give values from 0 to {LARGEST:g}")
    least = -floater.stiffness_n_per_m
    for stiffness in stiffnesses:
        if not least < stiffness <= LARGEST:
            raise InputError(
                f"--stiffness holds {stiffness:g}; keep it above {least:g}, where it cancels the "
                f"floater's own and the device is unstable, and under {LARGEST:g}"
            )
    moving_kg = floater.total_mass_kg + drivetrain_kg
    if rig.pto_control.mass_kg <= -moving_kg:
        raise InputError(
            f"{rig.source}: pto_control.mass_kg is {rig.pto_control.mass_kg:g}, which makes the "
            f"device unstable; keep it above {-moving_kg:g}"
        )


def _around_best(floater: Floater, drivetrain_kg: float, sea: Sea, stiffness: float) -> list[float]:
    omega = math.tau / sea.statistics().tp_s
    best = abs(floater.impedance(omega) + 1j * (omega * drivetrain_kg - stiffness / omega))
    return [float(f"{share * best:.2g}") for share in _AROUND_BEST]
