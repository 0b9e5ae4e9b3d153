"""What is always on show: the state, the kind of rig, the times and the run's health."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QFrame, QHBoxLayout

from emulator.config.duration import format_duration
from gui.desk import Desk
from gui.facts import Facts
from gui.style import NO_VALUE, Level, percent, quantity
from gui.widgets import Readout

#: The share of missed cycles from which the loop's timing is shown as a warning.
MANY_MISSED = 0.01
#: With the drives off, a shaft is said to coast from this speed.
TURNING_RPM = 5.0


class Header(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.state = Readout("State", "▲ NO CONTACT", 20)
        self.kind = Readout("Rig", "VIRTUAL RIG ", 20)
        self.sea = Readout("Sea", "SS3")
        self.elapsed = Readout("Elapsed", "? 888:88:88")
        self.remaining = Readout("Remaining", "? 888:88:88")
        self.error = Readout("Speed error", "? 88.88 %")
        self.timing = Readout("Loop at 1000 Hz: lateness p99", "▲ 8888 µs, 88888 missed")
        self.link = Readout("Link to the devices", "? good, 88.8 ms old")
        self.disk = Readout("Disk free", "▲ 888 MB low")
        self._figures = [self.sea, self.elapsed, self.remaining, self.error, self.timing]
        self._figures += [self.link, self.disk]
        layout = QHBoxLayout(self)
        layout.setContentsMargins(3, 3, 3, 3)
        layout.setSpacing(6)
        for readout in (self.state, self.kind, *self._figures):
            layout.addWidget(readout, 2 if readout in (self.kind, self.sea) else 1)

    def show_figures(self, desk: Desk) -> None:
        feed, facts = desk.feed, desk.facts
        self._show_state(desk)
        if facts is None:
            self.kind.set(NO_VALUE, caption="Rig")
        else:
            virtual = feed.virtual if feed else facts.rig.hardware is None
            kind = ("VIRTUAL RIG", Level.NORMAL) if virtual else ("HARDWARE", Level.STRONG)
            self.kind.set(*kind, facts.rig.name or "Rig")
        status = feed.status if feed else {}
        if feed and facts and "output" in status:
            self._show_run(status, facts, stale=bool(feed.stale_s))
            return
        for readout in self._figures:
            readout.set(NO_VALUE, caption=readout.accessibleName())
        self.timing.set(NO_VALUE, caption="Loop timing")
        if feed:
            self.elapsed.set(format_duration(feed.end_s))
        else:
            self.disk.set(quantity(desk.free_bytes, "B"))

    def _show_state(self, desk: Desk) -> None:
        feed = desk.feed
        if feed is None:
            launching = "Launch" in desk.busy
            self.state.set("PREPARING" if launching else "IDLE", caption="State: no run yet")
        elif age_s := feed.stale_s:
            self.state.set("NO CONTACT", Level.WARNING, f"Stale for {format_duration(age_s)}")
        elif not feed.live:
            outcome = feed.status.get("state", "cut off")
            was_reset = outcome == "tripped" and feed.status.get("last_state") == "idle"
            level = Level.WARNING if outcome in ("tripped", "cut off") else Level.NORMAL
            if was_reset:
                self.state.set("IDLE", caption="Run over: tripped, then reset")
            else:
                self.state.set(outcome.upper(), level, "Run over: its record")
        else:
            state, output = feed.status["state"], feed.status["output"]
            level = {"tripped": Level.ALARM, "idle": Level.NORMAL}.get(state, Level.STRONG)
            doing = {"off": "drives off", "zero": "zero torque", "play": "playing waves"}
            caption = f"State: {doing.get(output, 'braking')}"
            speed_rpm = abs(feed.status["latest"]["speed_rpm"] or 0.0)
            if output == "off" and speed_rpm >= TURNING_RPM:
                caption = f"State: coasting, {speed_rpm:.0f} rpm"
            self.state.set(state.upper(), level, caption)

    def _show_run(self, status: Mapping[str, Any], facts: Facts, *, stale: bool) -> None:
        level = partial(Level.of, stale=stale)

        step = f", step {status['step'] + 1} of {status['steps']}" if status["steps"] > 1 else ""
        self.sea.set(status["sea"], level(), f"Sea{step}")
        self.elapsed.set(format_duration(status["time_s"]), level())
        self.remaining.set(format_duration(status["remaining_s"]), level())
        self.error.set(percent(status["speed_error"], 2), level())
        missed = status["missed_cycles"]
        self.timing.set(
            f"{status['lateness_p99_us']:.0f} µs, {missed} missed",
            level(missed > MANY_MISSED * max(status["cycles"], 10 * status["rate_hz"])),
            f"Loop at {status['rate_hz']:g} Hz: lateness p99",
        )
        age_s = status["reading_age_s"] or 0.0
        if status["link_failed"]:
            self.link.set("FAILED", level(alarm=True))
        elif not status.get("live"):
            self.link.set("closed")
        else:
            slow = age_s > facts.rig.limits.stale_s / 2
            self.link.set(f"{'slow' if slow else 'good'}, {1000 * age_s:.1f} ms old", level(slow))
        low = status["free_bytes"] < 1e6 * facts.rig.recording.disk_warn_mb
        self.disk.set(quantity(status["free_bytes"], "B") + (" low" if low else ""), level(low))
