"""The channels of a run: one row of them is a sample."""

from typing import NamedTuple

from emulator.jit import layout
from emulator.scaling import Scale


class Channel(NamedTuple):
    unit: str
    scale: Scale
    description: str


#: NaN marks a value that the bench does not have. Every value holds at `time_s`.
CHANNELS = {
    "time_s": Channel("s", "bench", "Time from the start of the ramp"),
    "speed_rpm": Channel("rpm", "bench", "Shaft speed from the encoder, positive upward"),
    "shaft_torque_nm": Channel("N m", "bench", "Tared transducer torque, positive against rising"),
    "emulator_command_nm": Channel("N m", "bench", "Emulator torque command, positive upward"),
    "pto_command_nm": Channel("N m", "bench", "PTO torque command, positive against rising"),
    "dc_voltage_v": Channel("V", "bench", "DC bus voltage"),
    "dump_power_w": Channel("W", "bench", "Dump load power, mean over the cycle just ended"),
    "elevation_m": Channel("m", "full", "Wave elevation"),
    "heave_m": Channel("m", "full", "Heave, from the encoder"),
    "velocity_m_s": Channel("m/s", "full", "Heave velocity, from the encoder"),
    "excitation_force_n": Channel("N", "full", "Wave excitation force, positive upward"),
    "restoring_force_n": Channel("N", "full", "Hydrostatic force, -k z, positive upward"),
    "radiation_force_n": Channel("N", "full", "Radiation memory force, positive upward"),
    "pto_force_n": Channel("N", "full", "PTO force (cable tension), positive against rising"),
    "other_force_n": Channel("N", "full", "Drag and end stops, positive upward"),
    "reference_speed_rpm": Channel("rpm", "bench", "Ideal floater under the measured torque"),
    "pto_electrical_power_w": Channel("W", "bench", "PTO power into the DC bus"),
    "dump_heat": Channel("1", "bench", "Dump resistor heat; it trips at 1"),
    "emulator_temperature_c": Channel("degC", "bench", "Emulator machine temperature"),
    "pto_temperature_c": Channel("degC", "bench", "PTO machine temperature"),
    "ramp": Channel("1", "bench", "Share of the waves and the pretension that is applied"),
    "emulator_saturated": Channel("1", "bench", "1 while the emulator's command is limited"),
    "pto_saturated": Channel("1", "bench", "1 while the PTO's command is limited"),
    "emulating": Channel("1", "bench", "1 while the floater is played; 0 when braking or off"),
    "step": Channel("1", "bench", "Index of the sea and PTO setting in force, from 0"),
    "true_speed_rpm": Channel("rpm", "bench", "Virtual rig only: emulator-side speed"),
    "true_shaft_torque_nm": Channel(
        "N m", "bench", "Virtual rig only: shaft torque, mean over the cycle just ended"
    ),
}

SAMPLE = layout(*CHANNELS)
