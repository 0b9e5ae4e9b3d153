"""Identification tests on the bench, each sized to stay inside the rig's limits."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from emulator.analysis.identification.impedance import Band
from emulator.analysis.identification.records import Quantity
from emulator.bench.extension import Extension
from emulator.bench.identification_signals import Broadband, ForceSeries, PullAndRelease, broadband
from emulator.bench.preparation import prepare
from emulator.bench.run import Listener, RunResult, Step, run_steps, without_repeats
from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.hydro.ideal import IdealPto
from emulator.recording.folder import refuse_existing
from emulator.scaling import Scaling
from emulator.waves.sea import Sea, parse_sea

TestKind: TypeAlias = Literal["multisine", "chirp", "noise", "decay", "friction"]

#: The default band, and the default and least durations, by the floater's natural oscillation.
_BAND, _PERIODS, _FEWEST_PERIODS = (0.2, 2.2), 60, 10
_HOLD_PERIODS, _DECAY_PERIODS = 6, 12
#: By default a test runs at these shares of the force that would reach a limit.
_SHARES = (0.35, 0.7)
#: The friction test's wave: its frequency over the natural one, and its share of the limits.
_SWING, _SWING_SHARE = 0.5, 0.4
_LONGEST_S, _MOST_FORCES, _BRAKE_S = 3600.0, 20, 1.0


class BenchTest(NamedTuple):
    """One run. `facts` go into its record, so that it can be identified again later."""

    rig: Rig
    step: Step
    signal: Extension | None
    facts: dict[str, Any]


class _Bench:
    """The device on its bench as a linear system at full scale, and the room that it has."""

    def __init__(self, rig: Rig) -> None:
        if rig.pto_control.kind == "external":
            raise InputError(
                f'{rig.source}: pto_control.kind is "external", and these tests command the PTO; '
                "record a test of its own controller, and identify that run"
            )
        # Friction compensation or a user's law would be part of what is measured.
        rig = rig.changed({"pto_control.kind": "linear", "pto_control.friction_factor": 0.0})
        self.rig, self.floater, self.scaling = rig, load_floater(rig), Scaling.from_rig(rig)
        self.pto = pto = IdealPto.from_rig(rig)
        stiffness = self.floater.stiffness_n_per_m
        if stiffness <= 0:
            raise InputError(f"{rig.source}: these tests need wec.stiffness_n_per_m above 0")
        self.natural_rad_s = math.sqrt(stiffness / self.floater.total_mass_kg)
        self.period_s = math.tau / self.natural_rad_s
        machine, emulator = rig.need("pto"), rig.need("emulator")
        most_n = min(pto.max_force_n, machine.max_torque_nm * self.scaling.force_per_torque)
        least_n = -most_n if pto.min_tension_n is None else pto.min_tension_n
        self.force_room_n = min(most_n - pto.pretension_n, pto.pretension_n - least_n)
        stroke_m = min(rig.limits.stroke_m or math.inf, self.floater.end_stop_m)
        self.heave_room_m = stroke_m - abs(pto.pretension_n) / stiffness
        rated_rad_s = min(machine.rated_speed_rad_s, emulator.rated_speed_rad_s)
        # Both machines keep their full torque up to rated speed, and the emulator must match k z.
        self.velocity_room_m_s = rated_rad_s * self.scaling.velocity_per_speed
        emulator_n = emulator.max_torque_nm * self.scaling.force_per_torque - abs(pto.pretension_n)
        self.heave_room_m = min(self.heave_room_m, emulator_n / stiffness)
        if min(self.force_room_n, self.heave_room_m) <= 0:
            raise InputError(
                f"{rig.source}: pto_control.pretension_n is {pto.pretension_n:g}, which leaves a "
                f"test no room; set it well between {least_n:g} and {most_n:.6g}, within the stroke"
            )

    def impedance(self, omega: np.ndarray, damping: float) -> np.ndarray:
        return self.floater.impedance(omega) + damping + 1j * omega * self.pto.drivetrain_mass_kg

    def largest_force_n(self, time_s: np.ndarray, signal: np.ndarray) -> float:
        """The peak at which a signal takes the PTO's command, the heave or the speed to a limit."""
        damping, count = self.pto.damping_n_s_per_m, 2 * len(signal)
        omega = math.tau * np.fft.rfftfreq(count, time_s[1])
        omega[0] = 1e-6 * omega[1]
        velocity = -np.fft.rfft(signal, count) / self.impedance(omega, damping)
        v, z = np.fft.irfft([velocity, velocity / (1j * omega)], count)
        command = np.pad(signal, (0, len(signal))) + damping * v
        rooms = (self.force_room_n, self.heave_room_m, self.velocity_room_m_s)
        return float(
            min(room / abs(x).max() for room, x in zip(rooms, (command, z, v), strict=True))
        )

    def test(
        self,
        name: str,
        purpose: Quantity,
        duration_s: float,
        *,
        damping: float,
        sea: str | Sea = "calm",
        signal: Extension | None = None,
        **facts: Any,
    ) -> BenchTest:
        """A run with `duration_s` of bench time between its ramps."""
        gains = PtoGains(pretension_n=self.pto.pretension_n, damping_n_s_per_m=damping)
        ramp_s = self.rig.loop.ramp_s
        whole_s = max(duration_s, 2 * ramp_s) + 2 * ramp_s + _BRAKE_S
        step = Step(name, parse_sea(sea, self.rig) if isinstance(sea, str) else sea, whole_s, gains)
        return BenchTest(self.rig, step, signal, {"purpose": purpose, **facts})


