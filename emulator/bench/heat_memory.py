"""Carries the thermal models from one run to the next: a reset does not cool a resistor."""

import json
import math
import time
from contextlib import suppress
from pathlib import Path

from emulator.bench.runtime import bench_file
from emulator.config.rig import Rig
from emulator.jit import Record

#: Each model's field in the GUARD, and that of its time constant.
_MODELS = {
    "dump_heat": "dump_time_s",
    "emulator_heat": "emulator_thermal_s",
    "pto_heat": "pto_thermal_s",
}


class HeatMemory:
    """A bench is known by its buses' addresses. The rig inside the loop always starts cold."""

    def __init__(self, rig: Rig, guard: Record) -> None:
        self._guard = guard
        self._path: Path | None = None
        if rig.hardware is not None:
            self._path = bench_file("\n".join(sorted(b.place for b in rig.hardware.buses.values())))

    def recall(self) -> None:
        """Start from the last run's heat, less what has cooled since."""
        if self._path is not None and self._path.exists():
            kept = json.loads(self._path.read_bytes())
            rested_s = max(time.monotonic() - kept["monotonic_s"], 0.0)
            for heat, time_constant in _MODELS.items():
                self._guard[heat] = kept[heat] * math.exp(-rested_s / self._guard[time_constant])

    def keep(self) -> None:
        if self._path is not None:
            heats = {heat: float(self._guard[heat]) for heat in _MODELS}
            with suppress(OSError):  # no reason to end a run
                draft = self._path.with_suffix(".draft")
                draft.write_text(json.dumps(heats | {"monotonic_s": time.monotonic()}))
                draft.replace(self._path)
