"""The outcome of sizing in words and tables, for the terminal and the report alike."""

import numpy as np

from emulator.analysis.report import MISSING, number, percent
from emulator.analysis.sizing.candidates import Candidate, best
from emulator.analysis.sizing.cases import all_loads
from emulator.analysis.sizing.checks import (
    ALTERNATING_SHARE,
    Check,
    failed,
    playing_inertia,
    tightest,
)
from emulator.analysis.sizing.design import Side
from emulator.analysis.sizing.result import Sizing

Rows = list[list[str]]


def basis(sizing: Sizing) -> list[str]:
    """The scale, and what was simulated."""
    seeds = max(len(group) for group in sizing.seas.values()) // len(sizing.settings)
    minutes = max(outcome.case.duration_s for outcome in sizing.outcomes) / 60
    return [
        f"Froude factor {sizing.scaling.froude_factor:.6g} ({sizing.factor_origin}). Required "
        f"inertia: {sizing.emulator.required_inertia_kg_m2:.5g} kg·m² on the emulator side, "
        f"{sizing.pto.required_inertia_kg_m2:.5g} kg·m² on the PTO side.",
        f"Parts take the worst of {seeds} seed{'s' * (seeds > 1)} × {minutes:.3g} min at full "
        f"scale, plus a margin of {percent(sizing.margin)}. Longer runs meet greater peaks: "
        "give --duration to size for them.",
    ]


def verdict(sizing: Sizing) -> list[str]:
    """What fits or does not, what binds, and what would help."""
    lines = [str(search) for search in sizing.searches]
    machine, mode = sizing.emulator.machine.name, sizing.bench.loop.mode
    if not sizing.fits:
        opening = f"Nothing fits. The nearest is {machine} in {mode} mode."
        if not sizing.searches and all("PTO" in check.name for check in failed(sizing.checks)):
            opening = f"The PTO does not fit; as the emulator, {machine} in {mode} mode would do."
        lines.append(f"{opening} With the margin:")
        lines += [f"{_sentence(check)}; {check.remedy}." for check in failed(sizing.checks)]
        lines += sizing.advice
    elif not sizing.searches:
        lines.append(f"Recommended: {machine} in {mode} mode.")
        other = next(name for name in sizing.candidates if name != mode)
        choice = best(sizing.candidates[other])
        lines.append(
            f"In {other} mode, {choice.machine.name} would do."
            if choice.passed
            else f"In {other} mode no machine fits: for {choice.machine.name}, the nearest, "
            f"{tightest(choice.checks)}."
        )
    if sizing.existing and not sizing.searches:
        lines.append(_existing_verdict(sizing))
    return lines


def _existing_verdict(sizing: Sizing) -> str:
    mode, real = sizing.rig.loop.mode, sizing.rig.need("emulator").inertia_kg_m2
    start = f"The rig file's own bench, in {mode} mode and with the margin,"
    if failures := failed(sizing.existing):
        more = f"; and {len(failures) - 3} more in the report" if len(failures) > 3 else ""
        return f"{start} does not fit: {'; '.join(map(str, failures[:3]))}{more}."
    missing = playing_inertia(mode, real, sizing.emulator.required_inertia_kg_m2) - real
    flywheel = f" once {number(missing, 3)} kg·m² of flywheel is added" if missing else ""
    nearest = tightest(check for check in sizing.existing if check.unit != "kg·m²")
    return f"{start} fits{flywheel}. Nearest its limit, {nearest}."


def _sentence(check: Check) -> str:
    text = str(check)
    return text[0].upper() + text[1:]


def sea_rows(sizing: Sizing) -> Rows:
    """The emulator machine's loads, with the spread of the seeds' peaks."""
    rows = [
        [
            *("sea", "PTO setting", "peak N·m", "seeds: mean ± sd", "RMS N·m", "peak rpm"),
            *("peak kW", "dump kW", "PTO at limit"),
        ]
    ]
    for name, group in sizing.seas.items():
        for setting, figures in sizing.sea_figures(group)["settings"].items():
            spread = MISSING
            if figures["peak_torque_std_nm"] is not None:
                mean_nm, std_nm = figures["peak_torque_mean_nm"], figures["peak_torque_std_nm"]
                spread = f"{number(mean_nm, 3)} ± {number(std_nm, 2)}"
            rows.append(
                [
                    *(name, setting, number(figures["peak_torque_nm"]), spread),
                    number(figures["rms_torque_nm"]),
                    number(figures["peak_speed_rpm"]),
                    *(number(figures[key] / 1e3, 3) for key in ("peak_power_w", "dump_peak_w")),
                    percent(figures["pto"]["saturated_share"], 2),
                ]
            )
    return rows if len(sizing.settings) > 1 else [[row[0], *row[2:]] for row in rows]


