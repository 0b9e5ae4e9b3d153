"""The look: grey, with colour kept for the abnormal and always joined by a sign and a word."""

import math
from enum import Enum

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

WINDOW, CARD, PAPER = "#d4d4d4", "#ececec", "#fafafa"
INK, MUTED, MID, RULE = "#1c1c1c", "#565656", "#7c7c7c", "#b0b0b0"
DARK = "#3a3a3a"
AMBER, RED = "#ffbf2e", "#c4161c"
NO_VALUE = "–"


class Level(Enum):
    """A sign, and the colours of the ground and the text."""

    NORMAL = ("", "transparent", INK)
    STRONG = ("", DARK, "white")
    WARNING = ("▲ ", AMBER, INK)
    ALARM = ("■ ", RED, "white")
    STALE = ("? ", "transparent", MID)

    def __init__(self, sign: str, ground: str, ink: str) -> None:
        self.sign, self.ground, self.ink = sign, ground, ink

    @classmethod
    def of(cls, warning: bool = False, alarm: bool = False, *, stale: bool) -> "Level":
        """A stale figure is shown as neither sound nor abnormal."""
        found = cls.ALARM if alarm else cls.WARNING if warning else cls.NORMAL
        return cls.STALE if stale else found


SHEET = f"""
QFrame#card {{ background: {CARD}; border: 1px solid {RULE}; border-radius: 3px; }}
QPushButton {{
    background: {PAPER}; border: 1px solid {MID}; border-radius: 3px; padding: 4px 10px;
}}
QPushButton:hover {{ background: white; border-color: {INK}; }}
QPushButton:focus {{ border-color: {INK}; }}
QPushButton:pressed, QPushButton:checked {{ background: {DARK}; color: white; }}
QPushButton#order {{ font-weight: bold; padding: 6px 12px; }}
QPushButton#menu {{ padding-right: 20px; }}
QPushButton::menu-indicator {{ subcontrol-position: right center; right: 5px; }}
QPushButton:disabled {{ background: transparent; color: #909090; border-color: {RULE}; }}
QHeaderView::section {{
    background: {CARD}; color: {MUTED}; border: 0; border-bottom: 1px solid {RULE};
    padding: 1px 4px;
}}
"""


def font(pixels: int, *, bold: bool = False) -> QFont:
    """In pixels, so that the layout fits a 1366 × 768 screen whatever its DPI."""
    result = QFont(["Liberation Sans", "Arial", "Noto Sans", "DejaVu Sans"])
    result.setPixelSize(pixels)
    result.setBold(bold)
    return result


def apply_style() -> None:
    """The same on every desktop: a dark theme must not change what the colours mean."""
    QApplication.setStyle("Fusion")
    palette = QPalette(QColor(CARD), QColor(WINDOW))
    palette.setColor(QPalette.ColorRole.Base, QColor(PAPER))
    palette.setColor(QPalette.ColorRole.Highlight, QColor(MUTED))
    palette.setColor(QPalette.ColorRole.HighlightedText, Qt.GlobalColor.white)
    palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(MID))
    for role in (QPalette.ColorRole.Text, QPalette.ColorRole.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(MID))
    palette.setColor(QPalette.ColorGroup.Disabled, QPalette.ColorRole.Base, QColor(CARD))
    QApplication.setPalette(palette)
    QApplication.setFont(font(12))


def quantity(value: float | None, unit: str) -> str:
    """Three figures, with a prefix from 1000 up."""
    if value is None or not math.isfinite(value):
        return NO_VALUE
    for prefix in ("", "k", "M", "G", "T"):
        if abs(value) < 999.5 or prefix == "T":
            break
        value /= 1000
    decimals = 0 if abs(value) >= 99.95 or value == 0 else 1 if abs(value) >= 9.995 else 2
    return f"{value:.{decimals}f} {prefix}{unit}"


def watts(power_w: float | None) -> str:
    """To the nearest watt at the finest, so that noise reads as zero."""
    known = power_w is not None and abs(power_w) < 999.5
    return f"{round(power_w or 0)} W" if known else quantity(power_w, "W")


def percent(share: float | None, decimals: int = 0) -> str:
    known = share is not None and math.isfinite(share)
    return f"{100 * (share or 0):.{decimals}f} %" if known else NO_VALUE
