"""Whether a set-up is stable and by how much, and the tuning that makes it so."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from emulator.config.calibration import Calibration
from emulator.config.device import PtoGains
from emulator.config.rig import Rig
from emulator.control.controller import Tuning, build_controller
from emulator.control.pto import pto_law
from emulator.control.sampled_loop import (
    Doubt,
    System,
    closed_loop_poles,
    linearise,
    opened_at_emulator,
    sampled_rig,
)
from emulator.hydro.floater import Floater

#: A run is refused unless the loop is stable on all of these rigs.
REQUIRED = (
    Doubt(),
    *(Doubt(f, 0.7, 1.02, s) for f, s in product((0.93, 1.07), (-0.0003, 0.0003))),
)
#: The tuning is chosen to be stable on these too, where one can be.
PREFERRED = tuple(Doubt(f, 0.5, 1.4, s) for f, s in product((0.85, 1.15), (-0.0005, 0.001)))

#: A pole must grow faster than this, in 1/s, to count: a body with no spring has one at zero.
_GROWTH = 1e-5
_FOLLOW_BANDWIDTHS = (60.0, 45.0, 34.0, 25.0, 18.0, 13.0, 9.0, 6.0)
_TORQUE_BANDWIDTHS = (60.0, 35.0, 20.0)
_ROLL_OFFS = (0.1, 0.2, 0.02)


@dataclass(frozen=True)
class Margins:
    """Of the loop opened at the emulator's command. inf means that there is no crossing."""

    gain_margin_db: float
    phase_margin_deg: float
    delay_margin_s: float
    least_damping_ratio: float
    least_damped_hz: float


