"""One device at full scale, as a Froude model, and on the bench."""

from typing import NamedTuple

from emulator.analysis.sizing.loads import Loads
from emulator.config.rig import Rig
from emulator.hydro.floater import Floater
from emulator.scaling import BENCH_EXPONENTS, RPM, Scaling


class ScaleRow(NamedTuple):
    quantity: str
    unit: str
    full: float
    model: float
    #: A bench only turns, so a quantity of heave is given as its counterpart at the shaft.
    bench: float
    bench_unit: str


def scale_table(rig: Rig, floater: Floater, loads: Loads) -> list[ScaleRow]:
    """The device's constants, and its greatest loads."""
    scaling, drivetrain, gains = Scaling.from_rig(rig), rig.need("drivetrain"), rig.pto_control
    full = Scaling(1.0, scaling.gearing_rad_per_m)
    emulator = loads.demand(full, floater.total_mass_kg)
    pto = loads.demand(full, -drivetrain.equivalent_mass_kg)
    # For each kind: the unit, the same for a pitching body, the bench's unit, and full / bench.
    kinds = {
        "length": ("m", "rad", "rad", scaling.heave_per_angle),
        "velocity": ("m/s", "rad/s", "rpm", scaling.velocity_per_speed * RPM),
        "acceleration": (
            "m/s²",
            "rad/s²",
            "rad/s²",
            scaling.velocity_per_speed / scaling.time_ratio,
        ),
        "mass": ("kg", "kg·m²", "kg·m²", scaling.mass_per_inertia),
        "force": ("N", "N·m", "N·m", scaling.force_per_torque),
        "damping": ("N·s/m", "N·m·s/rad", "N·m·s/rad", scaling.damping_ratio),
        "stiffness": ("N/m", "N·m/rad", "N·m/rad", scaling.stiffness_ratio),
    }
    shaft_units = {
        "time": "s",
        "shaft_speed": "rpm",
        "torque": "N·m",
        "inertia": "kg·m²",
        "power": "W",
        "energy": "J",
    }
    pitch = rig.wec.motion == "pitch"

    def row(quantity: str, kind: str, value: float) -> ScaleRow:
        model = value / scaling.ratio(kind, "model")
        if kind in BENCH_EXPONENTS:
            unit = shaft_units[kind]
            return ScaleRow(
                quantity, unit, value, model, value / scaling.ratio(kind, "bench"), unit
            )
        unit, pitch_unit, bench_unit, per_bench = kinds[kind]
        if pitch:
            unit, model = pitch_unit, model / scaling.ratio("length", "model") ** _ARMS[kind]
        return ScaleRow(quantity, unit, value, model, value / per_bench, bench_unit)

    emulator_kg_m2 = full.bench_inertia(floater.total_mass_kg)
    kinetic_j = (
        (emulator_kg_m2 + drivetrain.inertia_kg_m2) * (emulator.peak_speed_rpm * RPM) ** 2 / 2
    )
    rated_nm = rig.need("pto").rated_torque_nm * scaling.ratio("torque", "bench")
    return [
        row("One hour at sea", "time", 3600.0),
        row("Floater mass", "mass", floater.mass_kg),
        row("Added mass at infinite frequency", "mass", floater.added_mass_inf_kg),
        row("Drive train's equivalent mass", "mass", drivetrain.equivalent_mass_kg),
        row("Hydrostatic stiffness", "stiffness", floater.stiffness_n_per_m),
        row("Emulator-side inertia", "inertia", emulator_kg_m2),
        row("PTO-side inertia", "inertia", drivetrain.inertia_kg_m2),
        row("Rated PTO torque", "torque", drivetrain.rated_torque_nm or rated_nm),
        row("PTO pretension", "force", gains.pretension_n),
        row("PTO damping", "damping", gains.damping_n_s_per_m),
        row("PTO stiffness", "stiffness", gains.stiffness_n_per_m),
        row("Peak displacement", "length", float(loads.peak_heave_m.max())),
        row("Peak velocity", "velocity", float(loads.peak_velocity_m_s.max())),
        row("Peak acceleration", "acceleration", float(abs(loads.force_outline[:, 0]).max())),
        row("Peak PTO force", "force", float(abs(loads.force_range_n).max())),
        row("Peak shaft speed", "shaft_speed", emulator.peak_speed_rpm),
        row("Peak hydrodynamic torque", "torque", emulator.peak_torque_nm),
        row("Peak hydrodynamic power", "power", emulator.peak_power_w),
        row("Peak PTO machine torque", "torque", pto.peak_torque_nm),
        row("Peak PTO machine power", "power", pto.peak_power_w),
        row("Peak kinetic energy", "energy", kinetic_j),
    ]


#: A pitching body's quantity is the heaving one's times a lever arm to this power.
_ARMS = {
    **dict.fromkeys(("length", "velocity", "acceleration"), -1),
    **dict.fromkeys(("mass", "damping", "stiffness"), 2),
    "force": 1,
}
