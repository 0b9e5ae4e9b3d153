"""The panel's frame rate beside a 1 kHz loop, and its cost after 72 hours against one.

It draws at 1920 × 1080 on the display if there is one, and otherwise off screen.
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.table import Row
from emulator.bench.client import Client
from emulator.bench.runtime import live_runs

if TYPE_CHECKING:
    from gui.history import History
    from gui.window import Panel

SIZE = (1920, 1080)
WATCH_S = 10.0
#: The rate at which long campaigns are recorded, and so read back into the panel.
RECORD_HZ = 50
TURNS = 12


def _until(condition: Callable[[], object]) -> None:
    from PyQt6.QtCore import QEventLoop, QTimer

    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start(50)
    loop.exec()


def _frame_rate(panel: "Panel") -> tuple[float, float]:
    """Paints a second of a trend that has new samples to show, and the share of a core."""
    from PyQt6.QtCore import QEvent, QObject

    curve, shown = panel.trends.speed.curves[0][1], set()

    class Counter(QObject):
        def eventFilter(self, _watched: QObject | None, event: QEvent | None) -> bool:
            if event is not None and event.type() == QEvent.Type.Paint:
                shown.add(hash(curve.getData()[0].tobytes()))
            return False

    counter, viewport = Counter(), panel.trends.speed.view.viewport()
    viewport.installEventFilter(counter)
    began_s, began_cpu_s = time.perf_counter(), time.process_time()
    _until(lambda: time.perf_counter() - began_s >= WATCH_S)
    elapsed_s = time.perf_counter() - began_s
    viewport.removeEventFilter(counter)
    return len(shown) / elapsed_s, (time.process_time() - began_cpu_s) / elapsed_s


def _add_hours(history: "History", hours: range, played: np.ndarray) -> None:
    """The samples that were `played`, over and over, ten minutes at a time."""
    from gui.history import RECORDED

    time_s = np.arange(600 * RECORD_HZ) / RECORD_HZ
    rows = {name: np.resize(played[name], len(time_s)) for name in RECORDED}
    for start_s in range(3600 * hours.start, 3600 * hours.stop, 600):
        history.add(rows | {"time_s": start_s + time_s})


def _frame_ms(panel: "Panel", history: "History") -> float:
    """The processor time to draw and paint the whole run."""
    assert panel.desk.feed
    panel.desk.feed.history, panel.desk.feed.end_s = history, history.trace(np.inf).end_s
    history.version += 1  # as new samples would
    began_s = time.thread_time()
    panel.draw_frame()
    panel.repaint()
    return 1000 * (time.thread_time() - began_s)


def _resident_mb() -> float:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _watch(folder: Path) -> list[Row]:
    """In a process of its own, so that the memory is the panel's alone."""
    from PyQt6.QtWidgets import QApplication

    from gui.history import History
    from gui.window import SWITCH_INTERVAL_S, Panel

    display = [] if os.environ.get("DISPLAY") else ["-platform", "offscreen"]
    application = QApplication(["benchmark", *display])
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    panel, client = Panel(folder), Client(folder)
    panel.resize(*SIZE)
    panel.show()
    panel.toolbar.span.setCurrentText("10 s")
    _until(lambda: panel.desk.feed and panel.desk.feed.status["time_s"] > 10)
    frames_hz, core_share = _frame_rate(panel)
    played = client.samples()[:: 1000 // RECORD_HZ]
    client.quick_stop()
    feed = panel.desk.feed
    assert feed
    _until(lambda: not feed.live)

    panel.toolbar.span.setCurrentText("Whole run")
    histories, memory_mb = [History(feed.facts.max_speed_rpm) for _ in range(2)], []
    _add_hours(histories[0], range(1), played)
    for hours in (range(1), range(1, 72)):
        _add_hours(histories[1], hours, played)
        for _ in range(10):
            _frame_ms(panel, histories[1])
        memory_mb.append(_resident_mb())
    # The two take turns, since the host's own speed drifts. A first frame redraws the axes.
    turns = [[[_frame_ms(panel, h) for _ in range(5)][1:] for h in histories] for _ in range(TURNS)]
    short_ms, long_ms = np.median(turns, axis=(0, 2))
    short_mb, long_mb = memory_mb
    where = f"{SIZE[0]} × {SIZE[1]}, {application.platformName()}"
    return [
        Row(
            f"panel: frames a second beside a 1 kHz loop ({where})",
            f"{frames_hz:.1f}, with {core_share:.0%} of a core",
            "",
            "20",
            frames_hz >= 20,
        ),
        Row(
            "panel: memory after 72 hours' data",
            f"{long_mb:.0f} MB",
            f"after one hour's: {short_mb:.0f} MB",
            "the same, to 2 %",
            long_mb <= 1.02 * short_mb,
        ),
        Row(
            "panel: time to draw the whole run after 72 hours' data",
            f"{long_ms:.1f} ms",
            f"after one hour's: {short_ms:.1f} ms",
            "the same, to 10 %",
            long_ms <= 1.1 * short_ms,
        ),
    ]


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run").resolve()
        options = ["--sea=SS3", "--duration=10min", "--set=limits.stall_s=2", f"--out={folder}"]
        command, quiet = [sys.executable, "-m", "emulator", "run", *options], subprocess.DEVNULL
        with subprocess.Popen(command, stdout=quiet, stderr=quiet) as run:
            try:
                while folder not in live_runs():
                    if run.poll() is not None:
                        raise RuntimeError("the run ended before it could be reached")
                    time.sleep(0.05)
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    return pool.submit(_watch, folder).result()
            finally:
                run.terminate()
