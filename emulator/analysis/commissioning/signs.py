"""What a nudge from each machine shows: the sensors' signs, and the shaft's rough inertia."""

from typing import NamedTuple

import numpy as np

from emulator.analysis.commissioning.record import CommissioningError, Record

#: A sign counts as found when its evidence is this many standard deviations.
CONVINCING = 6.0


class Signs(NamedTuple):
    encoder: int
    transducer: int
    total_inertia_kg_m2: float
    #: Of the two sides together, what lies on the PTO's.
    pto_share: float


def find_signs(record: Record, moved_rad_s: float, *, pto_pushed: bool) -> Signs:
    """`record` was made with both signs taken as +1. The shaft counts as moving above the speed."""
    pto_rows = np.flatnonzero(record.pto_nm)
    own = slice(pto_rows[0] if len(pto_rows) else None)
    speed = record.speed_rad_s[own]
    fastest = speed[np.abs(speed).argmax()]
    if abs(fastest) < moved_rad_s:
        raise CommissioningError(
            "the shaft did not turn under half the emulator's rated torque; check that it is free, "
            "that the drive is in torque control, and that the encoder counts"
        )
    encoder = int(np.sign(fastest))
    if pto_pushed:
        _check_pto_direction(encoder * record.speed_rad_s[pto_rows], moved_rad_s)

    # While the shaft turns one way, friction is a constant beside the accelerating torque.
    turning = np.flatnonzero(encoder * speed > 0.1 * abs(fastest))
    momentum = np.column_stack(
        [encoder * speed[turning], record.time_s[turning], np.ones(len(turning))]
    )
    impulses = [record.impulse(nm)[turning] for nm in (record.emulator_nm, record.shaft_nm)]
    fit = np.linalg.lstsq(momentum, np.column_stack(impulses))[0]
    total, pto_side = fit[0]
    scatter = np.std(impulses[1] - momentum @ fit[:, 1])
    if not abs(pto_side * fastest) > max(CONVINCING * scatter, 1e-3 * total * abs(fastest)) > 0:
        raise CommissioningError(
            "the transducer did not show the torque that accelerates the PTO side; check its "
            "supply, its wiring and its scale, and that the coupling holds"
        )
    return Signs(encoder, int(np.sign(pto_side)), abs(total), min(abs(pto_side / total), 0.95))


def _check_pto_direction(upward_rad_s: np.ndarray, moved_rad_s: float) -> None:
    if np.abs(upward_rad_s).max(initial=0.0) < moved_rad_s:
        raise CommissioningError(
            "the shaft did not turn under half the PTO's rated torque; check that its drive is in "
            "torque control, and the coupling"
        )
    if upward_rad_s[np.abs(upward_rad_s).argmax()] > 0:
        raise CommissioningError(
            "the PTO's braking torque turns the shaft the same way as the emulator's rising "
            "torque; reverse hardware.pto.forward or hardware.emulator.forward"
        )
