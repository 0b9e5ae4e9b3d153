"""What the operator can do, and what is being watched. Nothing here makes the window wait."""

import shutil
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from emulator.bench.client import Client
from emulator.bench.runtime import live_runs
from emulator.config.plan import load_plan
from emulator.config.rig import load_rig
from emulator.config.toml_file import locate
from emulator.errors import InputError
from gui import programs
from gui.facts import Facts
from gui.feed import ACKNOWLEDGED, Entry, Feed
from gui.programs import Choice


class Desk(QObject):
    #: A line for the operator, and whether it is a refusal.
    said = pyqtSignal(str, bool, arguments=["text", "refusal"])
    #: Another rig or run is to be shown.
    switched = pyqtSignal(arguments=[])
    #: The seas of the rig that is now offered.
    offering = pyqtSignal(list, arguments=["seas"])
    checked = pyqtSignal(bool, str, arguments=["passed", "output"])
    reported = pyqtSignal(Path, arguments=["page"])
    _finished = pyqtSignal(object, arguments=["function"])

    def __init__(self) -> None:
        super().__init__()
        #: The rig that a new run would use; None while it is unknown or refused.
        self.offered: Facts | None = None
        self.feed: Feed | None = None
        self.live_runs: list[Path] = []
        #: Where a new run would be recorded.
        self.free_bytes: int | None = None
        #: The names of the jobs under way.
        self.busy: set[str] = set()
        self._offer: tuple[str, tuple[str, ...]] | None = None
        self._cancelled = threading.Event()
        self._finished.connect(self._call)

    def _call(self, function: Callable[[], None]) -> None:
        function()

    def job(self, name: str, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        """Do `work` on a thread, then `done` on the GUI's. A failure is told to the operator."""

        def finish(result: Any, refusal: str | None) -> None:
            self.busy.discard(name)
            done(result) if refusal is None else self.said.emit(f"{name}: {refusal}", True)

        def run() -> None:
            result, refusal = None, None
            try:
                result = work()
            except (InputError, OSError) as error:
                refusal = str(error)
            except Exception as error:  # noqa: BLE001  (or the job would stay busy for ever)
                traceback.print_exc()
                refusal = f"failed with {error!r}"
            self._finished.emit(lambda: finish(result, refusal))

        self.busy.add(name)
        threading.Thread(target=run, daemon=True).start()

    def say(self, text: str) -> None:
        self.said.emit(text, False)

    @property
    def client(self) -> Client | None:
        return self.feed.client if self.feed else None

    @property
    def facts(self) -> Facts | None:
        return self.feed.facts if self.feed else self.offered

    def allowed(self) -> set[str]:
        """The orders that make sense now. The run judges each one again."""
        feed = self.feed
        if "Launch" in self.busy:
            return {"stop", "quick_stop"}
        if feed is None or not feed.live:
            orders = {"open", "choose"} | ({"report"} if feed else set())
            if self.offered and "Check" not in self.busy:
                orders |= {"check", "arm"} | (set() if self.offered.rig.hardware else {"start"})
            return orders - ({"report"} if "Report" in self.busy else set())
        orders, status = {"open", "stop", "quick_stop"}, feed.status
        if feed.stale_s:
            return orders
        orders.add("note")
        match status.get("state"):
            case "idle":
                orders |= {"arm"} | (set() if feed.facts.rig.hardware else {"start"})
            case "armed":
                orders.add("start")
            case "tripped" if status["output"] == "off":
                orders = orders - {"stop", "quick_stop"} | {"reset"}
        if status.get("state") in ("idle", "armed", "running") and status["steps"] == 1:
            orders |= set() if "Change" in self.busy else {"change"}
        return orders

    def offer(self, rig: str, overrides: tuple[str, ...], *, show: bool = True) -> None:
        """Load the rig for the next run, and `show` it in place of a finished run."""

        def done(facts: Facts) -> None:
            if self._offer == (rig, overrides):
                self.offered = facts
                self.offering.emit(facts.seas)
                if self.feed is None or (show and not self.feed.live):
                    self.watch(None)

        if self._offer != (rig, overrides) or self.offered is None:
            self._offer, self.offered = (rig, overrides), None
            self.job("Rig", lambda: Facts.of(load_rig(rig, overrides)), done)

    def find_plan_rig(self, plan: str, done: Callable[[str], object]) -> None:
        """Tell `done` the rig that a plan names, if it names one."""

        def work() -> str | None:
            found = load_plan(plan)
            if found.rig is None or not (found.path.parent / found.rig).is_file():
                return found.rig
            return str(locate(found.rig, "rigs", found.path.parent))

        self.job("Plan", work, lambda rig: rig and done(rig))

    def look_for_runs(self, *, attach: bool = False) -> None:
        """With `attach`, watch the live run if there is just one."""

        def work() -> tuple[list[Path], int]:
            return live_runs(), shutil.disk_usage("runs" if Path("runs").is_dir() else ".").free

        def done(found: tuple[list[Path], int]) -> None:
            self.live_runs, self.free_bytes = found
            runs = self.live_runs
            if attach and len(runs) == 1 and self.feed is None and "Launch" not in self.busy:
                self.open(runs[0])

        if "Live runs" not in self.busy:
            self.job("Live runs", work, done)

    def open(self, folder: str | Path) -> None:
        self.say(f"Opening {folder}")
        self.job("Open", lambda: Feed(folder), self.watch)

    def watch(self, feed: Feed | None) -> None:
        """Show this run, or with None the offered rig. The run shown before is not touched."""
        if self.feed:
            self.feed.close()
        self.feed = feed
        self.switched.emit()
        if feed:
            self.say(f"{'Attached to' if feed.live else 'Showing the record'} {feed.folder}")
        elif self.offered:
            first = "Check, then Arm" if self.offered.rig.hardware else "Start"
            self.say(f"Choose a sea or a test plan, and press {first}.")

    def check(self, choice: Choice) -> None:
        def done(result: tuple[bool, str]) -> None:
            self.said.emit("Check passed." if result[0] else "Check failed.", not result[0])
            self.checked.emit(*result)

        self.say("Checking, with torque off…")
        self.job("Check", lambda: programs.check(choice), done)

    def launch(self, choice: Choice, *, start: bool) -> None:
        """Launch a run and arm it. Only a rig with no hardware is started in the same breath."""

        def work() -> Feed:
            return Feed(programs.launch(choice))

        def done(feed: Feed) -> None:
            self.watch(feed)
            if self._cancelled.is_set():
                self.stop(quick=True)
            elif feed.status.get("state") == "idle":
                self.start() if start and feed.facts.rig.hardware is None else self.arm()

        self._cancelled.clear()
        self.watch(None)
        self.say("Preparing the run… The first one after installing takes a minute longer.")
        self.job("Launch", work, done)

    def _order(self, name: str, order: Callable[[Client], Any], confirmation: str) -> None:
        if client := self.client:
            self.job(name, lambda: order(client), lambda _: self.say(confirmation))

    def arm(self) -> None:
        self._order("Arm", Client.arm, "Armed, at zero torque. Start plays the waves.")

    def start(self) -> None:
        idle = self.feed is not None and self.feed.status.get("state") == "idle"

        def order(client: Client) -> None:
            if idle:
                client.arm()
            client.start()

        self._order("Start", order, "Started. Closing this window does not stop the run.")

    def stop(self, *, quick: bool) -> None:
        """These set a flag in the loop's memory, so they work even if the supervisor hangs."""
        if "Launch" in self.busy:
            self._cancelled.set()
            self.say("Cancelled: the rig will not be armed.")
        elif client := self.client:
            client.quick_stop() if quick else client.stop()
            how = "Quick stop: braking at once." if quick else "Stop: ramping the waves down."
            self.say(
                "The rig is tripped, with its drives off." if "reset" in self.allowed() else how
            )

    def reset(self) -> None:
        self._order("Reset", Client.reset, "The trip is reset and the run is over.")

    def change(
        self, sea: str | None, gains: dict[str, float], accepted: Callable[[], None]
    ) -> None:
        def done(warnings: list[str]) -> None:
            accepted()
            text = "The change is accepted, and will be ramped in and logged"
            self.said.emit(f"{text}, but {warnings[0]}" if warnings else f"{text}.", bool(warnings))

        if client := self.client:
            self.job("Change", lambda: client.change(sea=sea, **gains), done)

    def note(self, text: str, done: Callable[[], None]) -> None:
        if client := self.client:
            self.job("Note", lambda: client.note(text), lambda _: done())

    def acknowledge(self, entries: tuple[Entry, ...]) -> None:
        """Mark the alarms on show as seen. The rig stays as it is."""
        for entry in entries:
            entry.acknowledged = True
        self.note(ACKNOWLEDGED, lambda: self.say("Acknowledged. This resets nothing."))

    def report(self, command: str) -> None:
        def done(page: Path) -> None:
            self.say(f"The report is {page}")
            self.reported.emit(page)

        if feed := self.feed:
            self.say("Making the report…")
            self.job("Report", lambda: programs.make_report(command, feed.folder), done)
