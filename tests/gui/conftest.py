import subprocess
import tempfile

import pytest
from PyQt6.QtCore import Qt

from gui.window import Panel

#: Long enough for a loaded host to compile the kernels.
PATIENCE_MS = 300_000


class Operator:
    """Works a panel with mouse and keyboard."""

    def __init__(self, qtbot, processes):
        self.qtbot, self.processes, self._panels = qtbot, processes, []

    def until(self, condition):
        def check():
            shown = [(p.header.state.text, p.message.text()) for p in self._panels]
            assert condition(), f"the panel shows {shown}"

        self.qtbot.waitUntil(check, timeout=PATIENCE_MS)

    def open(self, *arguments, **options):
        panel = Panel(*arguments, **options)
        self.qtbot.addWidget(panel)
        self._panels.append(panel)
        panel.resize(1366, 768)
        panel.show()
        self.until(lambda: panel.desk.facts and not panel.desk.busy)
        return panel

    def click(self, button):
        self.until(button.isEnabled)
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def type(self, field, text):
        self.until(field.isEnabled)
        field.selectAll()
        self.qtbot.keyClicks(field, text)

    def sees(self, panel, state):
        self.until(lambda: state in panel.header.state.text)

    def is_told(self, panel, text):
        self.until(lambda: text in panel.message.text())


@pytest.fixture
def operator(qtbot, tmp_path, monkeypatch):
    """In an empty folder, out of sight of other runs. No process outlives the test."""
    started = []

    class Noted(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Noted)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gui.window.FRAME_MS", 200)  # leaves the processor to the run
    # A socket's path must be short, which tmp_path need not be.
    with tempfile.TemporaryDirectory() as runtime:
        monkeypatch.setenv("WAVE_EMULATOR_RUNTIME", runtime)
        yield Operator(qtbot, started)
        for process in started:
            process.kill()
            process.wait()
