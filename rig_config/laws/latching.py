"""Latching: hold the buoy at the end of each swing, so that the next is in step with the wave.

The figures suit the bundled WaveBot in waves of about 3.5 s. All are at full scale.
"""

from emulator import LawState

#: Half the difference between the waves' period and the buoy's natural period.
HOLD_S = 0.85
DAMPING_N_S_PER_M = 1500.0
#: A machine has no catch, so it holds with a stiff, damped spring.
LATCH_N_PER_M, LATCH_N_S_PER_M = 400e3, 40e3
#: A swing must reach this speed before its end counts, or noise would set the latch.
SWING_M_S = 0.01

direction = held_m = release_s = 0.0


def force(state: LawState) -> float:
    global direction, held_m, release_s
    velocity = state.velocity_m_s
    if direction * velocity < 0:
        direction, held_m, release_s = 0.0, state.heave_m, state.time_s + HOLD_S
    if state.time_s < release_s:
        return LATCH_N_PER_M * (state.heave_m - held_m) + LATCH_N_S_PER_M * velocity
    if abs(velocity) > SWING_M_S:
        direction = velocity
    return DAMPING_N_S_PER_M * velocity
