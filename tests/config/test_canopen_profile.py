from pathlib import Path

import pytest

from emulator.config.canopen_profile import Address
from emulator.config.profile import load_profile
from emulator.config.rig import load_rig, rig_from_dict
from emulator.config.toml_file import bundled
from emulator.errors import InputError


def amended(base="cia402-cst", **tables):
    return load_profile({"base": base, **tables}, Path())


@pytest.mark.parametrize("name", [name for name in bundled("profiles") if name.startswith("cia")])
def test_each_bundled_profile_says_that_it_has_met_no_hardware(name):
    assert "has met no real" in load_profile(name, Path()).unconfirmed[0]


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("606c", Address(0x606C, 0)),
        ("0x6401:0A", Address(0x6401, 10)),
        ("6401h:10h", Address(0x6401, 16)),
    ],
)
def test_objects_are_hexadecimal_as_manuals_write_them(text, address):
    assert amended(points={"speed": {"object": text}}).points["speed"].object == address


def test_a_stored_rig_keeps_an_object_that_is_switched_off():
    rig = load_rig("canopen", ["hardware.devices.pto.profile=cia402-pt"])
    rig = rig.changed({"hardware.devices.pto.profile.drive.rated_torque": False})
    stored = rig_from_dict(rig.to_dict())

    assert stored.hardware == rig.hardware
    assert stored.hardware.devices["pto"].profile.drive.rated_torque is False


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        ({"points": {"speed": {"object": 6044}}}, "points.speed.object is 6044; give the index"),
        ({"points": {"speed": {"object": "60441"}}}, "in hexadecimal"),
        ({"points": {"speed": {"object": "6077"}}}, "points.speed shares its object with torque"),
        ({"points": {"speed": {"object": "6041"}}}, "is drive.statusword"),
        ({"points": {"torque_command": {"object": "6040"}}}, "is drive.controlword"),
        ({"points": {"torque_command": {"type": "u16"}}}, "a signed type"),
        ({"points": {"speed": {"objekt": "6044"}}}, "did you mean object"),
        ({"drive": {"mode": "velocity"}}, "drive.mode is 'velocity'"),
        ({"pdos": {"transmit": [1, 1]}}, "name each PDO once"),
        ({"pdos": {"receive": [5]}}, "pdos.receive"),
        ({"settings": {"max_torque": {"write": 5}}}, "exactly one of"),
        ({"settings": {"a": {"object": "6087", "type": "u8", "write": 256}}}, "cannot hold"),
        ({"settings": {"go": {"object": "6040", "type": "u16", "write": 15}}}, "only the loop"),
        ({"settings": {"go": {"object": "6071", "type": "i16", "write": 1}}}, "only the loop"),
    ],
)
def test_a_bad_profile_is_refused_by_key(tables, told):
    with pytest.raises(InputError, match=told):
        amended(**tables)


def test_two_outputs_cannot_share_a_bit():
    with pytest.raises(InputError, match="do2 shares its object with do1"):
        amended("cia401-io", points={"do2": {"bit": 0}})
