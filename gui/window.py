"""The panel's window: lays the parts out, and redraws them from what the desk is watching."""

import math
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import TracebackType

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from emulator.config.duration import format_duration
from emulator.config.rig import DEFAULT_RIG
from emulator.errors import InputError
from gui.alarms import Alarms
from gui.browser import Browser
from gui.bus import Bus
from gui.desk import Desk
from gui.dialogs import show_text
from gui.forms import Note, Setting, Setup
from gui.header import Header
from gui.history import SPANS_S, History
from gui.machines import Machines
from gui.style import SHEET, Level, apply_style, percent
from gui.toolbar import QUICK_STOP_KEY, Toolbar
from gui.trends import Trends
from gui.veil import Veil
from gui.widgets import label

#: Samples come 25 times a second, and a frame is drawn only for new ones. Looking twice as often
#: misses none of them.
FRAME_MS = 20
#: Figures change five times a second; faster, nobody could read them.
FIGURES_S = 0.2
LOOK_FOR_RUNS_MS = 2000
#: A thread that reads a long record must hand the interpreter back within a frame.
SWITCH_INTERVAL_S = 0.001


class Panel(QWidget):
    """Opens on `run`, else on `rig`, else on the only live run, else on the bundled rig."""

    def __init__(
        self, run: str | Path | None = None, rig: str | None = None, overrides: Sequence[str] = ()
    ) -> None:
        apply_style()
        super().__init__()
        self.setStyleSheet(SHEET)
        self.desk = desk = Desk()
        self.header, self.toolbar = Header(), Toolbar(desk)
        self.setup, self.setting = Setup(rig or DEFAULT_RIG, overrides), Setting()
        self.note, self.alarms, self.message = Note(desk.note), Alarms(), label()
        self.bus, self.trends, self.machines = Bus(), Trends(), Machines()
        self._veils = [Veil(card) for card in (self.bus, self.trends, self.machines)]
        self._browser = Browser(desk, self.trends.position)
        self._no_history = History(1.0)
        self._drawn: object = None
        self._figures_s = 0.0
        self._lay_out()
        self._connect()
        self._timers = [QTimer(self), QTimer(self)]
        self._timers[0].setTimerType(Qt.TimerType.PreciseTimer)
        self._timers[0].timeout.connect(self.draw_frame)
        self._timers[0].start(FRAME_MS)
        self._timers[1].timeout.connect(desk.look_for_runs)
        self._timers[1].start(LOOK_FOR_RUNS_MS)
        self._switch()
        desk.offer(self.setup.rig.name, tuple(overrides), show=False)
        desk.look_for_runs(attach=not (run or rig or overrides))
        if run:
            desk.open(run)

    def _lay_out(self) -> None:
        forms, middle, plots, body = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(), QHBoxLayout()
        for form in (self.setup, self.setting, self.note):
            form.setFixedWidth(244)
            forms.addWidget(form)
        self.note.body.addStretch()
        forms.setStretch(2, 1)
        middle.addWidget(self.trends, 7)
        middle.addWidget(self.machines, 3)
        plots.addWidget(self.bus, 4)
        plots.addLayout(middle, 7)
        body.addLayout(forms)
        body.addLayout(plots, 1)
        self.message.setWordWrap(True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.message.setMaximumHeight(50)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(6, 6, 6, 3)
        whole.setSpacing(5)
        whole.addWidget(self.header)
        whole.addWidget(self.toolbar)
        whole.addLayout(body, 9)
        whole.addWidget(self.alarms, 2)
        whole.addWidget(self.message)
        for part in (self.bus, self.trends, self.machines, self.alarms):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            part.setMinimumSize(part.minimumSizeHint())
        if screen := self.screen():
            self.resize(screen.availableSize())
        self.setFocus()

    def _connect(self) -> None:
        desk, setup = self.desk, self.setup
        orders: dict[str, Callable[[], None]] = {
            "check": lambda: desk.check(setup.choice()),
            "arm": lambda: desk.arm() if desk.client else desk.launch(setup.choice(), start=False),
            "start": lambda: (
                desk.start() if desk.client else desk.launch(setup.choice(), start=True)
            ),
            "stop": lambda: desk.stop(quick=False),
            "quick_stop": lambda: desk.stop(quick=True),
            "reset": desk.reset,
        }
        for name, order in orders.items():
            self.toolbar.orders[name].clicked.connect(self._guarded(order))
        key = QShortcut(QKeySequence(QUICK_STOP_KEY), self)
        key.setContext(Qt.ShortcutContext.ApplicationShortcut)
        key.activated.connect(self._guarded(orders["quick_stop"]))
        self.setting.apply.clicked.connect(
            self._guarded(lambda: desk.change(*self.setting.change(), self.setting.show_in_force))
        )
        self.alarms.acknowledge.clicked.connect(
            self._guarded(lambda: desk.acknowledge(self.alarms.entries))
        )
        offer = self._guarded(lambda: desk.offer(setup.rig.name, setup.choice().overrides))
        setup.rig.chosen.connect(offer)
        setup.overrides.editingFinished.connect(offer)
        setup.plan.chosen.connect(lambda: desk.find_plan_rig(setup.plan.name, setup.rig.choose))
        self.toolbar.full_scale.toggled.connect(self._set_units)
        self.alarms.picked.connect(self._go_to)
        desk.said.connect(self._say)
        desk.switched.connect(self._switch)
        desk.offering.connect(setup.offer_seas)
        desk.checked.connect(
            lambda passed, text: show_text(self, f"Check {'passed' if passed else 'FAILED'}", text)
        )
        desk.reported.connect(lambda page: show_text(self, "Report written", str(page), page))

    def _guarded(self, action: Callable[[], None]) -> Callable[[], None]:
        """Tells the operator of bad input, and updates the buttons before a second click."""

        def slot() -> None:
            try:
                action()
            except InputError as error:
                self._say(str(error), True)
            self.show_figures()

        return slot

    def _say(self, text: str, refusal: bool) -> None:
        level = Level.WARNING if refusal else Level.NORMAL
        self.message.setText(f"{time.strftime('%H:%M:%S')}   {level.sign}{text}")
        self.message.setStyleSheet(f"background: {level.ground}; padding: 1px 4px")

    def show_fault(
        self, _kind: type[BaseException], error: BaseException, _stack: TracebackType | None
    ) -> None:
        """For `sys.excepthook`: a fault of the panel's own must not take the stop button away."""
        traceback.print_exception(error)
        self._say(f"The panel met a fault of its own, {error!r}. The run is not affected.", True)

    def _switch(self) -> None:
        feed, facts = self.desk.feed, self.desk.facts
        self.setWindowTitle(f"{feed.folder.name} – Wave emulator" if feed else "Wave emulator")
        if facts:
            for part in (self.bus, self.machines, self.setting):
                part.set_rig(facts)
        if feed and not feed.live:
            self.toolbar.span.setCurrentIndex(SPANS_S.index(math.inf))
        self._set_units()
        self.show_figures()

    def _set_units(self) -> None:
        if facts := self.desk.facts:
            self.trends.set_units(facts, full_scale=self.toolbar.full_scale.isChecked())
        self._drawn = None

    def _go_to(self, time_s: float) -> None:
        """Centre a finished run's trends on an event."""
        if self.desk.feed and not self.desk.feed.live:
            self.toolbar.span.setCurrentIndex(0)
            self.draw_frame()
            self.trends.position.setValue(round(time_s - SPANS_S[0] / 2))

    def draw_frame(self) -> None:
        feed, span_s = self.desk.feed, self.toolbar.span.currentData()
        if time.monotonic() - self._figures_s >= FIGURES_S:
            self.show_figures()
        shown = (
            feed and (feed.live, feed.driven, feed.history.version),
            (span_s, self.trends.position.value(), self._browser.version),
            self.trends.speed.item.vb.size(),
        )
        if self.desk.facts and shown != self._drawn:
            self._drawn = shown
            trace, timeline, trail = self._browser.stretch(span_s)
            self.bus.draw(trace, timeline)
            self.trends.draw(trace, timeline)
            self.machines.draw(trail, driven=bool(feed and feed.driven))

    def show_figures(self) -> None:
        self._figures_s = time.monotonic()
        desk, feed, facts = self.desk, self.desk.feed, self.desk.facts
        allowed = desk.allowed()
        self.toolbar.allow(allowed)
        for form, order in ((self.setup, "choose"), (self.setting, "change"), (self.note, "note")):
            form.setEnabled(order in allowed)
        self.header.show_figures(desk)
        status, stale_s = (feed.status, feed.stale_s) if feed else ({}, 0.0)
        for veil in self._veils:
            veil.set(f"STALE: no news for {format_duration(stale_s)}" if stale_s else "")
        live = bool(feed and feed.live)
        latched = live and status.get("state") == "tripped"
        self.alarms.show_entries(feed.entries if feed else (), latched=latched)
        history = feed.history if feed else self._no_history
        loading = f" (reading the record: {percent(feed.loaded)})" if feed else ""
        self.trends.title.setText("Trends" + (loading if feed and feed.loaded < 1 else ""))
        if facts:
            recent = history.trace(SPANS_S[0]) if feed and feed.driven else None
            self.bus.show_figures(facts, status, recent, stale=bool(stale_s))
            self.machines.show_figures(status, history, stale=bool(stale_s))
            gains = status.get("gains") or facts.rig.pto_control.gains.model_dump()
            self.setting.show_setting(status.get("sea", ""), gains)

    def closeEvent(self, _event: QCloseEvent | None) -> None:
        for timer in self._timers:
            timer.stop()
        if self.desk.feed:
            self.desk.feed.close()
