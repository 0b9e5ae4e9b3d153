"""The state machine of a run: one table."""

from enum import IntEnum

import numpy as np

from emulator.jit import kernel


class State(IntEnum):
    IDLE = 0  # drives disabled
    ARMED = 1  # transducer tared, drives enabled at zero torque
    RUNNING = 2
    STOPPING = 3
    TRIPPED = 4


class Trigger(IntEnum):
    ARM = 0
    START = 1
    STOP = 2
    AT_REST = 3
    TRIP = 4
    RESET = 5


class Outcome(IntEnum):
    NONE = 0
    FINISHED = 1
    STOPPED = 2
    TRIPPED = 3


TRANSITIONS = {
    (State.IDLE, Trigger.ARM): State.ARMED,
    (State.ARMED, Trigger.START): State.RUNNING,
    (State.ARMED, Trigger.STOP): State.IDLE,
    (State.RUNNING, Trigger.STOP): State.STOPPING,
    (State.STOPPING, Trigger.AT_REST): State.IDLE,
    (State.TRIPPED, Trigger.RESET): State.IDLE,
    **{(state, Trigger.TRIP): State.TRIPPED for state in State},
}

_TABLE = np.array([[TRANSITIONS.get((s, t), s) for t in Trigger] for s in State], dtype=np.int64)


@kernel
def next_state(state: int, trigger: Trigger) -> int:
    """A trigger that the table does not list for a state leaves it as it is."""
    return _TABLE[state, trigger.value]
