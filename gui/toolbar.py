"""The row of orders, the view's switches, and the way to other runs and to reports."""

import math

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QButtonGroup, QComboBox, QHBoxLayout, QMenu, QPushButton, QWidget

from gui.desk import Desk
from gui.dialogs import choose_path
from gui.history import SPANS_S
from gui.style import MUTED
from gui.widgets import label

#: Not Esc or Space, which people press in passing.
QUICK_STOP_KEY = "F12"

_ORDERS = {
    "check": ("Check", "Check stability, headroom, devices and host, with torque off"),
    "arm": ("Arm", "Tare the transducer, and enable the drives at zero torque"),
    "start": ("Start", "Ramp the waves up. The virtual rig is armed on the way"),
    "stop": ("Stop", "Ramp the waves down, brake, and end the run"),
    "quick_stop": (f"Quick stop ({QUICK_STOP_KEY})", "Brake at once, and end the run"),
    "reset": ("Reset", "Clear the trip and the drives' faults. Nothing restarts"),
}


def _span_name(span_s: float) -> str:
    if math.isinf(span_s):
        return "Whole run"
    size, unit = (1, "s") if span_s < 60 else (60, "min") if span_s < 3600 else (3600, "h")
    return f"{span_s / size:g} {unit}"


class Toolbar(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, layout = desk, QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(5)
        self.orders = {name: QPushButton(text) for name, (text, _) in _ORDERS.items()}
        for name, button in self.orders.items():
            button.setObjectName("order")
            button.setToolTip(_ORDERS[name][1])
            button.setMinimumWidth(max(72, button.sizeHint().width() + 16))
            # Were focus to pass on from a disabled button, a stray Space would press the next.
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            layout.addSpacing(12 if name in ("stop", "reset") else 0)
            layout.addWidget(button)
        layout.addStretch()

        self.span = QComboBox()
        self.span.setAccessibleName("Span")
        for span_s in SPANS_S:
            self.span.addItem(_span_name(span_s), span_s)
        self.span.setCurrentIndex(1)
        self.bench, self.full_scale = QPushButton("Bench"), QPushButton("Full scale")
        layout.addWidget(label("Span", ink=MUTED))
        layout.addWidget(self.span)
        layout.addSpacing(8)
        layout.addWidget(label("Units", ink=MUTED))
        units = QButtonGroup(self)
        for button in (self.bench, self.full_scale):
            button.setCheckable(True)
            units.addButton(button)
            layout.addWidget(button)
        self.bench.setChecked(True)
        layout.addStretch()

        self.attach, self.report = QPushButton("Live runs (0)"), QPushButton("Make report")
        self.open = QPushButton("Open run…")
        self.open.clicked.connect(lambda: choose_path(self, "Choose a run's folder", desk.open))
        self.runs, self.reports = QMenu(self), QMenu(self)
        self.runs.aboutToShow.connect(self._list_runs)
        self.reports.addAction("Test report", lambda: desk.report("report"))
        self.reports.addAction("Validation report", lambda: desk.report("validate"))
        for button, menu in ((self.attach, self.runs), (self.report, self.reports)):
            button.setObjectName("menu")
            button.setMenu(menu)
        for button in (self.attach, self.open, self.report):
            layout.addWidget(button)

    def _list_runs(self) -> None:
        desk = self._desk
        self.runs.clear()
        for folder in desk.live_runs:
            name = str(folder).replace("&", "&&")
            self.runs.addAction(f"Attach to {name}", lambda folder=folder: desk.open(folder))
        if desk.client:
            self.runs.addAction("Detach, and leave the run as it is", lambda: desk.watch(None))

    def allow(self, allowed: set[str]) -> None:
        for name, button in (self.orders | {"open": self.open, "report": self.report}).items():
            button.setEnabled(name in allowed)
        count = len(self._desk.live_runs)
        self.attach.setText(f"Live runs ({count})")
        self.attach.setEnabled("open" in allowed and bool(count or self._desk.client))