def part_rows(sizing: Sizing) -> Rows:
    """The shopping list."""
    bus, flow = sizing.bench.need("dc_bus"), sizing.flow
    range_nm = sizing.bench.need("sensors").torque_range_nm
    least_nm, most_nm = all_loads(sizing.outcomes).shaft_torque_range_nm(sizing.scaling)
    common_kwh, separate_kwh = np.array([flow.grid_mean_w, flow.grid_mean_separate_w]) * 24 / 1e3
    return [
        *_side_rows("emulator", sizing.emulator),
        *_side_rows("PTO", sizing.pto),
        [
            "transducer",
            f"{range_nm:g} N·m, good for {ALTERNATING_SHARE * range_nm:g} N·m peak to peak; "
            f"the shaft carries {number(least_nm, 3)} to {number(most_nm, 3)} N·m",
        ],
        [
            "dump resistor",
            f"{bus.dump_resistance_ohm:g} Ω or less, {bus.dump_rated_power_w / 1e3:g} kW "
            f"continuous; at {bus.chopper_on_v:g} V it draws "
            f"{number(bus.chopper_on_v**2 / bus.dump_resistance_ohm / 1e3, 3)} kW",
        ],
        [
            "dump duty",
            f"peak {number(flow.peak_surplus_w / 1e3, 3)} kW, mean "
            f"{number(flow.dump_mean_w / 1e3, 3)} kW, worst pulse "
            f"{number(flow.dump_pulse_j / 1e3, 3)} kJ",
        ],
        [
            "grid energy",
            f"{number(common_kwh, 3)} kWh a day in the heaviest sea; "
            f"{number(separate_kwh, 3)} kWh without the common DC bus",
        ],
    ]


def _side_rows(name: str, side: Side) -> Rows:
    machine, disc = side.machine, side.flywheel
    inertia = "rotor" if side.fittings_inertia_kg_m2 else "whole side"
    typical = " (typical)" if machine.typical_inertia else ""
    flywheel = "none to add"
    if disc:
        flywheel = (
            f"{number(disc.inertia_kg_m2, 3)} kg·m²: a steel disc of "
            f"Ø{number(1e3 * disc.diameter_m, 3)} × {number(1e3 * disc.thickness_m, 2)} mm, "
            f"{number(disc.mass_kg, 3)} kg (first estimate)"
        )
    return [
        [
            f"{name} machine",
            f"{machine.name}: {machine.rated_torque_nm:g} N·m, {machine.rated_speed_rpm:g} rpm, "
            f"{inertia} {machine.rotor_inertia_kg_m2:g} kg·m²{typical}",
        ],
        [
            f"{name} drive",
            f"{side.drive}, for the machine's peak of "
            f"{number(side.drive.machine_peak_power_w / 1e3, 3)} kW",
        ],
        [f"{name} flywheel", flywheel],
    ]


def check_rows(checks: list[Check]) -> Rows:
    return [["check", "load", "limit", "unit", "used", ""]] + [
        [
            *(check.name, number(check.value), number(check.limit), check.unit),
            *(percent(check.share), "pass" if check.passed else "FAIL"),
        ]
        for check in checks
    ]


def candidate_rows(candidates: list[Candidate]) -> Rows:
    """The share of each limit that each machine would use, margin included."""
    choice = best(candidates)
    names = [check.name.removeprefix("emulator ") for check in choice.checks]
    rows = [["machine", "rotor kg·m²", *names, "verdict"]]
    for candidate in candidates:
        machine = candidate.machine
        reasons = ", ".join(c.name.removeprefix("emulator ") for c in failed(candidate.checks))
        passed = "pass: recommended" if candidate is choice else "pass"
        rows.append(
            [
                machine.name,
                f"{machine.rotor_inertia_kg_m2:g}{' (typical)' * machine.typical_inertia}",
                *(f"{100 * check.share:.0f} %" for check in candidate.checks),
                f"fail: {reasons}" if reasons else passed,
            ]
        )
    return rows
