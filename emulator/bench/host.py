"""How punctually this computer can wake a loop, and what would help."""

import json
import os
import platform
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

from emulator.bench.realtime import Metronome, become_real_time

#: A host is good if it wakes within this share of a period 99 times in 100, and misses fewer
#: cycles than the first share; it is poor if it misses more than the second.
GOOD_LATENESS = 0.25
GOOD_MISSED, POOR_MISSED = 0.005, 0.05


@dataclass(frozen=True)
class HostTiming:
    rate_hz: float
    lateness_p50_us: float
    lateness_p99_us: float
    lateness_max_us: float
    missed_share: float
    #: "good", "usable" or "poor", for this loop rate.
    verdict: str
    advice: list[str]

    def lines(self) -> list[str]:
        return [
            f"Host timing at {self.rate_hz:g} Hz: {self.verdict}. Wakes {self.lateness_p50_us:.0f} "
            f"µs late at the median, {self.lateness_p99_us:.0f} at p99, "
            f"{self.lateness_max_us:.0f} at worst; {self.missed_share:.1%} of cycles missed",
            *(f"  advice: {advice}" for advice in self.advice),
        ]


def verdict(rate_hz: float, lateness_p99_s: float, missed_share: float) -> str:
    if missed_share > POOR_MISSED:
        return "poor"
    punctual = lateness_p99_s * rate_hz <= GOOD_LATENESS and missed_share <= GOOD_MISSED
    return "good" if punctual else "usable"


def measure_host(
    rate_hz: float, priority: int, cpu: int | None, seconds: float = 1.0
) -> HostTiming:
    """Run an empty loop as a real one would be run, in a process of its own."""
    arguments = json.dumps([rate_hz, priority, cpu, seconds])
    command = [sys.executable, "-P", "-m", "emulator.bench.host", arguments]
    path = {"PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.run(command, capture_output=True, check=True, env=os.environ | path)
    return HostTiming(**json.loads(printed.stdout))


def _measure_here(rate_hz: float, priority: int, cpu: int | None, seconds: float) -> HostTiming:
    advice = become_real_time(priority, cpu)
    metronome = Metronome(rate_hz)
    wakes = [metronome.wait() for _ in range(max(round(seconds * rate_hz), 20))]
    late_s, missed = sorted(wake[1] for wake in wakes), sum(wake[2] for wake in wakes)
    median_s, p99_s = late_s[len(late_s) // 2], late_s[int(0.99 * len(late_s))]
    share = missed / (missed + len(wakes))
    found = verdict(rate_hz, p99_s, share)
    if found != "good":
        if "PREEMPT_RT" not in platform.version():
            advice.append("boot a real-time (PREEMPT_RT) kernel, on a real machine")
        isolated = Path("/sys/devices/system/cpu/isolated")
        if cpu is None or not (isolated.exists() and isolated.read_text().strip()):
            advice.append("isolate a core (isolcpus= on the kernel's command line) for loop.cpu")
        advice.append("close other programs, or lower loop.rate_hz")
    return HostTiming(rate_hz, 1e6 * median_s, 1e6 * p99_s, 1e6 * late_s[-1], share, found, advice)


if __name__ == "__main__":
    print(json.dumps(asdict(_measure_here(*json.loads(sys.argv[1])))))
