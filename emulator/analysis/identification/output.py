"""The report, the JSON file and the model that an identification leaves."""

from pathlib import Path

import numpy as np

from emulator.analysis.identification import plots
from emulator.analysis.identification.study import Identification
from emulator.analysis.report import Report, number, percent
from emulator.analysis.result_folder import check_free
from emulator.hydro.coefficients import UNITS
from emulator.hydro.readers import write_table
from emulator.recording.folder import write_json

REPORT, RESULTS, MODEL = FILES = ("identification.html", "identification.json", "identified.csv")


def write_identification(found: Identification, folder: str | Path) -> dict[str, Path | None]:
    """Write everything, and give the paths. Without an impedance there is no model."""
    check_free(folder, FILES)
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_json(folder / RESULTS, found.to_dict())
    where = " on the virtual rig" if found.virtual else ""
    comments = [f"Identified from tests{where} by `wave-emulator identify`."]
    return {
        "hydro": write_table(found.table, folder / MODEL, comments) if found.table else None,
        "results": folder / RESULTS,
        "report": _report(found).write(folder / REPORT),
    }


def _share(fraction: float) -> str:
    return percent(fraction, 2) if fraction >= 1e-4 else "under 0.01 %"


def summary_rows(found: Identification) -> list[tuple[str, str]]:
    """The main figures, each with its name."""
    units, force = UNITS[found.rotary], "N·m" if found.rotary else "N"
    values = found.to_dict()
    rows = []
    for name in ("impedance", "excitation"):
        if response := values.get(name):
            omega, count = response["omega_rad_s"], len(values["records"][name])
            text = f"{omega[0]:.3g} to {omega[-1]:.3g} rad/s, median coherence "
            text += f"{np.median(response['coherence']):.4f}"
            spread = f"; {count} records, {_share(np.median(response['spread']))} apart"
            rows.append((name, text + (spread if count > 1 else "")))
    if impedance := values.get("impedance"):
        if impedance["natural_period_s"]:
            rows.append(("period of zero reactance", f"{number(impedance['natural_period_s'])} s"))
        if impedance["error"] is not None:
            errors = _share(np.median(impedance["error"])), _share(impedance["largest_error"])
            rows.append(("against the rig's model", "median {}, largest {}".format(*errors)))
    if model := values.get("model"):
        inertia_kg = model["mass_kg"] + model["added_mass_inf_kg"]
        rows.append(("model: stiffness", f"{number(model['stiffness_n_per_m'])} {units.stiffness}"))
        rows.append(("model: m + m∞", f"{number(inertia_kg)} {units.mass}"))
    if decay := values.get("decay"):
        rows.append(("decay: damping ratio", number(decay["damping_ratio"], 3)))
        rows.append(("decay: natural period", f"{number(decay['natural_period_s'])} s"))
    if friction := values.get("friction"):
        for label, key, unit, bench_key, bench_unit in (
            ("Coulomb friction", "coulomb_n", force, "coulomb_nm", "N·m"),
            ("viscous friction", "viscous_n_s_per_m", units.damping, "viscous_nm_s", "N·m·s/rad"),
            ("drive-train inertia", "mass_kg", units.mass, "inertia_kg_m2", "kg·m²"),
        ):
            text = f"{number(friction[key])} {unit}"
            if bench := friction.get("bench"):
                text += f" ({number(bench[bench_key])} {bench_unit} on the bench)"
            rows.append((label, text))
    return rows


def _report(found: Identification) -> Report:
    report = Report("Identification", virtual=found.virtual)
    report.table(summary_rows(found), header=False)
    for warning in found.warnings:
        report.warning(warning)
    if found.impedance:
        report.heading("Intrinsic impedance")
        report.figure(
            plots.impedance_figure(found, found.impedance),
            "Force over velocity, at the frequencies where a record is coherent.",
        )
    if found.excitation:
        report.heading("Excitation")
        report.figure(
            plots.excitation_figure(found, found.excitation),
            "Wave force over elevation; a positive phase leads the wave.",
        )
    for record, decay in zip(found.records.get("decay", ()), found.decays, strict=True):
        report.heading(f"Free decay: {record.source}")
        report.figure(
            plots.decay_figure(record, decay),
            f"Damping ratio {decay.damping_ratio:.3g}, natural period {decay.natural_period_s:.4g} "
            "s, of the body with whatever drive train moved with it. A ratio that rises from swing "
            "to swing points to Coulomb friction, and one that falls to drag.",
        )
    for record, friction in zip(found.records.get("friction", ()), found.frictions, strict=True):
        report.heading(f"Friction: {record.source}")
        report.figure(
            plots.friction_figure(record, friction),
            "Force less inertia and offset. The slowest motion is left out.",
        )
    report.heading("Records")
    report.table(
        [
            ["record", "used for", "duration, s"],
            *(
                [record.source, quantity, float(np.ptp(record.time_s))]
                for quantity, records in found.records.items()
                for record in records
            ),
        ]
    )
    return report
