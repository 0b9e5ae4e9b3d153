"""The real-time loop beside `cyclictest` (Debian's rt-tests), and how soon it starts."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.table import Row
from emulator.bench.client import Client, RunUnreachable

COMMAND = [sys.executable, "-m", "emulator"]
PRIORITY = 80
SECONDS = 4
ROUNDS = 6
RATES_HZ = (20000, 10000, 5000, 2000)
_HISTOGRAM_US = 50000


class Punctuality(NamedTuple):
    p99_us: float
    missed_share: float


def _cyclictest(rate_hz: int) -> Punctuality:
    period_us = round(1e6 / rate_hz)
    options = [f"-p{PRIORITY}", f"-i{period_us}", f"-D{SECONDS}", f"-h{_HISTOGRAM_US}"]
    # By default it also keeps the CPU out of its sleep states, which our loop does not.
    command = ["cyclictest", "-q", "-m", "--default-system", *options]
    printed = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    late_us, counts = np.loadtxt(printed.splitlines(), unpack=True)
    missed = counts @ (late_us // period_us)
    p99_us = late_us[np.searchsorted(np.cumsum(counts), 0.99 * counts.sum())]
    return Punctuality(float(p99_us), float(missed / (missed + counts.sum())))


@contextmanager
def _running(*options: object) -> Iterator[tuple["subprocess.Popen[bytes]", Path]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        words = [*COMMAND, "run", "--sea=SS3", "--out", folder, "--json", *map(str, options)]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            yield process, folder


def _attach(process: "subprocess.Popen[bytes]", folder: Path) -> Client:
    while process.poll() is None:
        try:
            return Client(folder)
        except RunUnreachable:
            time.sleep(0.02)
    raise RuntimeError("the run ended before it could be reached")


@contextmanager
def _panel(folder: Path) -> Iterator[None]:
    display = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}
    words = [*COMMAND, "panel", folder]
    with subprocess.Popen(words, env=os.environ | display, stderr=subprocess.DEVNULL) as panel:
        yield
        if panel.poll() is not None:
            raise RuntimeError("the panel did not stay open")
        panel.terminate()


def _ours(rate_hz: int, *, panel: bool = False) -> dict[str, Any]:
    settings = (f"--set=loop.rate_hz={rate_hz}", f"--set=loop.priority={PRIORITY}")
    with _running("--duration", SECONDS * (1 + 2 * panel), *settings) as (process, folder):
        _attach(process, folder)
        with _panel(folder) if panel else nullcontext():
            run = json.loads(process.communicate()[0])
    return run | {"missed_share": run["missed_cycles"] / (run["missed_cycles"] + run["cycles"])}


def _lateness() -> Iterator[Row]:
    """Each side's best of rounds that take turns: a shared host stalls in bursts of seconds."""
    rounds = [(_cyclictest(1000), _ours(1000), _ours(1000, panel=True)) for _ in range(ROUNDS)]
    peer_us = min(peer.p99_us for peer, _, _ in rounds)
    for column, what in ((1, "recorder running"), (2, "with the panel open too")):
        ours_us = min(runs[column]["lateness_p99_us"] for runs in rounds)
        yield Row(
            f"wake-up lateness at 1 kHz, p99, {what}",
            f"{ours_us:.0f} µs, {ours_us / peer_us:.2f} times",
            f"`cyclictest`: {peer_us:.0f} µs",
            "1.5 times or less",
            ours_us <= 1.5 * peer_us,
        )
    work_us = min(run["compute_p99_us"] for _, run, _ in rounds)
    typical_us = min(run["compute_p50_us"] for _, run, _ in rounds)
    ours = f"{work_us:.0f} µs (median {typical_us:.0f})"
    yield Row(
        "a cycle's own work, p99", ours, "the period: 1000 µs", "50 µs or less", work_us <= 50
    )


def _highest_rate() -> Row:
    for rate_hz in RATES_HZ:
        rounds = [(_cyclictest(rate_hz).missed_share, _ours(rate_hz)) for _ in range(ROUNDS)]
        peer = min(missed for missed, _ in rounds)
        ours = min(run["missed_share"] if run["state"] == "finished" else 1 for _, run in rounds)
        if ours <= peer + 0.01:
            break
    return Row(
        "highest loop rate that misses at most 1 % more cycles than `cyclictest`",
        f"{rate_hz / 1000:g} kHz, {ours:.2%} missed",
        f"`cyclictest`: {peer:.2%}; the published bench ran at 100 Hz",
        "10 kHz",
        rate_hz >= 10000 and ours <= peer + 0.01,
    )


def _fast(duration_s: float) -> tuple[float, float]:
    """The whole command's time, and its peak memory in MB."""
    began_s = time.perf_counter()
    with _running("--fast", "--duration", duration_s) as (process, _):
        usage = os.wait4(process.pid, 0)[2]
        return time.perf_counter() - began_s, usage.ru_maxrss / 1024


def _virtual_clock() -> Iterator[Row]:
    _fast(2)  # compiles
    (short_s, short_mb), (long_s, long_mb) = _fast(480), _fast(4800)
    yield Row(
        "`run --fast` at 1 kHz, recorded; 80 min, launch included",
        f"{4800 / long_s:.0f} times real time",
        "real time",
        "100 times",
        4800 / long_s >= 100,
    )
    yield Row(
        "time and memory for a run ten times as long",
        f"{long_s / short_s:.1f} times, {long_mb:.0f} MB",
        f"8 min: {short_s:.1f} s, {short_mb:.0f} MB",
        "10 times, and flat",
        long_s <= 10 * short_s and long_mb <= 1.1 * short_mb,
    )


def _seconds(command: list[str]) -> float:
    began_s = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began_s


def _first_cycle_s() -> float:
    began_s = time.perf_counter()
    with _running("--duration", 2) as (process, folder):
        _attach(process, folder)  # a run answers only once its loop turns
        elapsed_s = time.perf_counter() - began_s
        process.communicate()
    return elapsed_s


def _launch() -> Iterator[Row]:
    python_s = median(_seconds([sys.executable, "-c", ""]) for _ in range(7))
    help_s = median(_seconds([*COMMAND, "--help"]) for _ in range(7))
    peer = f"Python alone: {python_s:.2f} s"
    yield Row("`--help`", f"{help_s:.2f} s", peer, "0.3 s", help_s <= 0.3)
    numba_s = median(_seconds([sys.executable, "-c", "import numba"]) for _ in range(ROUNDS))
    first_s = median(_first_cycle_s() for _ in range(ROUNDS))
    peer = f"`import numba`: {numba_s:.2f} s"
    yield Row(
        "launch to first cycle, kernels cached", f"{first_s:.1f} s", peer, "3 s", first_s <= 3
    )


def measure() -> list[Row]:
    rows = [*_virtual_clock(), *_launch()]
    if not shutil.which("cyclictest"):
        return [Row("loop timing", "not measured", "install rt-tests", "", False), *rows]
    try:
        return [*_lateness(), _highest_rate(), *rows]
    except subprocess.CalledProcessError:
        return [Row("loop timing", "not measured", "needs real-time priority", "", False), *rows]