def plan_tests(
    rig: Rig,
    kinds: Sequence[TestKind] = ("multisine",),
    *,
    forces_n: Sequence[float] = (),
    band_rad_s: Band = None,
    duration_s: float | None = None,
    sea: str | Sea | None = None,
) -> list[BenchTest]:
    """The runs of these tests at each peak force, and one in `sea` for the excitation.

    Forces and the band are at full scale, and `duration_s` is each signal's bench time. Every run
    is checked here, so that none starts if one would be refused.
    """
    bench = _Bench(rig)
    period_s = bench.period_s / bench.scaling.time_ratio
    duration_s = _PERIODS * period_s if duration_s is None else duration_s
    if not _FEWEST_PERIODS * period_s <= duration_s <= _LONGEST_S:
        raise InputError(
            f"--duration is {duration_s:g} s; give from {math.ceil(_FEWEST_PERIODS * period_s)} s, "
            f"which is {_FEWEST_PERIODS} natural periods, to {_LONGEST_S:g} s"
        )
    if len(forces_n) > _MOST_FORCES:
        raise InputError(f"--force holds {len(forces_n)} values; give at most {_MOST_FORCES}")
    tests = []
    for kind in dict.fromkeys(kinds):
        if kind == "decay":
            tests += _decays(bench, forces_n)
        elif kind == "friction":
            tests.append(_friction(bench))
        else:
            tests += _broadband(bench, kind, forces_n, band_rad_s, duration_s)
    if sea is not None:
        damping = bench.pto.damping_n_s_per_m
        tests.append(bench.test("waves", "excitation", duration_s, damping=damping, sea=sea))
        if tests[-1].step.sea.statistics().hm0_m == 0:
            raise InputError(
                f"--sea {tests[-1].step.sea.name}: has no waves to find the excitation"
            )
    for test in tests:
        prepare(test.rig, [test.step]).require_runnable()
    return tests


def run_tests(
    tests: Sequence[BenchTest],
    folder: str | Path,
    *,
    on_status: Listener | None = None,
    on_event: Listener | None = None,
    **options: Any,
) -> list[RunResult]:
    """Run each test into a folder of its name, up to the first that trips or is stopped.

    The options are those of `run_steps`. Its listeners hear of the tests as of one long run.
    """
    for test in tests:
        refuse_existing(Path(folder) / test.step.name)
    results: list[RunResult] = []
    times_s = [test.step.duration_s for test in tests]

    def tell_status(status: dict[str, Any]) -> None:
        time_s = status["time_s"] + sum(times_s[: len(results)])
        if on_status:
            on_status(status | {"time_s": time_s, "duration_s": sum(times_s)})

    options |= {"on_status": tell_status, "on_event": without_repeats(on_event, [])}
    for rig, step, signal, facts in tests:
        extensions, meta = [signal] if signal else [], {"identification": facts}
        out = Path(folder) / step.name
        results.append(run_steps(rig, [step], out, extensions=extensions, meta=meta, **options))
        if results[-1].state != "finished":
            break
    return results


