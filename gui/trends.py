"""The floater's trends, in bench or full-scale units."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QScrollBar

from emulator.scaling import RPM
from gui.facts import Facts
from gui.history import Trace
from gui.plots import DASHED, DOTTED, Series, Timeline, TimePlot, pen
from gui.style import INK, MID, RULE
from gui.widgets import Card

#: An axis covers at least this share of the PTO machine's rating, so that noise looks small.
LEAST_SHARE = 0.05


class Trends(Card):
    def __init__(self) -> None:
        super().__init__("Trends")
        black = pen(INK)
        self.elevation = TimePlot(Series("elevation_m", "", black), labelled=False)
        self.heave = TimePlot(Series("heave_m", "", black), labelled=False)
        self.speed = TimePlot(
            Series("speed_rpm", "measured", pen(MID)),
            Series("reference_speed_rpm", "simulated", pen(INK, DASHED)),
        )
        self.forces = TimePlot(
            Series("restoring_force_n", "restoring", pen(RULE)),
            Series("excitation_force_n", "excitation", black),
            Series("radiation_force_n", "radiation", pen(MID, DASHED)),
            Series("other_force_n", "other", pen(INK, DOTTED)),
            labelled=False,
        )
        self.tension = TimePlot(Series("pto_force_n", "", black), labelled=False)
        self.power = TimePlot(Series("shaft_power_w", "", black))
        self.plots = (self.elevation, self.heave, self.speed, self.forces, self.tension, self.power)
        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(10)
        for index, plot in enumerate(self.plots):
            grid.addWidget(plot, index % 3, index // 3)
            grid.setRowStretch(index % 3, 8 if index % 3 == 2 else 7)
            grid.setColumnStretch(index // 3, 1)
        self.body.addLayout(grid, 1)
        #: The start of the stretch on show, in whole seconds, while a record is browsed.
        self.position = QScrollBar(Qt.Orientation.Horizontal)
        self.position.setAccessibleName("Position in the record")
        self.position.hide()
        self.body.addWidget(self.position)
        self._time_ratio, self._scale = 1.0, "bench"

    def set_units(self, facts: Facts, *, full_scale: bool) -> None:
        scaling, pto = facts.scaling, facts.regions["pto"].machine
        self._time_ratio = scaling.time_ratio if full_scale else 1.0
        self._scale = "full-scale" if full_scale else "bench"
        length, force, _ = facts.motion_units
        cable = facts.rig.need("drivetrain").min_tension_n is not None
        tension = "Cable tension" if cable else "PTO load"
        least_n = LEAST_SHARE * pto.rated_torque_nm * scaling.force_per_torque
        least_rpm = LEAST_SHARE * pto.rated_speed_rpm
        least_m = least_rpm * RPM * scaling.heave_per_angle / 2
        least_w = LEAST_SHARE * pto.rated_power_w

        def scale(plot: TimePlot, name: str, unit: str, factor: float, least: float) -> None:
            if unit in ("N", "W") and least * factor > 200:
                unit, factor = f"k{unit}", factor / 1000
            plot.set_scale(f"{name}, {unit}", factor, (-least * factor, least * factor))

        if full_scale:
            velocity = RPM * scaling.velocity_per_speed
            scale(self.elevation, "Wave elevation", "m", 1.0, least_m)
            scale(self.heave, facts.rig.wec.motion.capitalize(), length, 1.0, least_m)
            scale(self.speed, "Velocity", f"{length}/s", velocity, least_rpm)
            scale(self.forces, "Forces", force, 1.0, least_n)
            scale(self.tension, tension, force, 1.0, least_n)
            scale(self.power, "PTO power", "W", scaling.power_ratio, least_w)
        else:
            angle, torque = 1 / scaling.heave_per_angle, 1 / scaling.force_per_torque
            motion = facts.rig.wec.motion.capitalize()
            if length == "m":
                scale(self.elevation, "Wave elevation as shaft angle", "rad", angle, least_m)
            else:
                model = 1 / scaling.ratio("length", "model")
                scale(self.elevation, "Wave elevation at model scale", "m", model, least_m)
            scale(self.heave, f"{motion} as shaft angle", "rad", angle, least_m)
            scale(self.speed, "Shaft speed", "rpm", 1.0, least_rpm)
            scale(self.forces, "Forces", "N·m", torque, least_n)
            scale(self.tension, f"{tension} as shaft torque", "N·m", torque, least_n)
            scale(self.power, "PTO power", "W", 1.0, least_w)

    def draw(self, trace: Trace, timeline: Timeline) -> None:
        axis = "from the start, h:mm:ss" if timeline.high_s > 0 else "before the newest sample"
        self.remark.setText(f"{self._scale} units, against {self._scale} time {axis}")
        for plot in self.plots:
            plot.draw(trace, timeline._replace(ratio=self._time_ratio))
