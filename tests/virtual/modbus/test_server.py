"""Our servers, read by mbpoll and by plain sockets."""

import re
import shutil
import socket
import subprocess

import pytest

from emulator.errors import InputError
from emulator.virtual.served import relocated
from emulator.virtual.service import Service
from tests.hardware.benches import serving, wait_for, wired

needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")


def mbpoll(rig, bus, options, *values):
    line = rig.hardware.buses[bus]
    if rig.hardware.modbus_tcp:
        where = ["-m", "tcp", "-p", str(line.port), line.host]
    else:
        where = ["-m", "rtu", "-b", "115200", "-P", "none", line.port]
    command = ["mbpoll", "-1", "-o", "5", *options.split(), *where, *map(str, values)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=20)
    return done.stderr or [int(n) for n in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.M)]


@needs_mbpoll
@pytest.mark.parametrize("bus", ["tcp", "rtu"])
def test_mbpoll_reads_the_sensors_and_runs_a_drive(bus):
    changes = {"virtual.encoder_start_counts": 123456789}
    with serving(wired(bus, changes, watchdog_s=60)) as (rig, service):
        assert mbpoll(rig, "io", "-r 2") == [round(5.4 / 10 * 32767)]
        assert mbpoll(rig, "io", "-r 5 -t 4:int") == [123456789]
        assert "Illegal data address" in mbpoll(rig, "io", "-r 100")
        assert "Illegal function" in mbpoll(rig, "emulator", "-r 1 -t 0")
        assert mbpoll(rig, "emulator", "-r 1", 0x0406) == []
        assert mbpoll(rig, "emulator", "-r 1", 0x047F, 0, 2**16 - 100) == []
        expected_nm = -0.01 * 194 * 0.97
        wait_for(lambda: abs(service.harness.truth().emulator_torque_nm - expected_nm) < 1e-6)
        status, _, torque = mbpoll(rig, "emulator", "-r 4 -c 3")
        assert (status & 0x0F, torque) == (0x07, 2**16 - 97)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("0007 0000 0006 01 03 0003 0001", "0007 0000 0005 01 03 02 0240"),
        ("0007 0000 0006 09 03 0003 0001", "0007 0000 0003 09 83 0b"),  # no such unit
        ("0007 0000 0006 01 03 0003 0000", "0007 0000 0003 01 83 03"),  # no registers
        ("0007 0000 0006 01 06 0003 0001", "0007 0000 0003 01 86 02"),  # the status is read-only
        ("0007 0000 0003 01 17 00", "0007 0000 0003 01 97 03"),  # cut short
        (b"GET / HTTP/1.1\r\n".hex(), ""),
    ],
)
def test_requests_get_the_replies_of_the_standard(sent, expected):
    with serving(wired()) as (rig, _):
        address = ("127.0.0.1", rig.hardware.modbus_tcp["pto"].port)
        with socket.create_connection(address, timeout=5) as client:
            client.sendall(bytes.fromhex(sent))
            assert client.recv(300) == bytes.fromhex(expected)


def test_it_listens_on_loopback_only(tmp_path):
    rig = relocated(wired(), tmp_path)
    with Service(rig) as service:
        descriptor = service.servers["io"].descriptors()[0]
        with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as listener:
            assert listener.getsockname()[0] == "127.0.0.1"
    with pytest.raises(InputError, match="serves only on this computer"):
        Service(rig.changed({"hardware.modbus_tcp.io.host": "drive.invalid"}))


@pytest.mark.parametrize("bus", ["tcp", "rtu"])
def test_an_address_is_served_once_and_freed_afterwards(bus, tmp_path):
    rig = relocated(wired(bus), tmp_path)
    for _ in range(2):
        with Service(rig), pytest.raises(InputError, match="other virtual rig"):
            Service(rig)
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="rtu-0: its folder does not exist"):
        Service(relocated(wired("rtu"), tmp_path / "nowhere"))


def test_a_file_at_the_ports_path_is_left_alone(tmp_path):
    rig = relocated(wired("rtu"), tmp_path)
    (tmp_path / "rtu-2").write_text("notes")
    with pytest.raises(InputError, match="a real port or file"):
        Service(rig)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["notes"]
