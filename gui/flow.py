"""The power flow between grid, DC bus, emulator, PTO and dump load, as a diagram."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from gui.dump_load import LOAD_S, Flow
from gui.style import DARK, INK, MID, MUTED, PAPER, RULE, font, watts
from gui.widgets import LEFT

_CENTRE = Qt.AlignmentFlag.AlignCenter
_BOX_HEIGHT = 22


class FlowDiagram(QWidget):
    """Arrows point the way that the power goes, and thicken with it."""

    def __init__(self) -> None:
        super().__init__()
        self.flow, self._rated_w = Flow(), 1.0
        self.setMinimumSize(215, 140)
        self.setAccessibleName("Power flow")

    def set(self, flow: Flow, rated_w: float) -> None:
        if (flow, rated_w) != (self.flow, self._rated_w):
            self.flow, self._rated_w = flow, rated_w
            self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(font(11, bold=True))
        painter.drawText(QRectF(0, 0, self.width(), 15), LEFT, f"Power flow, {LOAD_S:g} s mean")
        width, top, bottom = self.width() - 1, 20.5, self.height() - _BOX_HEIGHT - 8.5
        box = min(0.3 * width, 100)
        bus = QRectF(0.5, (top + bottom) / 2, width, _BOX_HEIGHT)
        grid, dump, emulator, pto = (
            QRectF(x, y, box, _BOX_HEIGHT) for y in (top, bottom) for x in (0.5, width - box + 0.5)
        )
        boxes = {"Grid": grid, "Dump": dump, "Emulator": emulator, "PTO": pto, "DC bus": bus}
        for name, place in boxes.items():
            painter.setPen(QColor(MUTED))
            painter.setBrush(QColor(DARK if place is bus else PAPER))
            painter.drawRoundedRect(place, 3, 3)
            painter.setPen(QColor("white" if place is bus else INK))
            painter.drawText(place, _CENTRE, name)
        left, right, flow = box / 3, width - box / 3, self.flow
        shaft = emulator.center().y()
        arrows = (
            (flow.grid_w, "≈ ", (left, grid.bottom()), (left, bus.top())),
            (flow.dump_w, "", (right, bus.top()), (right, dump.bottom())),
            (flow.emulator_w, "≈ ", (left, bus.bottom()), (left, emulator.top())),
            (flow.pto_w, "", (right, pto.top()), (right, bus.bottom())),
            (flow.shaft_w, "", (emulator.right(), shaft), (pto.left(), shaft)),
        )
        painter.setFont(font(12))
        for power_w, prefix, start, end in arrows:
            middle = (QPointF(*start) + QPointF(*end)) / 2
            self._arrow(painter, QPointF(*start), QPointF(*end), power_w)
            text = (prefix if abs(power_w) >= 1 else "") + watts(abs(power_w))
            span = painter.fontMetrics().horizontalAdvance(text) + 2
            if start[1] == end[1]:
                place = QRectF(middle.x() - span / 2, middle.y() + 5, span, 15)
            else:
                x = middle.x() + 10 if start[0] == left else middle.x() - 10 - span
                place = QRectF(x, middle.y() - 8, span, 16)
            painter.setPen(QColor(INK))
            painter.drawText(place, _CENTRE, text)

    def _arrow(self, painter: QPainter, start: QPointF, end: QPointF, power_w: float) -> None:
        if not abs(power_w) >= 1:
            painter.setPen(QColor(RULE))
            painter.drawLine(start, end)
            return
        if power_w < 0:
            start, end = end, start
        along = (end - start) / math.hypot(end.x() - start.x(), end.y() - start.y())
        across, neck = QPointF(along.y(), -along.x()), end - along * 10
        line = QPen(QColor(MID), 1 + 5 * min(math.sqrt(abs(power_w) / self._rated_w), 1))
        line.setCapStyle(Qt.PenCapStyle.FlatCap)
        painter.setPen(line)
        painter.drawLine(start, neck)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(MUTED))
        painter.drawPolygon(QPolygonF([end, neck + across * 6, neck - across * 6]))