class LoopAnalysis:
    """The linear loop of one rig, floater and calibration."""

    def __init__(self, rig: Rig, floater: Floater, calibration: Calibration) -> None:
        self.rig, self.floater, self.calibration = rig, floater, calibration
        self._rigs: dict[Doubt, System] = {}

    def _controller(self, tuning: Tuning, gains: PtoGains) -> System:
        controller = build_controller(self.rig, self.floater, self.calibration, tuning)
        return linearise(controller, pto_law(self.rig, gains, self.floater.total_mass_kg))

    def _loop(self, controller: System, doubt: Doubt) -> System:
        if doubt not in self._rigs:
            self._rigs[doubt] = sampled_rig(self.calibration, self.rig.loop.rate_hz, doubt)
        return opened_at_emulator(self._rigs[doubt], controller)

    def growing_pole(
        self, tuning: Tuning, gains: PtoGains, doubts: Sequence[Doubt] = REQUIRED
    ) -> complex | None:
        """A pole that grows on one of the doubted rigs, or None.

        A PTO at a limit has no gains at all, so the loop must be stable without them too.
        """
        for setting in dict.fromkeys((gains, PtoGains())):
            controller = self._controller(tuning, setting)
            for doubt in doubts:
                poles = closed_loop_poles(self._loop(controller, doubt), self.rig.loop.rate_hz)
                if poles.real.max() > _GROWTH:
                    return complex(poles[poles.real.argmax()])
        return None

    def _candidates(self) -> Iterator[Tuning]:
        """The most accurate first."""
        if self.rig.loop.mode == "torque":
            yield from map(Tuning, _TORQUE_BANDWIDTHS)
            return
        chosen = self.rig.loop.follow_bandwidth_rad_s
        bandwidths = [chosen] if chosen else _FOLLOW_BANDWIDTHS
        for follow, torque, roll_off in product(bandwidths, _TORQUE_BANDWIDTHS, _ROLL_OFFS):
            yield Tuning(torque, follow, roll_off)

    def tune(self, settings: Sequence[PtoGains]) -> Tuning:
        """The most accurate tuning with ample margin; failing that, with any; else the gentlest."""
        candidates = list(self._candidates())
        if any(self.cause_in_pto(gains) for gains in settings):
            return candidates[0]
        for doubts in (PREFERRED + REQUIRED, REQUIRED):
            for tuning in candidates:
                if all(self.growing_pole(tuning, gains, doubts) is None for gains in settings):
                    return tuning
        return candidates[-1]

    def margins(self, tuning: Tuning, gains: PtoGains) -> Margins:
        rate_hz = self.rig.loop.rate_hz
        loop = self._loop(self._controller(tuning, gains), Doubt())
        poles = closed_loop_poles(loop, rate_hz)
        ringing = poles[poles.imag > 1e-6]
        ratios = -ringing.real / np.abs(ringing)
        # A sharp resonance can slip between the points of an even grid.
        near_poles = np.outer(ringing.imag[ratios < 0.2], np.linspace(0.9, 1.1, 60)).ravel()
        omega = np.union1d(np.geomspace(0.05, math.pi * rate_hz, 300), near_poles)
        omega = omega[omega <= math.pi * rate_hz]
        z = np.exp(1j * omega / rate_hz)[:, None, None]
        response = -(loop.c @ np.linalg.solve(z * np.eye(len(loop.a)) - loop.a, loop.b))[:, 0, 0]

        at_phase_crossings, _ = _crossings(response.imag, response, omega)
        gains_up = -at_phase_crossings.real
        at_unity, unity_omega = _crossings(np.abs(response) - 1, response, omega)
        phase = np.angle(-at_unity)
        return Margins(
            gain_margin_db=float(
                np.min(-20 * np.log10(gains_up[(gains_up > 0) & (gains_up < 1)]), initial=math.inf)
            ),
            phase_margin_deg=math.degrees(np.min(np.abs(phase), initial=math.inf)),
            delay_margin_s=float(np.min(phase % (2 * math.pi) / unity_omega, initial=math.inf)),
            least_damping_ratio=float(np.min(ratios, initial=1.0)),
            least_damped_hz=ringing[ratios.argmin()].imag / (2 * math.pi) if len(ratios) else 0.0,
        )

    def cause_in_pto(self, gains: PtoGains) -> str | None:
        """Why the device itself would be unstable with these gains, on any bench."""
        stiffness = self.floater.stiffness_n_per_m
        mass = self.floater.total_mass_kg + self.rig.need("drivetrain").equivalent_mass_kg
        if gains.stiffness_n_per_m < -stiffness:
            return (
                f"pto_control.stiffness_n_per_m is {gains.stiffness_n_per_m:g}, which outweighs "
                f"the floater's own stiffness; keep it above {-stiffness:g}"
            )
        if gains.mass_kg <= -mass:
            return (
                f"pto_control.mass_kg is {gains.mass_kg:g}, which outweighs the moving mass; "
                f"keep it above {-mass:g}"
            )
        return None

    def refusal(self, tuning: Tuning, gains: PtoGains) -> str | None:
        """Why this set-up must not run, with what would cure it; None if it is stable."""
        if cause := self.cause_in_pto(gains):
            return f"the set-up is unstable: {cause}"
        pole = self.growing_pole(tuning, gains)
        if pole is None:
            return None
        verdict = "is unstable" if self.growing_pole(tuning, gains, [Doubt()]) else "has no margin"
        motion = f"an oscillation at {abs(pole.imag) / (2 * math.pi):.3g} Hz" if pole.imag else ""
        cures = "; or ".join(self._cures(gains)) or (
            "use drives with less delay, a stiffer or better damped coupling, or a flywheel nearer "
            "the required inertia, and commission again"
        )
        return (
            f"the loop {verdict}: {motion or 'a drift'} can double every "
            f"{math.log(2) / pole.real:.2g} s. To cure it, {cures}"
        )

    def _cures(self, gains: PtoGains) -> Iterator[str]:
        """The single changes that were tried here and found stable."""
        loop = self.rig.loop
        changes: dict[str, dict[str, object]] = {}
        if loop.follow_bandwidth_rad_s and loop.mode == "follow":
            changes["leave out loop.follow_bandwidth_rad_s"] = {"loop.follow_bandwidth_rad_s": None}
        if not self.rig.compensation.delay:
            changes["switch compensation.delay on"] = {"compensation.delay": True}
        faster_hz = min(max(1000.0, 2 * loop.rate_hz), 20000.0)
        changes[f"raise loop.rate_hz to {faster_hz:g}"] = {"loop.rate_hz": faster_hz}
        for cure, change in changes.items():
            if LoopAnalysis(self.rig.changed(change), self.floater, self.calibration).stable(gains):
                yield cure
        for key in ("damping_n_s_per_m", "stiffness_n_per_m", "mass_kg"):
            values = (getattr(gains, key) * 0.7**n for n in (1, 2, 4, 7, 12, 20))
            tuning = self.tune([gains.model_copy(update={key: 0.0})])
            for value in filter(None, values):
                softer = gains.model_copy(update={key: value})
                if self.growing_pole(tuning, softer) is None:
                    yield f"bring pto_control.{key} to {value:.3g}"
                    break

    def stable(self, gains: PtoGains) -> bool:
        """Whether some tuning runs these gains."""
        return not self.cause_in_pto(gains) and self.growing_pole(self.tune([gains]), gains) is None


def _crossings(
    level: np.ndarray, response: np.ndarray, omega: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The response and the frequency wherever `level` changes sign."""
    i = np.flatnonzero(level[:-1] * level[1:] < 0)
    share = level[i] / (level[i] - level[i + 1])
    return response[i] + share * np.diff(response)[i], omega[i] + share * np.diff(omega)[i]
