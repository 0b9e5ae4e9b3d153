"""Long campaigns against short ones: memory, time, the report, and a real-time run's flatness.

At full size this takes over an hour and 3 GB of disk. For a smaller one, give the sizes:
`python -m benchmarks.endurance LONG_HOURS SHORT_HOURS REAL_TIME_SECONDS`.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.table import Row, markdown

_PLAN = """
repeats = {rounds}
new_waves = true
[[steps]]
sea = ["SS2", "SS3", "SS4"]
duration = {step_s}
[recording]
rate_hz = 50
[fatigue]
slope = 5
reference_range = 100
reference_cycles = 2e6
"""


class _Used(NamedTuple):
    result: dict[str, Any]
    wall_s: float
    peak_mb: float
    #: Of the command and its children together, once a second.
    trace_mb: list[float]


def _resident_mb(pid: int) -> float:
    total = 0.0
    with suppress(OSError):  # it may end meanwhile
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        total = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        total += sum(_resident_mb(int(child)) for child in children)
    return total


def _command(*arguments: object) -> _Used:
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        words = [sys.executable, "-m", "emulator", *map(str, arguments), "--json"]
        trace: list[float] = []
        start_s = time.perf_counter()
        process = subprocess.Popen(words, stdout=out, stderr=err)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if time.perf_counter() - start_s >= len(trace):
                trace.append(_resident_mb(process.pid))
            time.sleep(0.1)
        wall_s = time.perf_counter() - start_s
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise RuntimeError(f"{' '.join(words)} failed:\n{err.read().decode()[-2000:]}")
        return _Used(json.load(out), wall_s, ended[2].ru_maxrss * 1024 / 1e6, trace)


def _campaign(folder: Path, hours: float) -> tuple[_Used, _Used]:
    """The campaign, which ends with a report, and a second report by itself."""
    rounds = max(round(hours), 1)
    plan, run = folder / "plan.toml", folder / "campaign"
    plan.write_text(_PLAN.format(rounds=rounds, step_s=hours * 3600 / rounds / 3))
    used = _command("campaign", plan, "--fast", "--out", run), _command("report", run)
    shutil.rmtree(run)
    return used


def _virtual_clock(folder: Path, long_h: float, short_h: float) -> list[Row]:
    _campaign(folder, 0.02)  # compiling would count as memory and time
    (short, _), (long, report) = _campaign(folder, short_h), _campaign(folder, long_h)
    return [
        Row(
            f"Peak memory of a {long_h:g} h campaign on the virtual clock",
            f"{long.peak_mb:.0f} MB",
            f"{short.peak_mb:.0f} MB for {short_h:g} h",
            "within 10 %",
            long.peak_mb <= 1.1 * short.peak_mb and long.result["passed"],
        ),
        Row(
            "Its time per hour played",
            f"{long.wall_s / long_h:.1f} s",
            f"{short.wall_s / short_h:.1f} s for {short_h:g} h",
            "within 20 %",
            long.wall_s / long_h <= 1.2 * short.wall_s / short_h,
        ),
        Row(
            "Its report",
            f"{report.wall_s:.0f} s, {report.peak_mb:.0f} MB",
            "",
            "under 60 s and 1 GB",
            report.wall_s < 60 and report.peak_mb < 1000,
        ),
    ]


def _real_time(folder: Path, duration_s: float) -> list[Row]:
    used = _command("run", "--sea=SS3", "--duration", duration_s, "--out", folder / "real-time")
    quarter = max(len(used.trace_mb) // 4, 1)
    early_mb, late_mb = max(used.trace_mb[quarter : 2 * quarter]), max(used.trace_mb[-quarter:])
    dropped = used.result["dropped_samples"]
    return [
        Row(
            f"Memory of both processes, in the last quarter of {duration_s:g} s of real time",
            f"{late_mb:.0f} MB",
            f"{early_mb:.0f} MB in the second",
            "within 2 %",
            late_mb <= 1.02 * early_mb,
        ),
        Row(
            "Samples that it dropped", f"{dropped} of {used.result['cycles']}", "", "0", not dropped
        ),
    ]


def measure(long_h: float = 72, short_h: float = 7, real_time_s: float = 1800) -> list[Row]:
    """A size of zero leaves that part out."""
    with tempfile.TemporaryDirectory() as name:
        rows = _virtual_clock(Path(name), long_h, short_h) if long_h else []
        return rows + (_real_time(Path(name), real_time_s) if real_time_s else [])


if __name__ == "__main__":
    print(markdown(measure(*map(float, sys.argv[1:]))))
