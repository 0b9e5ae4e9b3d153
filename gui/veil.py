"""What covers a card whose data is stale."""

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QBrush, QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from gui.style import RULE, Level, font


class Veil(QWidget):
    """Hatches its parent, which stays legible, and says why."""

    def __init__(self, parent: QWidget) -> None:
        QWidget.__init__(self, parent)
        self._card, self.text = parent, ""
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def set(self, text: str) -> None:
        """An empty text lifts the veil."""
        self.text = text
        self.setVisible(bool(text))
        if text:
            self.setGeometry(self._card.rect())
            self.raise_()
            self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        painter, level = QPainter(self), Level.WARNING
        painter.fillRect(self.rect(), QColor(236, 236, 236, 110))
        painter.fillRect(self.rect(), QBrush(QColor(RULE), Qt.BrushStyle.BDiagPattern))
        painter.setFont(font(14, bold=True))
        text = level.sign + self.text
        sign = QRect(0, 0, painter.fontMetrics().horizontalAdvance(text) + 24, 30)
        sign.moveCenter(self.rect().center())
        painter.fillRect(sign, QColor(level.ground))
        painter.setPen(QColor(level.ink))
        painter.drawText(sign, Qt.AlignmentFlag.AlignCenter, text)
