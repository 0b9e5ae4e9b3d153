"""Six sea states × 10 seeds × 30 minutes, against SciPy's linear simulator on the same cases."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy.signal import lsim

from benchmarks.table import Row
from emulator.analysis.sizing.study import size_bench
from emulator.config.rig import Rig, load_rig
from emulator.hydro.floater import load_floater
from emulator.waves.sea import parse_sea

SEEDS, DURATION_S, TARGET_S = 10, 1800.0, 10.0


def _lsim_s(rig: Rig) -> float:
    """One case, with no PTO limit and no analysis, in steps of 0.1 s."""
    floater = load_floater(rig)
    a, b, c = floater.radiation.state_space()
    mass_kg = floater.total_mass_kg + rig.need("drivetrain").equivalent_mass_kg
    system = np.zeros((len(a) + 2, len(a) + 2))
    system[0, 1] = 1.0
    forces = [floater.stiffness_n_per_m, rig.pto_control.damping_n_s_per_m, *np.ravel(c)]
    system[1] = -np.array(forces) / mass_kg
    system[2:, 1], system[2:, 2:] = np.ravel(b), a
    pushed = np.eye(len(system))[:, [1]]
    series = floater.excitation(parse_sea("SS6", rig), DURATION_S)
    time_s = np.arange(0, DURATION_S, 0.1)
    force_n = np.interp(time_s, series.dt_s * np.arange(len(series.force_n)), series.force_n)
    start = time.perf_counter()
    lsim((system, pushed / mass_kg, pushed.T, [[0.0]]), force_n, time_s)
    return time.perf_counter() - start


def measure() -> list[Row]:
    rig = load_rig("reference")
    size_bench(rig, seeds=1, duration_s=10.0)  # compiles the kernels
    start = time.perf_counter()
    cases = len(size_bench(rig, seeds=SEEDS, duration_s=DURATION_S).outcomes)
    study_s = time.perf_counter() - start
    peer_s = cases * min(_lsim_s(rig) for _ in range(3))

    with tempfile.TemporaryDirectory() as folder:
        options = ["--seeds", str(SEEDS), "--duration", str(DURATION_S), "--out", folder]
        start = time.perf_counter()
        command = [sys.executable, "-m", "emulator", "size", *options]
        subprocess.run(command, check=True, capture_output=True)
        command_s = time.perf_counter() - start
    return [
        Row(
            f"sizing, {cases} cases of 30 min on {os.cpu_count()} cores: {what}",
            f"{seconds:.1f} s, {seconds / peer_s:.2f} × the peer",
            f"scipy.signal.lsim, the linear motions alone: {cases} × one case = {peer_s:.1f} s",
            f"under {TARGET_S:g} s",
            seconds < TARGET_S,
        )
        for what, seconds in (("the study", study_s), ("launch to finished report", command_s))
    ]
