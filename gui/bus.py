"""The DC bus and its dump load. These are the bench's own, so they are never scaled."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QGridLayout, QHBoxLayout

from emulator.config.duration import format_duration
from gui.dump_load import NOW_S, Flow, power_flow, time_to_trip_s
from gui.facts import Facts
from gui.flow import FlowDiagram
from gui.history import Trace
from gui.plots import Series, Timeline, TimePlot, pen
from gui.style import INK, NO_VALUE, RULE, Level, percent, quantity, watts
from gui.widgets import Bar, Card, Readout

#: The resistor's heat is shown as a warning from this share of its trip level.
HOT = 0.8


class Bus(Card):
    def __init__(self) -> None:
        super().__init__("DC bus and dump load")
        self.voltage_plot = TimePlot(Series("dc_voltage_v", "", pen(INK)))
        self.dump_plot = TimePlot(
            Series("dump_power_w", "peak", pen(RULE)),
            Series("dump_power_w", "mean", pen(INK), mean=True),
        )
        self.flow, self.heat_bar = FlowDiagram(), Bar(HOT)
        self.voltage = Readout("Bus voltage", "■ 888 V", 18)
        self.heat = Readout("Resistor heat", "■ 888 %", 18)
        self.time_to_trip = Readout("Trip at this load in", "▲ 0:00:00", 18)
        self.duty = Readout("Chopper duty", "88.8 %")
        self.now, self.mean, self.peak = (
            Readout(f"Dump {name}", "▲ 88.8 kW", remark="888 % of rating")
            for name in ("now", "mean", "peak")
        )
        self.dumped = Readout("Energy dumped", "? 88.8 kWh")
        self.drawn = Readout("Energy drawn", "? ≈ 88.8 kWh")
        figures = QGridLayout()
        figures.setSpacing(2)
        rows = (
            (self.voltage, self.heat, self.time_to_trip),
            (),
            (self.now, self.mean, self.peak),
            (self.duty, self.dumped, self.drawn),
        )
        for row, readouts in enumerate(rows):
            for column, readout in enumerate(readouts):
                figures.addWidget(readout, row, column)
        figures.addWidget(self.heat_bar, 1, 1, 1, 2)
        parts = QHBoxLayout()
        parts.setSpacing(10)
        parts.addLayout(figures, 3)
        parts.addWidget(self.voltage_plot, 5)
        parts.addWidget(self.dump_plot, 5)
        parts.addWidget(self.flow, 3)
        self.body.addLayout(parts, 1)

    def set_rig(self, facts: Facts) -> None:
        bus = facts.bus
        margin_v = 0.14 * (bus.overvoltage_v - bus.undervoltage_v)
        covered_v = (bus.undervoltage_v - margin_v / 3, bus.overvoltage_v + margin_v)
        self.voltage_plot.set_scale("Bus voltage, V", 1.0, covered_v)
        self.voltage_plot.set_levels(
            [
                (bus.overvoltage_v, f"trip {bus.overvoltage_v:g}", 1.0, True),
                (bus.chopper_on_v, f"chopper on {bus.chopper_on_v:g}", 0.0, True),
                (bus.chopper_off_v, f"off {bus.chopper_off_v:g}", 0.0, False),
                (bus.undervoltage_v, f"trip {bus.undervoltage_v:g}", 1.0, True),
            ]
        )
        rated_kw = bus.dump_rated_power_w / 1000
        rating = quantity(bus.dump_rated_power_w, "W")
        self.dump_plot.set_scale("Dump power, kW", 1e-3, (0.0, 1.5 * rated_kw))
        self.dump_plot.set_levels([(rated_kw, f"rating {rating}", 0.0, True)])
        self._resistor = (
            f"bench units; resistor {bus.dump_resistance_ohm:g} Ω, rated {rating}, time constant "
            f"{bus.dump_time_constant_s:g} s"
        )

    def draw(self, trace: Trace, timeline: Timeline) -> None:
        self.voltage_plot.draw(trace, timeline)
        self.dump_plot.draw(trace, timeline)

    def show_figures(
        self, facts: Facts, status: Mapping[str, Any], recent: Trace | None, *, stale: bool
    ) -> None:
        """`recent` is the last seconds of a rig whose drives are on, and otherwise None."""

        level = partial(Level.of, stale=stale)

        bus, latest = facts.bus, status.get("latest", {})
        estimated = "; dump power is estimated" if status.get("dump_power_estimated") else ""
        self.remark.setText(self._resistor + estimated)
        cause = (status.get("trip") or {}).get("cause") if status.get("live") else None

        volts = latest.get("dc_voltage_v")
        middle = (bus.chopper_on_v + bus.overvoltage_v) / 2
        high_or_low = volts is not None and not 1.1 * bus.undervoltage_v < volts < middle
        tripped = cause in ("overvoltage", "undervoltage")
        self.voltage.set(
            NO_VALUE if volts is None else f"{volts:.0f} V", level(high_or_low, tripped)
        )

        heat = latest.get("dump_heat")
        heat_level = level((heat or 0) >= HOT, cause == "dump_heat")
        self.heat.set(percent(heat), heat_level)
        self.heat_bar.set(heat or 0.0, heat_level)

        flow, now_w = Flow(), math.nan
        if recent is not None and len(recent.time_s):
            flow, now_w = power_flow(recent, bus), recent.recent_mean("dump_power_w", NOW_S)
        load_w = flow.dump_w
        self.flow.set(flow, facts.regions["pto"].machine.rated_power_w)
        left_s = time_to_trip_s(heat or 0.0, load_w, bus)
        if math.isnan(load_w) or math.isinf(left_s):
            self.time_to_trip.set(NO_VALUE if math.isnan(load_w) else "never", level())
        else:
            self.time_to_trip.set(format_duration(left_s), level(warning=True))
        duty = status.get("chopper_duty") if math.isnan(load_w) else bus.chopper_duty(load_w)
        self.duty.set(percent(duty, 1), level())

        for readout, power_w in (
            (self.now, now_w),
            (self.mean, status.get("dump_mean_w")),
            (self.peak, status.get("dump_peak_w")),
        ):
            share = math.nan if power_w is None else power_w / bus.dump_rated_power_w
            against = f"{share:.0f} ×" if share >= 10 else f"{percent(share)} of"
            remark = f"{against} rating" if math.isfinite(share) else ""
            readout.set(watts(power_w), level(readout is self.mean and share > 1), remark=remark)
        for readout, prefix, key in (
            (self.dumped, "", "dumped_energy_j"),
            (self.drawn, "≈ ", "drawn_energy_estimate_j"),
        ):
            known = status.get(key) is not None
            readout.set(prefix + quantity(status[key] / 3600, "Wh") if known else NO_VALUE, level())
