"""Wired rigs for tests, served from a thread, and a plain loop to drive them."""

import contextlib
import tempfile
import time
from pathlib import Path

from emulator.config.rig import load_rig
from emulator.hardware.interface import COMMAND, DriveState
from emulator.hardware.mixed import MixedRig
from emulator.jit import struct
from emulator.virtual.served import relocated
from emulator.virtual.service import Service
from tests.hardware.steady_clock import SteadyClock

#: Both drives on the coupler's terminals, as on the published bench.
ANALOG = {
    "hardware.emulator.device": None,
    "hardware.pto.device": None,
    "hardware.signals.emulator_command": {"device": "io", "point": "ao1", "scale": 38.8},
    "hardware.signals.pto_command": {"device": "io", "point": "ao2", "scale": 14.3},
    "hardware.signals.emulator_enable": "io.do2",
    "hardware.signals.pto_enable": "io.do3",
    "hardware.signals.emulator_fault": {"device": "io", "point": "di2", "invert": True},
    "hardware.signals.pto_fault": "io.di3",
    "hardware.signals.emulator_running": "io.di4",
}
YASKAWA = {
    "hardware.devices.emulator.profile": "yaskawa-a1000",
    "hardware.devices.emulator.parameters": {},
    "loop.rate_hz": 25,
}
ONE_LINE = {
    "hardware.devices.pto.bus": "emulator",
    "hardware.devices.pto.address": 2,
    "hardware.devices.io.bus": "emulator",
    "hardware.devices.io.address": 3,
    "loop.rate_hz": 40,
}


def wired(bus="tcp", changes=None, timeout_s=1.0, watchdog_s=1.0):
    """A bundled rig, by default with time-outs that no busy computer reaches."""
    patient = {"calibration": None, "loop.rate_hz": 100, "loop.priority": 0, "limits.stale_s": 2}
    patient["hardware.devices.io.profile"] = "analog-coupler"
    for name in ("emulator", "pto", "io"):
        patient[f"hardware.modbus_{bus}.{name}.timeout_s"] = timeout_s
        patient[f"hardware.devices.{name}.link_loss"] = {
            "reaction": "fault",
            "timeout_s": watchdog_s,
        }
    return load_rig(f"modbus-{bus}").changed(patient).changed(changes or {})


@contextlib.contextmanager
def serving(rig):
    """Gives the rig at its new addresses, and its Service."""
    with tempfile.TemporaryDirectory() as folder:
        rig = relocated(rig, Path(folder))
        with Service(rig) as service, SteadyClock().serving(service.step):
            yield rig, service


def wait_for(condition, timeout_s=5.0):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.002)


class Driver:
    """Cycles a MixedRig under one command, which the test changes."""

    def __init__(self, rig, service=None):
        self.rig, self.service = rig, service
        self.bench = MixedRig(rig)
        self.reading = self.bench.reading[0]
        self.command = struct(COMMAND)

    def __enter__(self):
        self.bench.open()
        return self

    def __exit__(self, *_):
        self.bench.close()

    def cycle(self, count=1, **fields):
        for name, value in fields.items():
            self.command[name] = value
        for _ in range(count):
            self.bench.read(time.monotonic())
            self.bench.write(self.command)
            time.sleep(0.005)

    def until(self, condition, **fields):
        wait_for(lambda: self.cycle(**fields) or condition())

    def start(self, **fields):
        sides = self.bench.layout.commanded
        self.until(
            lambda: all(self.reading[f"{side}_state"] == DriveState.RUNNING for side in sides),
            enable=True,
            **fields,
        )

    def until_failed(self):
        self.until(lambda: self.reading["link_failed"])
        return " ".join(self.bench.messages())

    @property
    def truth(self):
        return self.service.harness.truth()


@contextlib.contextmanager
def driving(rig):
    with serving(rig) as (rig, service), Driver(rig, service) as driver:
        yield driver
