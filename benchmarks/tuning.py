"""The constrained design for the bundled hinged float, against SciPy's general optimiser."""

import math
import statistics
import timeit
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from benchmarks.table import Row
from emulator.config.rig import Rig, load_rig
from emulator.control.tuning.limits import StdLimits
from emulator.control.tuning.matching import Design, LinearLoop, match
from emulator.control.tuning.spectrum import force_spectrum
from emulator.hydro.floater import load_floater
from emulator.waves.sea import parse_sea

TARGET_MS, REPEATS = 10.0, 50


def _median_ms(work: Callable[[], object]) -> float:
    return 1e3 * statistics.median(timeit.repeat(work, number=1, repeat=REPEATS))


def _halving(rig: Rig, name: str) -> Row:
    """Both start from the fitted floater and the sea, and work out the force's spectrum."""
    floater, sea = load_floater(rig), parse_sea(name, rig)
    mass_kg, period_s = rig.need("drivetrain").equivalent_mass_kg, rig.sea_states[name].tp_s

    def ours(limits: StdLimits | None) -> Design:
        return match(
            floater, sea, "reactive", drivetrain_mass_kg=mass_kg, period_s=period_s, limits=limits
        )

    free = ours(None)
    half = StdLimits(velocity_m_s=free.predicted.velocity_std_m_s / 2)

    def peer() -> float:
        loop = LinearLoop(floater, mass_kg, force_spectrum(floater, sea))

        def room(alpha: np.ndarray) -> float:
            found = loop.performance(
                (1 + alpha[0]) * free.damping_n_s_per_m, free.stiffness_n_per_m
            )
            return 1 - found.velocity_std_m_s / half.velocity_m_s

        best = minimize(
            lambda alpha: alpha @ alpha,
            [0.0],
            method="SLSQP",
            bounds=[(-1, math.inf)],
            constraints={"type": "ineq", "fun": room},
        )
        return float(best.x[0])

    alpha, peer_alpha = ours(half).alpha, peer()
    ours_ms, peer_ms = _median_ms(lambda: ours(half)), _median_ms(peer)
    return Row(
        f"constrained design that halves the velocity, wavestar {name}; median of {REPEATS}",
        f"{ours_ms:.1f} ms, α = {alpha:.3f}",
        f"scipy.optimize SLSQP on the same spectra: {peer_ms:.1f} ms, α = {peer_alpha:.3f}",
        f"under {TARGET_MS:g} ms",
        ours_ms < TARGET_MS and math.isclose(alpha, peer_alpha, rel_tol=1e-3),
    )


def measure() -> list[Row]:
    rig = load_rig("wavestar")
    return [_halving(rig, name) for name in rig.sea_states]
