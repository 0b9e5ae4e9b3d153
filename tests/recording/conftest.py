import numpy as np
import pytest

from emulator.recording.writer import RunWriter

CHANNELS = ("time_s", "speed_rpm", "shaft_torque_nm", "step")


def _signals(time_s):
    return {
        "time_s": time_s,
        "speed_rpm": 1000 * np.sin(2 * time_s),
        "shaft_torque_nm": 50 + 30 * np.cos(3 * time_s),
        "step": time_s // 10,
    }


@pytest.fixture
def signals():
    """What `record` writes at given times."""
    return _signals


@pytest.fixture
def new_writer(reference, tmp_path):
    def make(resume=False, floater=None, calibration=None, rig=reference, steps=(), **settings):
        return RunWriter(
            tmp_path / "run",
            rig=rig.changed({f"recording.{key}": value for key, value in settings.items()}),
            floater=floater,
            calibration=calibration,
            meta={"kind": "bench", "virtual": True, "rate_hz": 1000, "steps": steps},
            channels=CHANNELS,
            resume=resume,
        )

    return make


@pytest.fixture
def record(new_writer):
    """Writes a finished run at 1 kHz, one batch a second, and gives its folder."""

    def write(seconds, trip_s=None, **settings):
        with new_writer(**settings) as writer:
            for second in range(seconds):
                writer.append(_signals(np.arange(1000 * second, 1000 * second + 1000) / 1000))
                writer.flush()
                if trip_s is not None and second == int(trip_s):
                    writer.mark_trip(trip_s)
            writer.finish({"state": "finished"})
        return writer.folder

    return write
