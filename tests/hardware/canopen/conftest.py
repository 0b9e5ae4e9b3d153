"""Our master and the virtual nodes on a pty, with set values in place of the plant."""

import contextlib
import select
import time
from collections import defaultdict

import pytest

from emulator.config.canopen_profile import Address
from emulator.config.rig import load_rig
from emulator.hardware.interface import COMMAND, DriveState
from emulator.hardware.mixed import MixedRig
from emulator.jit import struct
from emulator.virtual.canopen.server import CanopenServer
from emulator.virtual.terminals import Terminals
from tests.hardware.steady_clock import SteadyClock

PATIENCE_S = 5.0


class Wired:
    """`heard` has every frame that reached the nodes; `values` is what their sensors show."""

    def __init__(self, rig):
        self.rig = rig
        self.hardware = MixedRig(rig)
        (layout,) = self.hardware.layout.buses
        self.values = defaultdict(float, {("io", "di1"): 1.0})
        self.terminals = {
            device.name: Terminals(device, lambda point, n=device.name: self.values[n, point])
            for device in layout.devices
        }
        self.server = CanopenServer(layout, self.terminals)
        self.heard, self.messages = [], []
        self._tap(self.server.nodes["encoder"])
        self.clock = SteadyClock()

    def _tap(self, node):
        hear = node.hear

        def tapped(cob_id, data, now_s):
            self.heard.append((cob_id, data))
            hear(cob_id, data, now_s)

        node.hear = tapped

    def serve(self):
        readable, _, _ = select.select(self.server.descriptors(), [], [], 0.01)
        self.server.serve(readable, time.monotonic())

    def entry(self, device, index, sub=0):
        return self.server.nodes[device].entries[Address(index, sub)]

    def remove(self, device, index, sub=0):
        del self.server.nodes[device].entries[Address(index, sub)]

    def sent_to(self, cob_id):
        return [data.hex(" ") for heard_id, data in self.heard if heard_id == cob_id]

    def __getitem__(self, field):
        return self.hardware.reading[field][0]

    def cycle(self, **command):
        self.hardware.read(time.monotonic())
        self.hardware.write(struct(COMMAND, **command))
        self.messages += self.hardware.messages()
        time.sleep(0.003)

    def cycle_until(self, done, **command):
        self.until(done, lambda: self.cycle(**command))

    def until(self, done, step=lambda: time.sleep(0.005)):
        deadline_s = time.monotonic() + PATIENCE_S
        while not done():
            assert time.monotonic() < deadline_s, self.messages
            step()

    def start(self, **command):
        self.hardware.open()
        self.run(**command)

    def run(self, **command):
        def running():
            return self["emulator_state"] == self["pto_state"] == DriveState.RUNNING

        self.cycle_until(running, enable=True, **command)

    def powered(self):
        return [name for name, terminals in self.terminals.items() if terminals.powered]

    def told(self, text):
        return any(text in message for message in self.messages)


@pytest.fixture(scope="session")
def can_rig():
    """The bundled rig, slowed so that a busy test machine trips none of its time-outs."""
    slow = {"reaction": "fault", "timeout_s": 1.0}
    return load_rig("canopen").changed(
        {
            "loop.rate_hz": 20.0,
            "limits.stale_s": 2.0,
            "hardware.canopen.can.timeout_s": 0.6,
            "hardware.devices.emulator.link_loss": slow,
            "hardware.devices.pto.link_loss": slow,
            "hardware.devices.io.link_loss": slow | {"reaction": "clear_outputs"},
        }
    )


@pytest.fixture
def wire(can_rig, tmp_path, monkeypatch):
    """Builds a `Wired` rig, with changes to the keys under [hardware]."""
    monkeypatch.setattr("emulator.hardware.canopen.bus.LISTENING_S", 0.0)
    with contextlib.ExitStack() as stack:

        def build(changes=None, outside=None):
            changes = {"canopen.can.channel": str(tmp_path / "can")} | (changes or {})
            changes = {f"hardware.{key}": value for key, value in changes.items()}
            wired = Wired(can_rig.changed(changes | (outside or {})))
            stack.callback(wired.server.close)
            stack.enter_context(wired.clock.serving(wired.serve))
            stack.callback(wired.hardware.close)
            return wired

        yield build
