"""`check`: whether a rig may run, and how well, found without commanding any torque."""

import math
from contextlib import closing
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from emulator.analysis.sizing.headroom import Headroom
from emulator.bench.host import HostTiming, measure_host
from emulator.bench.preparation import Preparation, Step, prepare
from emulator.bench.realtime import require_linux
from emulator.config.rig import Rig
from emulator.control.controller import required_inertia
from emulator.control.stability import Margins
from emulator.scaling import Scaling
from emulator.waves.sea import parse_sea

if TYPE_CHECKING:
    from emulator.hardware.probe import Probe

CHECKED_DURATION_S = 480.0


@dataclass
class Check:
    """What `check_rig` found. The rig may run only if `refusals` is empty."""

    rig: str
    mode: str
    calibrated: bool
    froude_factor: float
    required_inertia_kg_m2: float
    emulator_inertia_kg_m2: float
    follow_bandwidth_rad_s: float | None
    stable: bool
    refusals: list[str]
    warnings: list[str]
    margins: Margins | None = None
    headroom: dict[str, Headroom] = field(default_factory=dict)
    hardware: "Probe | None" = None
    host: HostTiming | None = None

    @property
    def passed(self) -> bool:
        return not self.refusals

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "passed": self.passed,
            "margins": self.margins and asdict(self.margins),
            "headroom": {sea: found.to_dict() for sea, found in self.headroom.items()},
            "hardware": self.hardware and self.hardware.to_dict(),
            "host": self.host and asdict(self.host),
        }

    def lines(self) -> list[str]:
        source = "measured" if self.calibrated else "from the data sheets"
        lines = [
            f"{self.rig}: {self.mode} mode, Froude factor {self.froude_factor:.6g}",
            f"Emulator-side inertia: {self.emulator_inertia_kg_m2:.5g} kg·m² ({source}); the "
            f"device requires {self.required_inertia_kg_m2:.5g}",
        ]
        if self.margins:
            lines += _margin_lines(self.margins)
        if self.follow_bandwidth_rad_s and self.stable:
            lines.append(f"Follow-mode bandwidth: {self.follow_bandwidth_rad_s:g} rad/s")
        for sea, found in self.headroom.items():
            lines += [f"Headroom in {sea}:", *(f"  {line}" for line in found.lines())]
        lines += self.hardware.lines() if self.hardware else []
        lines += self.host.lines() if self.host else []
        lines += [f"warning: {warning}" for warning in self.warnings]
        return lines + ([f"REFUSED: {why}" for why in self.refusals] or ["The rig may run."])


def _margin_lines(margins: Margins) -> list[str]:
    def figure(value: float, unit: str) -> str:
        return f"{value:.3g}{unit}" if math.isfinite(value) else "unbounded"

    return [
        f"Stable. Margins: gain {figure(margins.gain_margin_db, ' dB')}, phase "
        f"{figure(margins.phase_margin_deg, '°')}, delay "
        f"{figure(1000 * margins.delay_margin_s, ' ms')}; least damping ratio "
        f"{margins.least_damping_ratio:.3g}, at {margins.least_damped_hz:.3g} Hz"
    ]


def check_rig(
    rig: Rig,
    sea: str | None = None,
    duration_s: float | None = None,
    *,
    timing: bool = True,
    reset: bool = False,
) -> Check:
    """Check stability, headroom in `sea` (or in each of the rig's own), the devices and the host.

    With `reset`, the drives' faults are cleared first; nothing is enabled.
    """
    steps = []
    for name in [sea] if sea else list(rig.sea_states) or ["calm"]:
        parsed = parse_sea(name, rig)
        series_s = getattr(parsed, "length_s", math.inf) / Scaling.from_rig(rig).time_ratio
        steps.append(Step(parsed.name, parsed, duration_s or min(CHECKED_DURATION_S, series_s)))
    ready = prepare(rig, steps)
    check = _from_preparation(ready)
    if rig.hardware is not None:
        require_linux()
        check.hardware = _probe(rig, reset)
        check.refusals += check.hardware.refusals
        check.refusals += filter(None, [ready.calibration_refusal(check.hardware.virtual)])
    if timing:
        require_linux()
        check.host = measure_host(rig.loop.rate_hz, rig.loop.priority, rig.loop.cpu)
    return check


def _from_preparation(ready: Preparation) -> Check:
    rig, stable = ready.rig, not ready.refusals
    return Check(
        rig=rig.name,
        mode=rig.loop.mode,
        calibrated=ready.calibration is not None,
        froude_factor=Scaling.from_rig(rig).froude_factor,
        required_inertia_kg_m2=required_inertia(rig, ready.floater),
        emulator_inertia_kg_m2=ready.assumed.emulator.inertia_kg_m2,
        follow_bandwidth_rad_s=ready.tuning.follow_bandwidth or None,
        stable=stable,
        refusals=list(ready.refusals),
        warnings=ready.warnings,
        margins=ready.analysis.margins(ready.tuning, rig.pto_control.gains) if stable else None,
        headroom=ready.headrooms,
    )


def _probe(rig: Rig, reset: bool) -> "Probe":
    from emulator.hardware.mixed import MixedRig
    from emulator.hardware.probe import probe_hardware

    if reset:
        with closing(MixedRig(rig)) as bench:
            bench.reset()
    return probe_hardware(rig)
