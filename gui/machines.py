"""Both machines' operating points, inside their torque-speed regions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QPolygonF
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsPolygonItem, QHBoxLayout, QVBoxLayout

from emulator.config.wiring import SIDES
from gui.facts import Facts
from gui.history import History, Trace
from gui.plots import DASHED, Plot, pen
from gui.style import INK, MID, MUTED, NO_VALUE, Level, percent
from gui.widgets import Card, Readout

#: A machine's I²t is shown as a warning from this share of its trip level.
HOT = 0.8
_NAMES = {"emulator": "Emulator", "pto": "PTO"}
_REACH = "#d2d2d2"


class TorqueSpeed(Plot):
    def __init__(self) -> None:
        super().__init__()
        self.reach = QGraphicsPolygonItem()
        self.reach.setPen(pen(_REACH))
        self.reach.setBrush(pg.mkBrush(_REACH))
        self.item.addItem(self.reach, ignoreBounds=True)
        self.nominal, self.overload = self.curve(pen(MUTED)), self.curve(pen(MUTED, DASHED))
        for outline in (self.nominal, self.overload):
            outline.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.trail = self.curve(pen(INK))
        self.point = pg.ScatterPlotItem(size=8, pen=pen("white"), brush=INK)
        self.item.addItem(self.point, ignoreBounds=True)
        self.limits = (1.0, 1.0)

    def draw(self, speed_rpm: np.ndarray, torque_nm: np.ndarray, *, driven: bool) -> None:
        self.set_numbers("bottom", -self.limits[0], self.limits[0])
        self.set_numbers("left", -self.limits[1], self.limits[1])
        self.trail.setData(speed_rpm, torque_nm)
        self.point.setData(speed_rpm[-1:], torque_nm[-1:])
        self.point.setVisible(driven)


class Machines(Card):
    def __init__(self) -> None:
        super().__init__("Torque against speed")
        self.remark.setText("bench N·m and rpm; shaded: run so far")
        self.plots = {side: TorqueSpeed() for side in SIDES}
        self.rms = {side: Readout("RMS torque", "? 8888 N·m", 13) for side in SIDES}
        self.share = {side: Readout("of rated", "▲ 888 %", 13) for side in SIDES}
        self.heat = {side: Readout("I²t heat", "▲ 888 %", 13) for side in SIDES}
        for side in SIDES:
            figures, row = QVBoxLayout(), QHBoxLayout()
            figures.setSpacing(0)
            figures.addStretch()
            for readouts in (self.rms, self.share, self.heat):
                figures.addWidget(readouts[side])
            figures.addStretch()
            row.addWidget(self.plots[side], 1)
            row.addLayout(figures)
            self.body.addLayout(row, 1)
        self._rated_nm = dict.fromkeys(SIDES, 1.0)

    def set_rig(self, facts: Facts) -> None:
        for side, plot in self.plots.items():
            regions = facts.regions[side]
            machine = regions.machine
            self._rated_nm[side] = machine.rated_torque_nm
            overload = percent(machine.max_torque_nm / machine.rated_torque_nm)
            plot.heading.legend = [("nominal", pen(MID)), (overload, pen(MUTED, DASHED))]
            plot.heading.update()
            plot.set_title(_NAMES[side])
            plot.nominal.setData(*regions.nominal)
            plot.overload.setData(*regions.overload)
            plot.limits = 1.12 * machine.max_speed_rpm, 1.12 * machine.max_torque_nm

    def draw(self, recent: Trace, *, driven: bool) -> None:
        """Only a `driven` machine has a present operating point."""
        for side, plot in self.plots.items():
            plot.draw(recent.means("speed_rpm"), recent.means(f"{side}_command_nm"), driven=driven)

    def show_figures(self, status: Mapping[str, Any], history: History, *, stale: bool) -> None:
        level = partial(Level.of, stale=stale)

        for side, plot in self.plots.items():
            plot.reach.setPolygon(QPolygonF(map(QPointF, *history.reach(side))))
            rms_nm, heat = status.get(f"{side}_rms_torque_nm"), status.get(f"{side}_heat")
            share = None if rms_nm is None else rms_nm / self._rated_nm[side]
            self.rms[side].set(NO_VALUE if rms_nm is None else f"{rms_nm:.4g} N·m", level(False))
            self.share[side].set(percent(share), level((share or 0) > 1))
            self.heat[side].set(percent(heat), level((heat or 0) >= HOT))
