"""The report of a commissioning: what was found, and fitted against measured traces."""

from typing import TYPE_CHECKING

from emulator.analysis.commissioning.fit import Commissioning
from emulator.analysis.plotting import BLUE, ORANGE, legend_above, new_figure, thinned
from emulator.analysis.report import Report
from emulator.config.calibration import Calibration
from emulator.scaling import RPM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIDE_ROWS = (
    ("inertia", "inertia_kg_m2", "kg·m²", 1),
    ("Coulomb friction", "coulomb_nm", "N·m", 1),
    ("viscous friction", "viscous_nm_s", "N·m·s/rad", 1),
    ("torque gain", "torque_gain", "", 1),
    ("total delay", "total_delay_s", "ms", 1000),
    ("of which lag", "lag_s", "ms", 1000),
)
_SHARED_ROWS = (
    ("transducer zero", "transducer_zero_nm", "N·m", 1),
    ("transducer lag", "transducer_lag_s", "ms", 1000),
    ("shaft resonance", "shaft_resonance_hz", "Hz", 1),
    ("its damping ratio", "shaft_damping_ratio", "", 1),
)
_CLOSE_UP_SAMPLES = 300


def findings(calibration: Calibration) -> list[list[str]]:
    """A heading row, then each quantity with its standard deviation."""
    rows = [
        ["quantity", "value", "±", "unit"],
        ["encoder sign", f"{calibration.encoder_sign:+d}", "", ""],
        ["transducer sign", f"{calibration.transducer_sign:+d}", "", ""],
    ]
    sources = [("", "", calibration, _SHARED_ROWS)] + [
        (f"{label} ", f"{name}.", getattr(calibration, name), _SIDE_ROWS)
        for name, label in (("emulator", "emulator:"), ("pto", "PTO:"))
    ]
    for prefix, table, source, quantities in sources:
        for label, key, unit, scale in quantities:
            doubt = calibration.uncertainty.get(table + key)
            doubt_text = "not measured" if doubt is None else f"{scale * doubt:.2g}"
            value = scale * getattr(source, key)
            if doubt is not None and abs(value) < 0.01 * scale * doubt:
                value = 0.0  # a fit that ended on its bound
            rows.append([prefix + label, f"{value:.5g}", doubt_text, unit])
    return rows


def commissioning_report(found: Commissioning) -> Report:
    calibration = found.calibration
    report = Report(f"Commissioning of {calibration.rig_name}", virtual=calibration.virtual)
    report.text(
        f"Measured {calibration.made} at {calibration.rate_hz:g} Hz. Each uncertainty is one "
        "standard deviation of the fit. Torques and inertias are as the transducer reads them: its "
        "own gain error is in all of them, and no test on the bench can find it."
    )
    for note in calibration.notes:
        report.warning(note)
    report.table(findings(calibration))
    report.heading("The test")
    report.figure(_test_figure(found), "A swing under a changing load, with noise near its end.")
    report.heading("Torque balance of each side")
    report.figure(
        _balance_figure(found),
        "The shaft torque in each window without a reversal, and what each side's drive, inertia "
        "and friction account for.",
    )
    report.heading("Ringing of the shaft")
    report.figure(_ringing_figure(found), "The shaft torque under noise, close up.")
    return report


def _test_figure(found: Commissioning) -> "Figure":
    record = found.record
    figure, (speed, torque) = new_figure(
        2, 1, height_in=4.5, virtual=found.calibration.virtual, sharex=True
    )
    speed.plot(*thinned(record.time_s, record.speed_rad_s / RPM))
    speed.set_ylabel("Speed (rpm)")
    for label, values in (("emulator command", record.emulator_nm), ("PTO command", record.pto_nm)):
        torque.plot(*thinned(record.time_s, values), label=label)
    torque.set(xlabel="Time (s)", ylabel="Torque (N·m)")
    legend_above(torque)
    return figure


def _balance_figure(found: Commissioning) -> "Figure":
    figure, (torque, error) = new_figure(
        2, 1, height_in=5.0, virtual=found.calibration.virtual, sharex=True
    )
    torque.plot(
        *thinned(found.record.time_s, found.record.shaft_nm), color="0.8", label="transducer"
    )
    torque.plot(found.emulator.time_s, found.emulator.measured_nm, "k.", label="measured in window")
    for label, fit, colour, marker in (
        ("emulator side", found.emulator, BLUE, "o"),
        ("PTO side", found.pto, ORANGE, "x"),
    ):
        style = {"color": colour, "marker": marker, "linestyle": "", "fillstyle": "none"}
        torque.plot(fit.time_s, fit.fitted_nm, label=f"fitted, {label}", **style)
        error.plot(fit.time_s, fit.fitted_nm - fit.measured_nm, **style)
    torque.set(ylabel="Shaft torque (N·m)", xlim=(0, found.emulator.time_s[-1] + 0.2))
    error.set(xlabel="Time (s)", ylabel="Fitted − measured (N·m)")
    legend_above(torque)
    return figure


def _ringing_figure(found: Commissioning) -> "Figure":
    fit = found.ringing
    near = slice(len(fit.time_s) // 2, len(fit.time_s) // 2 + _CLOSE_UP_SAMPLES)
    figure, torque = new_figure(height_in=3.2, virtual=found.calibration.virtual)
    torque.plot(fit.time_s[near], fit.measured_nm[near], "k.", label="measured")
    torque.plot(fit.time_s[near], fit.fitted_nm[near], color=BLUE, label="fitted")
    torque.set(xlabel="Time (s)", ylabel="Shaft torque (N·m)")
    legend_above(torque)
    return figure
