"""The folder that sizing leaves: report, figures, JSON and rig file."""

import json
from pathlib import Path

from emulator.analysis.plotting import save_figure
from emulator.analysis.report import Report
from emulator.analysis.result_folder import check_free
from emulator.analysis.sizing import summary
from emulator.analysis.sizing.figures import plots
from emulator.analysis.sizing.flywheel import ALLOWED_STRESS_PA
from emulator.analysis.sizing.result import Sizing
from emulator.analysis.sizing.rig_file import rig_file_text

FILES = REPORT, RESULTS, RIG_FILE, FIGURES = "report.html", "sizing.json", "rig.toml", "figures"


def write_sizing(sizing: Sizing, folder: str | Path) -> dict[str, Path | None]:
    """Write everything, and give the paths. Where nothing fits there is no rig file."""
    folder = Path(folder)
    check_free(folder, FILES)
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    report = Report(f"Sizing: {sizing.rig.name}")
    _outcome(report, sizing)
    report.heading("Torque-speed envelopes")
    for name, figure, caption in plots(sizing):
        (folder / FIGURES / f"{name}.png").write_bytes(report.figure(figure, caption))
        figure.set_layout_engine("none")  # it is laid out now, and doing so is half the drawing
        save_figure(figure, folder / FIGURES / f"{name}.svg")
    _details(report, sizing)
    (folder / RESULTS).write_text(json.dumps(sizing.to_dict(), indent=1), encoding="utf-8")
    if sizing.fits:
        (folder / RIG_FILE).write_text(rig_file_text(sizing), encoding="utf-8")
    return {
        "report": report.write(folder / REPORT),
        "results": folder / RESULTS,
        "rig_file": folder / RIG_FILE if sizing.fits else None,
    }


def _outcome(report: Report, sizing: Sizing) -> None:
    for line in summary.verdict(sizing):
        (report.text if sizing.fits else report.warning)(line)
    for line in summary.basis(sizing):
        report.text(line)
    for warning in sizing.warnings:
        report.warning(warning)
    report.heading("Parts" if sizing.fits else "Parts of the nearest bench")
    report.table(summary.part_rows(sizing), header=False)
    report.table(
        summary.check_rows(sizing.checks), caption="Loads with margin, against these parts."
    )
    report.heading("Loads by sea state")
    report.table(
        summary.sea_rows(sizing),
        caption="The emulator machine at bench scale: the worst seed, with no margin.",
    )


def _details(report: Report, sizing: Sizing) -> None:
    report.heading("Flywheels")
    report.table(
        _flywheel_rows(sizing),
        caption=f"A first estimate: plain steel discs, with the stress at a small bore kept under "
        f"{ALLOWED_STRESS_PA / 1e6:g} MPa. Hub, fatigue, balance, critical speed and guard are "
        "still to be designed. Couplings and transducer have typical inertias.",
    )
    report.heading("Power")
    powers = ("dump_peak_w", "dump_mean_w", "dump_pulse_j", "grid_mean_w", "grid_mean_separate_w")
    flows = {name: sizing.flow_of(group) for name, group in sizing.seas.items()}
    report.table(
        [
            [
                "sea",
                "dump peak kW",
                "dump mean kW",
                "worst pulse kJ",
                "grid kW",
                "grid kW, no common bus",
            ],
            *(
                [name, *(getattr(flow, key) / 1e3 for key in powers)]
                for name, flow in flows.items()
            ),
        ],
        caption="Dump power is the mean over a few of the chopper's switching cycles. Each machine "
        f"with its drive is taken as {100 * sizing.bench.virtual.machine_efficiency:g} % efficient "
        "at its rating.",
    )
    report.heading("The three scales")
    report.table(
        [
            ["quantity", "unit", "full scale", "Froude model", "bench", "bench unit"],
            *sizing.scale_table(),
        ]
    )
    if sizing.existing and not sizing.searches:
        report.heading("The rig file's own bench")
        report.table(summary.check_rows(sizing.existing))
    lists = {
        f"Emulator machines in {mode} mode": tried for mode, tried in sizing.candidates.items()
    }
    for title, tried in (lists | {"PTO machines": sizing.pto_candidates}).items():
        if tried:
            report.heading(title)
            caption = "The share of each limit that would be used, margin included."
            report.table(summary.candidate_rows(tried), caption=caption)


def _flywheel_rows(sizing: Sizing) -> list[list[object]]:
    sides = (sizing.emulator, sizing.pto)
    disc_figures = (
        ("flywheel to add, kg·m²", "inertia_kg_m2", 1),
        ("diameter, mm", "diameter_m", 1e-3),
        ("thickness, mm", "thickness_m", 1e-3),
        ("mass, kg", "mass_kg", 1),
        ("top speed, rpm", "top_speed_rpm", 1),
        ("stored energy, kJ", "stored_energy_j", 1e3),
        ("rim speed, m/s", "rim_speed_m_s", 1),
        ("stress, MPa", "stress_pa", 1e6),
    )
    return [
        ["", "emulator side", "PTO side"],
        ["required inertia, kg·m²", *(side.required_inertia_kg_m2 for side in sides)],
        ["rotor, or the side as built, kg·m²", *(s.machine.rotor_inertia_kg_m2 for s in sides)],
        ["coupling and half the transducer, kg·m²", *(s.fittings_inertia_kg_m2 for s in sides)],
        *(
            [label, *(getattr(s.flywheel, key) / unit if s.flywheel else None for s in sides)]
            for label, key, unit in disc_figures
        ),
    ]
