"""The small parts that the panel is built from."""

from PyQt6.QtCore import QRect, QSize, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from gui.style import INK, MID, MUTED, NO_VALUE, PAPER, Level, font

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


def label(text: str = "", pixels: int = 12, *, bold: bool = False, ink: str = INK) -> QLabel:
    """Plain text only: Qt would otherwise take a name such as <b>x</b> for markup."""
    result = QLabel(text)
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setFont(font(pixels, bold=bold))
    result.setStyleSheet(f"color: {ink}")
    return result


class Card(QFrame):
    """A titled area of the window."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title, self.remark = label(title, bold=True), label("", 11, ink=MUTED)
        self.heading, self.body = QHBoxLayout(), QVBoxLayout(self)
        self.heading.setSpacing(10)
        self.heading.addWidget(self.title)
        self.heading.addWidget(self.remark)
        self.heading.addStretch()
        self.body.setContentsMargins(8, 4, 8, 5)
        self.body.setSpacing(3)
        self.body.addLayout(self.heading)


class Readout(QWidget):
    """A caption over a value, and perhaps a remark under it.

    Its size follows the `widest` value and the widest `remark`, so nothing jumps.
    """

    def __init__(self, caption: str, widest: str, pixels: int = 15, remark: str = "") -> None:
        super().__init__()
        self.caption, self.text, self.level = caption, NO_VALUE, Level.NORMAL
        self._small, self._large = font(11), font(pixels, bold=True)
        small, large = QFontMetrics(self._small), QFontMetrics(self._large)
        width = max(
            *map(small.horizontalAdvance, (caption, remark)), large.horizontalAdvance(widest)
        )
        self._heights_px = small.height() + 2, large.height(), small.height() if remark else 0
        self._size = QSize(width + 12, sum(self._heights_px) + 2)
        self.remark = ""
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.setAccessibleName(caption)

    def sizeHint(self) -> QSize:
        return self._size

    def minimumSizeHint(self) -> QSize:
        return self._size

    def set(
        self, text: str, level: Level = Level.NORMAL, caption: str | None = None, remark: str = ""
    ) -> None:
        shown = (level.sign + text, level, caption or self.caption, remark)
        if shown != (self.text, self.level, self.caption, self.remark):
            self.text, self.level, self.caption, self.remark = shown
            self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(self.level.ground))
        top, width = (self.height() - self._size.height()) // 2 + 1, self.width() - 10
        lines = ((self.caption, self._small), (self.text, self._large), (self.remark, self._small))
        for (text, face), height in zip(lines, self._heights_px, strict=True):
            quiet = face is self._small and self.level is Level.NORMAL
            painter.setPen(QColor(MUTED if quiet else self.level.ink))
            painter.setFont(face)
            for pixels in range(face.pixelSize() - 1, 9, -1):
                if painter.fontMetrics().horizontalAdvance(text) <= width:
                    break
                painter.setFont(font(pixels, bold=face.bold()))
            fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, width)
            painter.drawText(QRect(5, top, width, height), LEFT, fitted)
            top += height


class Bar(QWidget):
    """A share of a limit, with a mark where the warning starts."""

    def __init__(self, mark: float) -> None:
        super().__init__()
        self._mark, self._share, self._level = mark, 0.0, Level.NORMAL
        self.setFixedHeight(9)

    def set(self, share: float, level: Level) -> None:
        self._share, self._level = min(share, 1.0), level
        self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        frame = self.rect().adjusted(5, 0, -6, -1)
        abnormal = self._level in (Level.WARNING, Level.ALARM)
        painter.fillRect(frame, QColor(PAPER))
        filled = QRect(frame.left(), 0, round(frame.width() * self._share), frame.height())
        painter.fillRect(filled, QColor(self._level.ground if abnormal else MID))
        painter.setPen(QColor(MUTED))
        painter.drawRect(frame)
        mark = frame.left() + round(frame.width() * self._mark)
        painter.drawLine(mark, 0, mark, frame.height())
