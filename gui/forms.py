"""What the operator types: the next run, a change to this one, and a note."""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QPushButton, QWidget

from emulator.bench.session import LONGEST_NOTE
from emulator.config.toml_file import bundled
from emulator.errors import InputError
from gui.dialogs import choose_path
from gui.facts import Facts
from gui.programs import Choice
from gui.style import MUTED
from gui.widgets import Card, label

DEFAULT_SEA, DEFAULT_DURATION = "SS3", "10min"


class NameBox(QComboBox):
    """A list to choose from, which also takes a typed name or path."""

    chosen = pyqtSignal(arguments=[])

    def __init__(self, names: Iterable[str] = (), text: str = "") -> None:
        super().__init__()
        self.field = QLineEdit()
        self.setLineEdit(self.field)
        self.setCompleter(None)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.fill(names, text)
        self.currentIndexChanged.connect(self.chosen)
        self.field.editingFinished.connect(self.chosen)

    def fill(self, names: Iterable[str], text: str) -> None:
        self.blockSignals(True)
        self.clear()
        self.addItems(names)
        self.setCurrentIndex(self.findText(text))
        self.setEditText(text)
        self.blockSignals(False)

    def choose(self, text: str) -> None:
        self.setEditText(text)
        self.chosen.emit()

    @property
    def name(self) -> str:
        return self.currentText().strip()


class Form(Card):
    """Rows of a name, a field, and a unit or a button."""

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.grid = QGridLayout()
        self.grid.setSpacing(4)
        self.grid.setColumnStretch(1, 1)
        self.body.addLayout(self.grid)

    def add_row(self, name: str, field: QWidget, last: QWidget | None = None) -> list[QWidget]:
        row, caption = self.grid.rowCount(), label(name, ink=MUTED)
        field.setAccessibleName(name)
        self.grid.addWidget(caption, row, 0)
        self.grid.addWidget(field, row, 1, 1, 1 if last else 2)
        if last:
            self.grid.addWidget(last, row, 2)
        return [caption, field, *([last] if last else [])]

    def file_button(self, box: NameBox, title: str, pattern: str = "") -> QPushButton:
        button = QPushButton("File…")
        button.setStyleSheet("padding: 3px 5px")
        button.clicked.connect(lambda: choose_path(self, title, box.choose, pattern))
        return button


class Setup(Form):
    """The next run."""

    def __init__(self, rig: str, overrides: Sequence[str]) -> None:
        super().__init__("New run")
        self.rig, self.sea = NameBox(bundled("rigs"), rig), NameBox([], DEFAULT_SEA)
        self.plan = NameBox(bundled("plans"), "validation")
        self.duration, self.overrides = QLineEdit(DEFAULT_DURATION), QLineEdit()
        self.duration.setToolTip("Bench time, like 90, 8min or 72h")
        self.overrides.setPlaceholderText("table.key=value …")
        self.overrides.setText(shlex.join(overrides))
        self.overrides.setCursorPosition(0)
        self.play = QComboBox()
        self.play.addItems(["One sea", "A test plan"])
        toml = "TOML files (*.toml)"
        self.add_row("Rig", self.rig, self.file_button(self.rig, "Choose a rig file", toml))
        self.add_row("Overrides", self.overrides)
        self.add_row("Play", self.play)
        self._sea_rows = self.add_row("Sea", self.sea, self.file_button(self.sea, "Choose a sea"))
        self._sea_rows += self.add_row("Duration", self.duration)
        plan_button = self.file_button(self.plan, "Choose a test plan", toml)
        self._plan_row = self.add_row("Plan", self.plan, plan_button)
        self.play.currentIndexChanged.connect(self._show_rows)
        self._show_rows()
        self._seas: list[str] = []

    @property
    def plays_plan(self) -> bool:
        return self.play.currentIndex() == 1

    def _show_rows(self) -> None:
        for widget in self._sea_rows + self._plan_row:
            widget.setVisible((widget in self._plan_row) == self.plays_plan)

    def offer_seas(self, seas: list[str]) -> None:
        """A sea of the operator's own stays; one that only the last rig had does not."""
        name = self.sea.name
        gone = name not in seas and name in (*self._seas, DEFAULT_SEA)
        self.sea.fill(seas, seas[0] if gone else name)
        self._seas = seas

    def choice(self) -> Choice:
        try:
            overrides = tuple(shlex.split(self.overrides.text()))
        except ValueError:
            raise InputError("Overrides: a quotation mark is not closed") from None
        plan = self.plan.name if self.plays_plan else None
        return Choice(self.rig.name, overrides, self.sea.name, self.duration.text(), plan)


