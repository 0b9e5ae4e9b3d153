"""The two torque tests of commissioning. Both command the machines directly, and gently."""

import math

import numpy as np

from emulator.bench.extension import Extension
from emulator.bench.setup import STANDSTILL_OF_RATED_SPEED, top_speed_rad_s
from emulator.config.rig import Rig
from emulator.scaling import Scaling

#: Both tests begin with this long at zero torque.
QUIET_S = 0.3


class Nudge(Extension):
    """Pushes with each machine in turn until the shaft moves, and brings it back to rest.

    It trusts no sign: it brakes against whatever way the emulator's own push turned the encoder.
    """

    LONGEST_S = 30.0
    #: The push grows by this share of rated torque each second, up to the second share.
    _RISE, _STRONGEST = 0.3, 0.5
    _GIVE_UP_S = 4.0

    def __init__(self, rig: Rig) -> None:
        emulator, pto = rig.need("emulator"), rig.need("pto")
        self._pushes = [("emulator_command_nm", emulator.rated_torque_nm)]
        if rig.pto_control.kind != "external":
            self._pushes.append(("pto_command_nm", pto.rated_torque_nm))
        self._moving = 0.06 * min(emulator.rated_speed_rad_s, pto.rated_speed_rad_s)
        self._standstill = 0.3 * STANDSTILL_OF_RATED_SPEED * emulator.rated_speed_rad_s
        self._braking_s = 0.15 + 8 / rig.loop.rate_hz
        self._began_s, self._impulse, self._braking = QUIET_S, 0.0, False
        #: The emulator's torque per rad/s that brakes, sign included, and the most that it gives.
        self._brake_gain = self._brake_nm = 0.0

    def step(self, exchange: np.void) -> None:
        exchange["sets_commands"] = True
        exchange["emulator_command_nm"] = exchange["pto_command_nm"] = 0.0
        elapsed_s, speed = exchange["time_s"] - self._began_s, float(exchange["speed_rad_s"])
        if not self._pushes or (not self._braking and elapsed_s > self._GIVE_UP_S):
            exchange["finished"] = True
        elif self._braking:
            torque = np.clip(self._brake_gain * speed, -self._brake_nm, self._brake_nm)
            exchange["emulator_command_nm"] = torque
            if abs(speed) < self._standstill:
                self._pushes.pop(0)
                self._began_s, self._braking = exchange["time_s"] + QUIET_S, False
        elif elapsed_s > 0:
            command, rated_nm = self._pushes[0]
            torque = exchange[command] = rated_nm * min(self._RISE * elapsed_s, self._STRONGEST)
            self._impulse += torque * exchange["dt_s"]
            self._braking = abs(speed) > self._moving
            if self._braking and not self._brake_gain:
                self._brake_gain, self._brake_nm = -self._impulse / speed / self._braking_s, torque


class Swing(Extension):
    """Swings the shaft to and fro under a changing load, and then adds a little noise.

    The swing shows inertia and friction; the load, which the machines put on each other, sets each
    drive against the transducer; the noise shows the drives' lag and the shaft's resonance.
    """

    FADE_S = 2.0
    NOISE_FROM_S, NOISE_UNTIL_S = 22.0, 28.0
    DURATION_S = NOISE_UNTIL_S + FADE_S
    # In rad/s, and none a multiple of another.
    _SWING, _SLOW_LOAD, _QUICK_LOAD, _DITHER = 1.6, 3.9, 10.3, 7.1
    #: Of the loop that keeps the shaft near its path: too weak to stir the resonance.
    _HOLD_RAD_S, _HOLD_FILTER_S = 1.5, 0.05
    _TABLE_S = 0.001

    def __init__(self, rig: Rig, total_inertia_kg_m2: float) -> None:
        emulator, pto = rig.need("emulator"), rig.need("pto")
        rated_nm, range_nm = emulator.rated_torque_nm, rig.need("sensors").torque_range_nm
        stroke = (rig.limits.stroke_m or math.inf) / Scaling.from_rig(rig).heave_per_angle
        reach = min(
            min(0.4 * emulator.rated_speed_rad_s, 0.3 * top_speed_rad_s(rig)) / self._SWING,
            min(0.25 * rated_nm, 0.25 * range_nm) / total_inertia_kg_m2 / self._SWING**2,
            0.4 * stroke,
        )
        swing_nm = total_inertia_kg_m2 * reach * self._SWING**2
        loaded = rig.pto_control.kind != "external"
        load_nm = loaded * min(0.5 * pto.rated_torque_nm, 0.25 * rated_nm, 0.2 * range_nm)

        t = np.arange(0, self.DURATION_S + 1, self._TABLE_S)
        edge = np.clip(np.minimum(t - QUIET_S, self.DURATION_S - t) / self.FADE_S, 0, 1)
        fade = edge - np.sin(2 * np.pi * edge) / (2 * np.pi)  # no step, even in acceleration
        dither = 0.4 * (self._SWING / self._DITHER) ** 2 * np.sin(self._DITHER * t)
        self._angle = reach * fade * (np.sin(self._SWING * t) + dither)
        self._speed = np.gradient(self._angle, t)
        load = (
            load_nm
            * fade
            * (0.6 * np.sin(self._SLOW_LOAD * t) + 0.4 * np.sin(self._QUICK_LOAD * t))
        )
        self._emulator = total_inertia_kg_m2 * np.gradient(self._speed, t) + load
        self._pto = load

        # Noise of the same power per hertz at any loop rate, held for at least 2 ms a value.
        hold = math.ceil(max(0.002, 1 / rig.loop.rate_hz) / self._TABLE_S)
        noisy = (t >= self.NOISE_FROM_S) & (t < self.NOISE_UNTIL_S)
        noise = (
            np.random.default_rng(0).uniform(-1, 1, (2, len(t))).repeat(hold, axis=1)[:, : len(t)]
        )
        noise *= noisy * math.sqrt(2 / hold) * min(0.05 * rated_nm, 0.02 * range_nm, swing_nm)
        self._emulator += noise[0]
        self._pto += noise[1] * loaded * min(1.0, pto.rated_torque_nm / rated_nm)
        self._inertia, self._hold_nm = total_inertia_kg_m2, 0.0

    def step(self, exchange: np.void) -> None:
        time_s, dt = float(exchange["time_s"]), float(exchange["dt_s"])
        i = min(round(time_s / self._TABLE_S), len(self._angle) - 1)
        behind = self._angle[i] - exchange["angle_rad"]
        slower = self._speed[i] - exchange["speed_rad_s"]
        wanted = self._inertia * self._HOLD_RAD_S * (self._HOLD_RAD_S * behind + 2 * slower)
        self._hold_nm += (wanted - self._hold_nm) * dt / (dt + self._HOLD_FILTER_S)
        exchange["sets_commands"] = True
        exchange["emulator_command_nm"] = self._emulator[i] + self._hold_nm
        exchange["pto_command_nm"] = self._pto[i]
        exchange["finished"] = time_s >= self.DURATION_S
