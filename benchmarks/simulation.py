"""The ideal floater against scipy, on the reference device made linear, at equal accuracy.

The sea is a sum of sines, so the exact motion has a closed form. Each peer is refined until its
velocity is as close to that as ours is, and is timed at the coarsest setting that gets there.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lsim

from benchmarks.table import Row
from emulator.config.rig import load_rig
from emulator.hydro.floater import load_floater
from emulator.hydro.ideal import IdealPto, simulate_floater
from emulator.waves.excitation import Excitation
from emulator.waves.sea import parse_sea

DURATION_S = 1800.0
#: The peers' settings are searched on a run this long.
SEARCH_S = 120.0


def _best_s(job: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


class _Problem:
    """x' = a x + b F(t), from rest, with no ramp."""

    def __init__(self) -> None:
        rig = load_rig("reference")
        self.floater = floater = load_floater(rig)
        self.pto = pto = replace(
            IdealPto.from_rig(rig), pretension_n=0.0, min_tension_n=None, machine_force_n=np.inf
        )
        self.excitation: Excitation = floater.excitation(parse_sea("SS3", rig), DURATION_S)
        mass = floater.total_mass_kg + pto.drivetrain_mass_kg
        memory, inlet, outlet = floater.radiation.state_space()
        self.a = np.zeros((2 + len(inlet),) * 2)
        self.a[0, 1] = 1
        self.a[1] = -np.r_[floater.stiffness_n_per_m, pto.damping_n_s_per_m, outlet] / mass
        self.a[2:, 1], self.a[2:, 2:] = inlet, memory
        self.b = np.eye(len(self.a))[1] / mass
        self._lines = np.fft.rfft(self.excitation.force_n, norm="forward")
        self._omega = 2 * np.pi * np.arange(len(self._lines)) / self.excitation.length_s

    def series(self, lines: np.ndarray, step_s: float) -> np.ndarray:
        """One period of a sum of the sea's sines."""
        return np.fft.irfft(lines, round(self.excitation.length_s / step_s), norm="forward")

    def force(self, step_s: float) -> np.ndarray:
        return self.series(self._lines, step_s)

    def error(self, velocity: np.ndarray, step_s: float) -> float:
        """Against the steady state, from 60 s on, when the start has died away."""
        poles, shapes = np.linalg.eig(self.a)
        weights = shapes[1] * np.linalg.solve(shapes, self.b)
        response = (weights / (1j * self._omega[:, None] - poles)).sum(axis=1)
        late = slice(round(60 / step_s), round(SEARCH_S / step_s))
        exact = self.series(self._lines * response, step_s)[late]
        return float(np.linalg.norm(velocity[late] - exact) / np.linalg.norm(exact))

    def ours(self) -> dict[str, np.ndarray]:
        return simulate_floater(self.floater, self.excitation, self.pto, DURATION_S, 0.0)

    def by_lsim(self, step_s: float, duration_s: float) -> Callable[[], np.ndarray]:
        force = self.force(step_s)[: round(duration_s / step_s)]
        time_s = step_s * np.arange(len(force))
        system = (self.a, self.b[:, None], np.eye(len(self.a))[1:2], np.zeros((1, 1)))
        return lambda: lsim(system, force, time_s)[1]

    def by_solve_ivp(
        self, method: str, tolerance: float, duration_s: float, step_s: float
    ) -> Callable[[], np.ndarray]:
        """It reads the force from a table too fine to limit its accuracy."""
        table_s, a, b = 0.001, self.a, self.b
        table = [*self.force(table_s).tolist(), 0.0, 0.0]
        time_s = step_s * np.arange(round(duration_s / step_s))

        def slope(t: float, x: np.ndarray) -> np.ndarray:
            index, part = divmod(t / table_s, 1)
            before, after = table[int(index)], table[int(index) + 1]
            return a @ x + b * (before + part * (after - before))

        options = {"method": method, "t_eval": time_s, "rtol": tolerance, "atol": tolerance}
        return lambda: solve_ivp(slope, time_s[[0, -1]], np.zeros(len(b)), **options).y[1]


def _coarsest(settings: Iterable[float], error: Callable[[float], float], goal: float) -> float:
    for setting in settings:
        if error(setting) <= goal:
            return setting
    raise RuntimeError(f"the peer never reached an error of {goal:.1e}")


def measure() -> list[Row]:
    problem = _Problem()
    run = problem.ours()
    step_s = run["time_s"][1]
    goal = problem.error(run["velocity_m_s"], step_s)
    ours_s = _best_s(problem.ours, 20)

    lsim_step_s = _coarsest(
        (step_s / parts for parts in (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 100)),
        lambda step: problem.error(problem.by_lsim(step, SEARCH_S)(), step),
        goal,
    )
    lsim_job = problem.by_lsim(lsim_step_s, DURATION_S)
    peers = [(f"`lsim`, step {1000 * lsim_step_s:.2g} ms", lsim_job, 100)]
    # The default method, and scipy's quickest at such tolerances.
    for method in ("RK45", "DOP853"):
        tolerance = _coarsest(
            10 ** np.arange(-3, -11, -0.5),
            lambda tol, m=method: problem.error(
                problem.by_solve_ivp(m, tol, SEARCH_S, step_s)(), step_s
            ),
            goal,
        )
        job = problem.by_solve_ivp(method, tolerance, DURATION_S, step_s)
        peers.append((f"`solve_ivp`, {method}, tolerance {tolerance:.0e}", job, 300))
    rows = []
    for name, job, target in peers:
        peer_s = _best_s(job, 2)
        rows.append(
            Row(
                f"ideal floater, linear, 30 min of SS3, velocity error {goal:.0e}",
                f"{1000 * ours_s:.2f} ms: {peer_s / ours_s:.0f} times faster",
                f"{name}: {peer_s:.2f} s",
                f"{target} times",
                peer_s / ours_s >= target,
            )
        )
    return rows
