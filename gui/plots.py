"""Plots that are cheap to redraw: axes, labels and legends are cached, and seldom change."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QGraphicsItem, QVBoxLayout, QWidget

from emulator.config.duration import format_duration
from gui.history import Trace
from gui.style import CARD, INK, MID, MUTED, PAPER, font
from gui.widgets import LEFT

SOLID, DASHED, DOTTED = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine
_CACHED = QGraphicsItem.CacheMode.DeviceCoordinateCache
#: The width of a legend's sample of a line with its gaps, and the margin right of a plot.
_KEY_PX, _MARGIN_PX = 23, 4


def pen(colour: str, style: Qt.PenStyle = SOLID) -> QPen:
    """One pixel wide: Qt draws wider lines many times more slowly."""
    return pg.mkPen(colour, width=1, style=style)


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, ... times a power of ten that is no smaller."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least * (1 - 1e-9))


class Heading(QWidget):
    """A plot's title, with its legend on the same line, clear of the curves."""

    def __init__(self, legend: Sequence[tuple[str, QPen]]) -> None:
        super().__init__()
        self.title, self.legend = "", list(legend)
        self.setFixedHeight(15)

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setFont(font(11, bold=True))
        painter.drawText(self.rect(), LEFT, self.title)
        room = self.width() - painter.fontMetrics().horizontalAdvance(self.title) - _MARGIN_PX
        for pixels in (11, 10, 9):  # fonts differ in width from one desktop to the next
            painter.setFont(font(pixels))
            widths = [painter.fontMetrics().horizontalAdvance(name) for name, _ in self.legend]
            if sum(widths) + _KEY_PX * len(widths) <= room:
                break
        right = self.width() - _MARGIN_PX
        for (name, line), width in zip(self.legend[::-1], widths[::-1], strict=True):
            painter.setPen(QColor(MUTED))
            painter.drawText(QRect(right - width - 1, 0, width + 1, self.height()), LEFT, name)
            sample = QPen(line)
            sample.setWidth(max(line.width(), 2 if line.style() == SOLID else 1))
            painter.setPen(sample)
            painter.drawLine(right - width - 15, 8, right - width - 5, 8)
            right -= width + _KEY_PX


class Plot(QWidget):
    """A heading over a pyqtgraph plot, whose ranges and ticks the panel sets itself."""

    def __init__(self, legend: Sequence[tuple[str, QPen]] = ()) -> None:
        super().__init__()
        self.heading = Heading(legend)
        self.view = pg.PlotWidget(background=CARD, enableMenu=False)
        self.view.setMinimumSize(150, 40)
        self.item = item = self.view.getPlotItem()
        item.hideButtons()
        item.setMouseEnabled(False, False)
        item.disableAutoRange()
        item.setContentsMargins(0, 4, _MARGIN_PX, 0)
        item.vb.setBackgroundColor(PAPER)
        item.showGrid(x=True, y=True, alpha=0.13)
        for side in ("left", "bottom"):
            axis = item.getAxis(side)
            axis.setPen(MID)
            axis.setTextPen(MUTED)
            axis.setStyle(tickFont=font(11), hideOverlappingLabels=False)
            axis.setCacheMode(_CACHED)
        item.getAxis("left").setWidth(47)
        item.getAxis("bottom").setHeight(17)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.heading)
        layout.addWidget(self.view, 1)
        self._ticks: dict[str, object] = {}
        self._levels: list[pg.InfiniteLine] = []

    def set_title(self, title: str) -> None:
        if title != self.heading.title:
            self.heading.title = title
            self.heading.update()
            self.setAccessibleName(title)

    def curve(self, line: QPen) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=line, connect="finite")
        self.item.addItem(curve, ignoreBounds=True)
        return curve

    def set_axis(self, side: str, low: float, high: float, ticks: list[tuple[float, str]]) -> None:
        if self._ticks.get(side) != (low, high, ticks):
            self._ticks[side] = (low, high, ticks)
            (self.item.setYRange if side == "left" else self.item.setXRange)(low, high, padding=0)
            self.item.getAxis(side).setTicks([ticks, []])

    def set_numbers(self, side: str, low: float, high: float) -> None:
        """Round ticks, as many as there is room for."""
        length_px, number_px = self.item.vb.height(), 14
        if side == "bottom":
            length_px, number_px = self.item.vb.width(), 45
        room = length_px / number_px
        step = round_step((high - low) / min(max(room, 2.5), 8))
        if math.floor(high / step) <= math.ceil(low / step):  # one number gives no scale
            low, high = step * math.floor(low / step), step * math.ceil(high / step)
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        # A number at the very end of an axis would not be drawn.
        margin = 0.5 * (high - low) / max(room - 1, 1)
        low, high = min(low, counts[0] * step - margin), max(high, counts[-1] * step + margin)
        ticks = [(n * step, f"{n * step:g}".replace("-", "−")) for n in counts]
        self.set_axis(side, low, high, ticks)

    def set_levels(self, levels: Sequence[tuple[float, str, float, bool]]) -> None:
        """Horizontal lines: a value, its name, where along it that stands, and if it is above."""
        for line in self._levels:
            self.item.removeItem(line)
        self._levels = []
        for value, name, place, above in levels:
            anchors = [(place, 1.1 if above else -0.1)] * 2
            along = 0.01 + 0.98 * place
            options = {"position": along, "color": INK, "fill": PAPER, "anchors": anchors}
            line = pg.InfiniteLine(value, 0, pen(MUTED, DASHED), label=name, labelOpts=options)
            line.label.setFont(font(10))
            line.label.textItem.document().setDocumentMargin(0)
            line.label.textItem.setCacheMode(_CACHED)
            line.setZValue(1)
            self.item.addItem(line, ignoreBounds=True)
            self._levels.append(line)


