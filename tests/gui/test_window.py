"""The panel with no live run: its layout, its refusals, and a finished record."""

from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractButton, QLabel, QPlainTextEdit

from emulator.bench.run import run_bench
from emulator.config.rig import load_rig
from emulator.recording.reader import open_run


def test_it_opens_on_the_virtual_rig_one_click_from_a_run_and_fits_a_small_screen(operator):
    panel = operator.open()
    assert (panel.header.state.text, panel.header.kind.text) == ("IDLE", "VIRTUAL RIG")
    enabled = [name for name, button in panel.toolbar.orders.items() if button.isEnabled()]
    assert enabled == ["check", "arm", "start"]
    buttons = panel.findChildren(QAbstractButton)
    assert not [b for b in buttons if "emergency" in (b.text() + b.toolTip()).lower()]
    least = panel.minimumSizeHint()
    assert least.width() <= 1366 and least.height() <= 768


def test_a_rig_with_drives_says_hardware_and_must_be_armed_before_it_starts(operator):
    panel = operator.open(rig="modbus-tcp")
    assert panel.header.kind.text == "HARDWARE"
    assert panel.toolbar.orders["arm"].isEnabled()
    assert not panel.toolbar.orders["start"].isEnabled()


def test_bad_input_is_refused_in_plain_text_and_leaves_no_folder(operator, monkeypatch):
    panel = operator.open()
    operator.type(panel.setup.duration, "<i>long</i>")
    operator.click(panel.toolbar.orders["start"])
    operator.is_told(panel, "<i>long</i>")
    assert {label.textFormat() for label in panel.findChildren(QLabel)} == {Qt.TextFormat.PlainText}

    # Stands in for `run`, which takes seconds to load before it refuses.
    refusing = ["sh", "-c", 'echo "warning: cold"; echo "error: no such sea: $3" >&2; exit 2', "sh"]
    monkeypatch.setattr("gui.programs._command", lambda arguments: refusing + arguments)
    operator.type(panel.setup.duration, "60")
    operator.type(panel.setup.sea.field, "SS99")
    operator.click(panel.toolbar.orders["start"])
    operator.is_told(panel, "Launch: no such sea: --sea=SS99")
    assert not list(Path("runs").iterdir())

    panel.desk.open("nowhere")
    operator.is_told(panel, "Open: nowhere")
    assert panel.desk.feed is None


def test_a_finished_run_is_browsed_in_either_units_and_reported(operator):
    run_bench(load_rig("reference"), "SS3", 25, "done", fast=True)
    rows = open_run("done").read()
    panel = operator.open("done")
    operator.sees(panel, "FINISHED")
    operator.until(panel.toolbar.report.isEnabled)
    panel.toolbar.reports.actions()[0].trigger()

    def peak(plot):
        values = plot.curves[0][1].getData()[1]
        return np.max(values, initial=0)

    operator.until(lambda: peak(panel.trends.speed) == pytest.approx(rows["speed_rpm"].max()))
    operator.click(panel.toolbar.full_scale)
    operator.until(lambda: peak(panel.trends.heave) == pytest.approx(rows["heave_m"].max()))
    assert peak(panel.trends.speed) == pytest.approx(rows["velocity_m_s"].max(), rel=0.01)
    assert peak(panel.trends.tension) == pytest.approx(rows["pto_force_n"].max() / 1000)
    assert panel.trends.tension.heading.title == "Cable tension, kN"

    panel.toolbar.span.setCurrentText("10 s")
    operator.until(panel.trends.position.isVisible)
    panel.trends.position.setValue(3)
    early_m = rows["heave_m"][(rows["time_s"] >= 3) & (rows["time_s"] <= 13)].max()
    assert early_m < 0.9 * rows["heave_m"].max()
    operator.until(lambda: peak(panel.trends.heave) == pytest.approx(early_m, rel=1e-3))

    operator.until(lambda: "Report" not in panel.desk.busy)
    page = Path(panel.findChild(QPlainTextEdit).toPlainText())
    assert "virtual rig" in page.read_text().lower()