def _forces(kind: str, asked_n: Sequence[float], largest_n: float) -> list[float]:
    for force_n in asked_n:
        if not 0 < force_n <= largest_n:
            raise InputError(
                f"--force holds {force_n:g}; a {kind} on this rig takes above 0 and up to "
                f"{largest_n:.4g}, where the PTO's force, the cable's least tension, the stroke "
                "or the speed is at its limit"
            )
    return list(asked_n) or [share * largest_n for share in _SHARES]


def _broadband(
    bench: _Bench, kind: Broadband, forces_n: Sequence[float], band: Band, duration_s: float
) -> list[BenchTest]:
    time_ratio, loop = bench.scaling.time_ratio, bench.rig.loop
    low, high = band = band or (_BAND[0] * bench.natural_rad_s, _BAND[1] * bench.natural_rad_s)
    spacing = math.tau / (duration_s * time_ratio)
    highest = min(10 * bench.natural_rad_s, math.tau * loop.rate_hz / time_ratio / 10)
    if high > highest or high - low < 12 * spacing:
        raise InputError(
            f"the band is {low:.3g} to {high:.3g} rad/s; keep it under {highest:.3g} rad/s, and "
            f"make it {12 * spacing:.3g} rad/s wide or more, or give a longer --duration"
        )
    time_s, signal = broadband(kind, band, duration_s * time_ratio, seed=1)
    forces = _forces(kind, forces_n, bench.largest_force_n(time_s, signal))
    return [
        bench.test(
            f"{kind}-{index}",
            "impedance",
            duration_s,
            damping=bench.pto.damping_n_s_per_m,
            signal=ForceSeries(loop.ramp_s, time_s[1] / time_ratio, force_n * signal),
            band_rad_s=band,
            force_n=force_n,
        )
        for index, force_n in enumerate(forces, 1)
    ]


def _decays(bench: _Bench, forces_n: Sequence[float]) -> list[BenchTest]:
    stiffness, ramp_s = bench.floater.stiffness_n_per_m, bench.rig.loop.ramp_s
    period_s = bench.period_s / bench.scaling.time_ratio
    reach_m = min(bench.heave_room_m, bench.velocity_room_m_s / bench.natural_rad_s)
    release_s = max(2 * _HOLD_PERIODS * period_s, 2 * ramp_s)
    damping = stiffness / bench.natural_rad_s
    forces = _forces("decay", forces_n, min(bench.force_room_n, stiffness * reach_m))
    # The damper is the signal's, so the run's own check of the loop does not see it.
    held = bench.test("hold", "decay", release_s, damping=damping)
    prepare(held.rig, [held.step]).require_runnable()
    return [
        bench.test(
            f"decay-{index}",
            "decay",
            release_s - ramp_s + _DECAY_PERIODS * period_s,
            damping=0.0,
            signal=PullAndRelease(release_s, force_n, damping),
            start_s=release_s - period_s,
            force_n=force_n,
        )
        for index, force_n in enumerate(forces, 1)
    ]


def _friction(bench: _Bench) -> BenchTest:
    """A slow regular wave swings the drive train, whose machine holds only the pretension."""
    omega = _SWING * bench.natural_rad_s
    velocity_m_s = _SWING_SHARE * min(bench.velocity_room_m_s, omega * bench.heave_room_m)
    per_metre_n = abs(bench.floater.coefficients.at(omega).excitation_n_per_m)
    if per_metre_n == 0:
        raise InputError(f"{bench.rig.source}: no wave moves this floater at {omega:.3g} rad/s")
    height_m = 2 * velocity_m_s * abs(bench.impedance(np.array(omega), 0.0)) / per_metre_n
    sea = f"regular:h={height_m:.4g},t={math.tau / omega:.4g}"
    duration_s = _DECAY_PERIODS * math.tau / omega / bench.scaling.time_ratio
    return bench.test("friction", "friction", duration_s, damping=0.0, sea=sea)