class Timeline(NamedTuple):
    """A time axis. Bench time t is drawn at t - `origin_s`, and labelled times `ratio`."""

    origin_s: float
    low_s: float
    high_s: float
    ratio: float = 1.0

    def ticks(self, count: float) -> list[tuple[float, str]]:
        low, high = self.low_s * self.ratio, self.high_s * self.ratio
        least = (high - low) / count
        steps = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600)
        step = next((s for s in steps if s >= least), None) or 3600 * round_step(least / 3600)
        margin = least / 4  # a label at the very end would be cut
        counts = range(math.ceil(low / step), math.floor((high - margin) / step) + 1)
        if self.high_s > 0:
            return [(n * step / self.ratio, format_duration(n * step)) for n in counts]
        size, unit = (1, "s") if step < 60 else (60, "min") if step < 3600 else (3600, "h")
        return [(n * step / self.ratio, f"−{-n * step / size:g} {unit}") for n in counts]


class Series(NamedTuple):
    channel: str
    name: str
    line: QPen
    #: Draw each slice's mean, and not its extremes.
    mean: bool = False


class TimePlot(Plot):
    """Channels against time. The scale grows at once and shrinks reluctantly."""

    def __init__(self, *series: Series, labelled: bool = True) -> None:
        super().__init__([(s.name, s.line) for s in series if s.name])
        self.curves = [(one, self.curve(one.line)) for one in series]
        self._range = self._least = (0.0, 0.0)
        self._factor = 1.0
        if not labelled:
            self.item.getAxis("bottom").setStyle(showValues=False)
            self.item.getAxis("bottom").setHeight(5)

    def set_scale(self, title: str, factor: float, least: tuple[float, float]) -> None:
        """Values are shown times `factor`, on an axis that covers at least `least`."""
        self.set_title(title)
        self._factor, self._range, self._least = factor, least, least

    def draw(self, trace: Trace, timeline: Timeline) -> None:
        time_s = trace.time_s - timeline.origin_s
        doubled_s, (low, high) = time_s.repeat(2), self._least
        for series, curve in self.curves:
            values = self._factor * (trace.means if series.mean else trace.line)(series.channel)
            curve.setData(time_s if series.mean else doubled_s, values)
            low = float(np.fmin.reduce(values, initial=low))
            high = float(np.fmax.reduce(values, initial=high))
        shown_low, shown_high = self._range
        outgrown = low < shown_low or high > shown_high
        if math.isfinite(high - low) and (outgrown or high - low < 0.4 * (shown_high - shown_low)):
            margin = 0.15 * (high - low)
            self._range = low - margin * (low < self._least[0]), high + margin
        self.set_numbers("left", *self._range)
        ticks = timeline.ticks(min(max(self.item.vb.width() / 60, 2), 8))
        self.set_axis("bottom", timeline.low_s, timeline.high_s, ticks)