class Setting(Form):
    """The sea and the PTO's gains in force, which can be changed during a run."""

    _GAINS = (
        ("pretension_n", "Pretension", "{force}"),
        ("damping_n_s_per_m", "Damping", "{force}·s/{length}"),
        ("stiffness_n_per_m", "Stiffness", "{force}/{length}"),
        ("mass_kg", "Mass", "{mass}"),
    )

    def __init__(self) -> None:
        super().__init__("Sea and PTO gains")
        self.remark.setText("full scale")
        self.sea = NameBox()
        self.add_row("Sea", self.sea, self.file_button(self.sea, "Choose a sea"))
        self.gains = {key: QLineEdit() for key, _, _ in self._GAINS}
        self._units = {key: label(ink=MUTED) for key in self.gains}
        for key, name, _ in self._GAINS:
            self.add_row(name, self.gains[key], self._units[key])
        self.apply, self.revert = QPushButton("Apply"), QPushButton("Undo")
        self.revert.setStyleSheet("padding: 4px 5px")
        self.revert.clicked.connect(self.show_in_force)
        row = self.grid.rowCount()
        self.grid.addWidget(self.apply, row, 1)
        self.grid.addWidget(self.revert, row, 2)
        self._in_force: dict[str, str] = {}
        self._fields = {"sea": self.sea.field, **self.gains}
        for field in self._fields.values():
            field.textChanged.connect(self._show_edited)

    def set_rig(self, facts: Facts) -> None:
        length, force, mass = facts.motion_units
        for key, _, unit in self._GAINS:
            self._units[key].setText(unit.format(length=length, force=force, mass=mass))
            self.gains[key].setEnabled(facts.rig.pto_control.kind == "linear")
        self.sea.fill(facts.seas, "")
        self._in_force = {}
        self.show_setting("", facts.rig.pto_control.gains.model_dump())

    def show_setting(self, sea: str, gains: Mapping[str, Any]) -> None:
        """Follow the run, without overwriting a field that is being edited."""
        texts = {"sea": sea} | {key: f"{gains[key]:.10g}" for key in self.gains}
        for key, text in texts.items():
            if text != self._in_force.get(key):
                self._in_force[key] = text
                self._fields[key].setText(text)
                self._fields[key].setCursorPosition(0)
        self._show_edited()

    def _show_edited(self) -> None:
        edited = bool(self._edited())
        self.remark.setText("not in force yet" if edited else "full scale")
        self.apply.setEnabled(edited)
        self.revert.setEnabled(edited)

    def show_in_force(self) -> None:
        for key, text in self._in_force.items():
            self._fields[key].setText(text)
            self._fields[key].setCursorPosition(0)

    def _edited(self) -> dict[str, str]:
        texts = {key: field.text().strip() for key, field in self._fields.items()}
        return {key: text for key, text in texts.items() if text != self._in_force.get(key, text)}

    def change(self) -> tuple[str | None, dict[str, float]]:
        """The new sea, if any, and the gains that differ from those in force."""
        edited, gains = self._edited(), {}
        for key, name, _ in self._GAINS:
            if key in edited:
                try:
                    gains[key] = float(edited[key])
                except ValueError:
                    raise InputError(
                        f"{name}: {edited[key]!r} is not a number; write it like 30000 or 3.5e4"
                    ) from None
        return edited.get("sea"), gains


class Note(Card):
    def __init__(self, send: Callable[[str, Callable[[], None]], None]) -> None:
        super().__init__("Operator's note")
        self.text, self.add = QLineEdit(), QPushButton("Add to the record")
        self.text.setMaxLength(LONGEST_NOTE)
        self.text.setAccessibleName("Operator's note")
        self.add.clicked.connect(lambda: send(self.text.text(), self.text.clear))
        self.text.returnPressed.connect(self.add.click)
        self.body.addWidget(self.text)
        self.body.addWidget(self.add)
