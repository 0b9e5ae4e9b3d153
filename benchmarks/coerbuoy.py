"""COERbuoy1: the benchmark against the clock, and the buoy on the virtual bench in real time."""

import tempfile
import time
from pathlib import Path

from benchmarks.table import Row
from emulator.bench.run import run_bench
from emulator.coerbuoy.benchmark import run_benchmark
from emulator.coerbuoy.controllers import linear_law
from emulator.config.rig import load_rig

BENCH_S = 30.0


def _benchmark() -> Row:
    run_benchmark(linear_law(), step_s=0.025)  # loads the kernels
    began_s = time.perf_counter()
    result = run_benchmark(linear_law())
    wall_s, simulated_s = time.perf_counter() - began_s, sum(r.duration_s for r in result.runs)
    return Row(
        "COERbuoy1 benchmark, 24 runs, linear law",
        f"{wall_s:.1f} s: {simulated_s / wall_s:.0f} × real time",
        f"{simulated_s:.0f} s simulated",
        "≥ 100 × real time",
        simulated_s / wall_s >= 100,
    )


def _bench() -> Row:
    rig = load_rig("coerbuoy1")
    with tempfile.TemporaryDirectory() as folder:
        result = run_bench(rig, "SS3", BENCH_S, Path(folder) / "run")
    summary, period_us = result.summary, 1e6 / rig.loop.rate_hz
    error, work_us = summary["speed_error"] or float("nan"), summary["compute_p99_us"]
    return Row(
        "COERbuoy1 on the virtual bench, in real time",
        f"p99 work {work_us:.0f} µs, {summary['missed_cycles']} of {summary['cycles']} cycles "
        f"missed, speed error {error:.2%}",
        f"a cycle of {period_us:.0f} µs",
        "within the cycle, and 1 %",
        result.state == "finished" and work_us < period_us and error < 0.01,
    )


def measure() -> list[Row]:
    return [_benchmark(), _bench()]
