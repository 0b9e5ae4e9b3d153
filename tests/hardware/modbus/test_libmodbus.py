"""Our client against libmodbus, the C library that many real devices are built on."""

import contextlib
import ctypes
import ctypes.util
import os
import socket
import threading
import time
import tty

import pytest

from emulator.hardware.layout import lay_out
from emulator.hardware.modbus.master import ModbusMaster
from tests.hardware.benches import wait_for, wired

NAME = ctypes.util.find_library("modbus")
pytestmark = pytest.mark.skipif(NAME is None, reason="libmodbus is not installed")


class Mapping(ctypes.Structure):
    _fields_ = (
        ("sizes_and_starts", ctypes.c_int * 8),
        ("coils", ctypes.POINTER(ctypes.c_uint8)),
        ("discrete", ctypes.POINTER(ctypes.c_uint8)),
        ("input", ctypes.POINTER(ctypes.c_uint16)),
        ("holding", ctypes.POINTER(ctypes.c_uint16)),
    )


@contextlib.contextmanager
def libmodbus_server(bus):
    """Gives its port and its tables. It ends when the client hangs up."""
    lib = ctypes.CDLL(NAME)
    lib.modbus_new_tcp.restype = lib.modbus_new_rtu.restype = ctypes.c_void_p
    lib.modbus_mapping_new.restype = ctypes.POINTER(Mapping)
    tables = lib.modbus_mapping_new(16, 16, 16, 16)
    if bus == "tcp":
        near = socket.create_server(("127.0.0.1", 0))
        near.settimeout(10)
        port, context = near.getsockname()[1], lib.modbus_new_tcp(b"127.0.0.1", 0)
    else:
        master, far = os.openpty()
        tty.setraw(far)
        port = os.ttyname(far)
        context = lib.modbus_new_rtu(port.encode(), 115200, ord("N"), 8, 1)
    context = ctypes.c_void_p(context)

    def serve():
        descriptor = near.accept()[0].detach() if bus == "tcp" else master
        lib.modbus_set_slave(context, 1)
        lib.modbus_set_socket(context, descriptor)
        request = ctypes.create_string_buffer(260)
        while (size := lib.modbus_receive(context, request)) > 0:
            lib.modbus_reply(context, request, size, tables)
        os.close(descriptor)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield port, tables.contents
    finally:
        near.close() if bus == "tcp" else os.close(far)
        thread.join(10)


@pytest.mark.parametrize("bus", ["tcp", "rtu"])
@pytest.mark.parametrize("functions", [[2, 3, 4, 15, 16, 23], [2, 3, 4, 15, 16], [2, 3, 4, 5, 6]])
def test_every_table_and_function_works_against_libmodbus(bus, functions):
    profile = {
        "protocol": "modbus",
        "name": "A PLC",
        "address_base": 1,
        "functions": functions,
        "points": {
            "position": {"address": 1, "table": "input", "type": "u32"},
            "ai1": {"address": 3, "table": "input", "scale": 0.001},
            "ai2": {"address": 1, "type": "f32", "word_order": "little"},
            "ai3": {"address": 3, "type": "u16"},
            "di1": {"address": 10, "table": "discrete"},
            "do1": {"address": 3, "table": "coil", "output": True},
            "ao1": {"address": 9, "scale": 0.1, "output": True},
        },
    }
    with libmodbus_server(bus) as (port, tables):
        changes = {
            f"hardware.modbus_{bus}.io.port": port,
            "hardware.devices.io.profile": profile,
            "hardware.signals.pto_command": "io.ao1",
        }
        master = ModbusMaster(lay_out(wired(bus, changes, timeout_s=2.0)).buses[2:])
        (device,), (line,) = master.devices, master.lines
        with contextlib.closing(master):
            master.open()
            tables.input[0], tables.input[1], tables.input[2] = 0xFFFF, 0xFFFE, 0xFC18
            tables.holding[0], tables.holding[1], tables.holding[2] = 0x2000, 0x47F1, 40000
            tables.discrete[9] = 1
            device.outputs.update(do1=1.0, ao1=-12.3)
            master.request()
            master.collect(time.monotonic() + 5)
            master.write()
            wait_for(lambda: line.poll() or not (line.pending or line.queue))
            assert (device.failure, device.virtual) == (None, False)
            expected = {"position": 2**32 - 2, "ai1": -1, "ai2": 123456, "ai3": 40000, "di1": 1}
            assert device.inputs == expected
            assert (tables.holding[8], tables.coils[2]) == (2**16 - 123, 1)
        assert (tables.holding[8], tables.coils[2]) == (0, 0)
