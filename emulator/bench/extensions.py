"""The extensions that a rig file asks for."""

from emulator.bench.extension import Extension
from emulator.config.rig import Rig


def extensions_for(rig: Rig, *, fast: bool) -> list[Extension]:
    """The device comes first, since a PTO law is told its excitation. Each loads only if used."""
    control, found = rig.pto_control, list[Extension]()
    if rig.wec.model == "coerbuoy1":
        from emulator.bench.coerbuoy import BuoyDevice

        found.append(BuoyDevice(rig))
    if control.kind == "python" and control.law is not None:
        from emulator.bench.law import PythonPto

        found.append(PythonPto(rig, control.law, fast=fast))
    if control.kind == "tcp":
        from emulator.bench.tcp import TcpPto

        found.append(TcpPto(rig, fast=fast))
    return found
