"""The alarm list: the first cause on top, then what is not yet acknowledged, then the rest."""

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QResizeEvent
from PyQt6.QtWidgets import QHeaderView, QPushButton, QTableWidget, QTableWidgetItem

from emulator.config.duration import format_duration
from gui.feed import Entry
from gui.style import MUTED, NO_VALUE, Level, font
from gui.widgets import Card

COLUMNS = ("Kind", "Acknowledged", "Bench time", "Clock", "What happened", "What to do")
_WIDTHS_PX = (146, 98, 90, 126)
_TEXT, _REMEDY = 4, 5


class Alarms(Card):
    #: The bench time of an entry that was double-clicked.
    picked = pyqtSignal(float, arguments=["time_s"])

    def __init__(self) -> None:
        super().__init__("Alarms and events")
        self.acknowledge = QPushButton("Acknowledge")
        self.acknowledge.setStyleSheet("padding: 2px 10px")
        self.acknowledge.setToolTip("Marks the alarms as seen. It does not reset a trip.")
        self.heading.addWidget(self.acknowledge)
        self.table = table = QTableWidget(0, len(COLUMNS))
        table.setHorizontalHeaderLabels(COLUMNS)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        table.setShowGrid(False)
        table.setMinimumHeight(78)
        rows, columns = table.verticalHeader(), table.horizontalHeader()
        assert rows is not None and columns is not None
        rows.hide()
        rows.setMinimumSectionSize(18)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        columns.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column, width in enumerate(_WIDTHS_PX):
            columns.setSectionResizeMode(column, QHeaderView.ResizeMode.Fixed)
            table.setColumnWidth(column, width)
        table.cellDoubleClicked.connect(lambda row, _: self.picked.emit(self.entries[row].time_s))
        self.body.addWidget(table, 1)
        #: In the order of the rows.
        self.entries: tuple[Entry, ...] = ()
        self._shown: tuple[tuple[Entry, ...], int, bool] | None = None

    def resizeEvent(self, _event: QResizeEvent | None) -> None:
        QTimer.singleShot(0, self.table.resizeRowsToContents)

    def show_entries(self, entries: tuple[Entry, ...], *, latched: bool) -> None:
        """A trip keeps its colour for as long as it is `latched`, acknowledged or not."""
        waiting = sum(entry.is_alarm and not entry.acknowledged for entry in entries)
        if (entries, waiting, latched) == self._shown:
            return
        self._shown = (entries, waiting, latched)
        self.acknowledge.setEnabled(waiting > 0)
        remarks = [f"{waiting} to acknowledge" if waiting else "nothing to acknowledge"]
        remarks += ["the trip holds until Reset is pressed"] if latched else []
        self.remark.setText("; ".join(remarks))
        newest_first = entries[::-1]
        trip = next((entry for entry in newest_first if entry.kind == "trip"), None)
        self.entries = tuple(
            sorted(
                newest_first,
                key=lambda entry: (entry is not trip, entry.acknowledged or not entry.is_alarm),
            )
        )
        self.table.clearSpans()
        self.table.setRowCount(len(entries))
        for row, entry in enumerate(self.entries):
            self._fill(row, entry, active=not entry.acknowledged or (latched and entry is trip))
        self.table.resizeRowsToContents()
        if waiting:
            self.table.scrollToTop()

    def _fill(self, row: int, entry: Entry, *, active: bool) -> None:
        level = {"trip": Level.ALARM, "warning": Level.WARNING}.get(entry.kind, Level.NORMAL)
        kind = {"trip": "TRIP, first cause", "step": "Setting"}.get(entry.kind, entry.kind.title())
        cells = (
            level.sign + kind,
            ("yes" if entry.acknowledged else "NO") if entry.is_alarm else "",
            f"{format_duration(int(entry.time_s))}.{int(entry.time_s % 1 * 100):02}",
            f"{entry.clock:%d %b %H:%M:%S}" if entry.clock else NO_VALUE,
            entry.text[:1].upper() + entry.text[1:] if entry.kind != "note" else entry.text,
            entry.remedy,
        )
        for column, text in enumerate(cells):
            item = QTableWidgetItem(text)
            if not entry.is_alarm:
                item.setForeground(QColor(MUTED))
            elif active and (column == 0 or entry.kind == "trip"):
                item.setFont(font(12, bold=True))
                if column == 0:
                    item.setBackground(QColor(level.ground))
                    item.setForeground(QColor(level.ink))
            self.table.setItem(row, column, item)
        if not entry.remedy:  # a warning carries its remedy in its text
            self.table.setSpan(row, _TEXT, 1, _REMEDY - _TEXT + 1)
