import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.config.rig import load_rig
from emulator.errors import InputError
from emulator.hardware.layout import lay_out
from emulator.virtual.canopen.adapter import SerialAdapter, SlcanAdapter
from emulator.virtual.canopen.server import CanopenServer

# As python-can writes an extended frame, which is none of ours, and then 201: 0F 00.
STREAMS = {
    SerialAdapter: bytes.fromhex("aa00000000 00 01020080 bb  aa00000000 02 01020000 0f00 bb"),
    SlcanAdapter: b"C\rS8\rO\rT000002010\rt20120F00\r",
}


@pytest.mark.parametrize("kind", STREAMS)
@given(noise=st.binary(max_size=20), cut=st.integers(0, 40))
def test_a_frame_is_found_after_noise_and_across_reads(kind, noise, cut):
    adapter, stream = kind(), noise + b"\r" + STREAMS[kind] * 2
    frames = [*adapter.decode(stream[:cut]), *adapter.decode(stream[cut:])]
    assert frames == [(0x201, b"\x0f\x00")] * 2


def test_a_real_interface_is_not_served():
    rig = load_rig("canopen", ["hardware.canopen.can.interface=socketcan"])
    with pytest.raises(InputError, match='serves only interface "serial" or "slcan"'):
        CanopenServer(lay_out(rig).buses[0], {})
