"""Puts each fault into a running rig, and takes what happened from the plant and the record.

`python -m benchmarks.fault_matrix` prints the table of docs/safety.md.
"""

import math
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.fault_cases import CASES, CLOCK, Case
from emulator.bench.client import Client, RunUnreachable
from emulator.bench.clocks import RealTime
from emulator.bench.extension import Extension
from emulator.bench.run import run_bench
from emulator.config.rig import Rig, load_rig
from emulator.config.toml_file import toml_text
from emulator.jit import Struct
from emulator.recording.reader import Run, open_run
from emulator.virtual.harness import ZERO_TORQUE_SHARE
from emulator.virtual.rig import VirtualRig
from emulator.virtual.served import ServedRig

SEA, DURATION_S = "regular:h=2,t=6", 8.0
#: Bench times of the fault. On the virtual clock the shaft is then near its highest speed.
CLOCK_FAULT_S, BUS_FAULT_S = 2.3, 1.0
#: Longer than any served fault lasts, so that a restart would show.
AFTERMATH_S = 1.3


class Result(NamedTuple):
    run: Run
    #: The bench time of the fault, or of the trip where the fault is there from the start.
    fault_s: float
    #: From then until both machines are under 1 % of rated torque for good.
    zero_torque_s: float
    peak_speed_rad_s: float
    #: How often each drive was started.
    starts: float


def try_on_clock(case: Case, folder: Path, mode: str = "torque") -> Result:
    changes = {"loop.ramp_s": 1.0, "loop.mode": mode, **case.changes}
    rig = load_rig("reference").changed(changes)
    bench = _Faulty(rig, case)
    with mock.patch("emulator.virtual.rig.VirtualRig", return_value=bench):
        result = run_bench(rig, SEA, DURATION_S, folder, fast=True, extensions=[_Law(bench, case)])
    trip = result.summary["trip"]
    fault_s = CLOCK_FAULT_S if case.fault or not trip else trip["time_s"]
    zero_torque_s = bench.pulled_s - bench.started_s + 1 / rig.loop.rate_hz - fault_s
    peak = float(bench.plant.state["peak_speed_rad_s"])
    return Result(open_run(folder), fault_s, zero_torque_s, peak, bench.starts)


class _Faulty(VirtualRig):
    def __init__(self, rig: Rig, case: Case) -> None:
        super().__init__(rig)
        self._fault, self._enabled = case.fault, False
        self._least_nm = (ZERO_TORQUE_SHARE * self.plant.sides["rated_torque"]).tolist()
        self.started_s, self.pulled_s, self.now_s, self.starts = math.inf, 0.0, 0.0, 0

    @property
    def faulty(self) -> bool:
        return self.now_s - self.started_s > CLOCK_FAULT_S - 1e-9

    def read(self, now_s: float) -> None:
        super().read(now_s)
        self.now_s = now_s
        torques_nm = self.plant.sides["torque_nm"].tolist()
        if any(abs(nm) > least for nm, least in zip(torques_nm, self._least_nm, strict=True)):
            self.pulled_s = now_s
        if self.faulty and callable(self._fault):
            self._fault(self)

    def write(self, command: Struct) -> None:
        enable = bool(command["enable"][0])
        self.starts, self._enabled = self.starts + (enable and not self._enabled), enable
        if command["run_permit"][0]:
            self.started_s = min(self.started_s, self.now_s)
        super().write(command)


class _Law(Extension):
    def __init__(self, bench: _Faulty, case: Case) -> None:
        self._bench, self._raises = bench, case.cause == "pto_law"

    def step(self, exchange: np.void) -> None:
        if self._raises and self._bench.faulty:
            raise ZeroDivisionError("division by zero")


def try_on_bus(case: Case, folder: Path) -> Result:
    # With stale_s over the buses' time-out, a dead link has one name.
    changes = {"calibration": None, "loop.ramp_s": 1.0, "limits.stale_s": 0.2, **case.changes}
    with ServedRig(load_rig(case.rig).changed(changes)) as served:
        disturb = _kill_supervisor if case.fault == "kill supervisor" else _disturb
        fault_s, then_s = disturb(served, str(case.fault), folder)
        time.sleep(max(then_s + AFTERMATH_S - time.monotonic(), 0.0))
        truth = served.truth()
    zero_torque_s = math.inf if truth.powered else (truth.zero_torque_s or math.inf) - then_s
    return Result(
        open_run(folder), fault_s, zero_torque_s, truth.peak_speed_rad_s, truth.starts / 2
    )


def _disturb(served: ServedRig, fault: str, folder: Path) -> tuple[float, float]:
    """Returns the time of the fault on the bench's clock, and on time.monotonic()."""
    clock, times = RealTime(), []

    def on_status(status: dict[str, Any]) -> None:
        if times or status["time_s"] < BUS_FAULT_S or status["state"] != "running":
            return
        times.extend([status["time_s"], time.monotonic()])
        if fault == "kill loop":
            clock.process.kill()
        elif fault == "freeze loop":
            clock.process.send_signal(signal.SIGSTOP)
            time.sleep(1.0)
            clock.process.send_signal(signal.SIGCONT)
        else:
            times[1] = served.inject(*fault.split(":"))

    with mock.patch("emulator.bench.run.RealTime", return_value=clock):
        result = run_bench(served.rig, SEA, DURATION_S, folder, on_status=on_status)
    if not times:
        raise RuntimeError(f"the run ended before its fault: {result.summary['trip']}")
    return times[0], times[1]


def _kill_supervisor(served: ServedRig, _fault: str, folder: Path) -> tuple[float, float]:
    file = folder.with_suffix(".toml")
    file.write_text(toml_text(served.rig.to_dict()), encoding="utf-8")
    options = ["--sea", SEA, "--duration", "60", "--out", str(folder), "--json"]
    words = [sys.executable, "-m", "emulator", "run", str(file), *options]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as supervisor:
        fault_s = 0.0
        try:
            while fault_s < BUS_FAULT_S and supervisor.poll() is None:
                time.sleep(0.05)
                with suppress(RunUnreachable):
                    fault_s = Client(folder).status()["time_s"]
        finally:
            supervisor.kill()
    then_s = time.monotonic()
    while served.truth().powered and time.monotonic() < then_s + 10:
        time.sleep(0.05)
    return fault_s, then_s


def stated_cells(case: Case) -> list[str]:
    """The cells of a row that are required, not measured."""
    return [case.name, case.rig, f"`{case.cause}`" if case.cause else "none", case.reaction]


def table() -> str:
    lines = ["| fault | rig | recorded cause | reaction | zero torque after | peak speed |"]
    lines.append("|---" * 6 + "|")
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            result = (try_on_clock if case.rig == CLOCK else try_on_bus)(case, Path(folder, "run"))
        taken = f"{1000 * result.zero_torque_s:.0f} ms" + ("" if case.fault else " †")
        peak = f"{result.peak_speed_rad_s * 30 / math.pi:.0f} rpm"
        cells = [*stated_cells(case), "runs on" if case.reaction == "none" else taken, peak]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
