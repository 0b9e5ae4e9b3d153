import pickle
import re
import tomllib

import pytest

from emulator.config.rig import load_rig, rig_from_dict
from emulator.config.toml_file import bundled, toml_text
from emulator.errors import InputError
from emulator.hardware.layout import lay_out

IO, SIGNALS = "hardware.devices.io", "hardware.signals"


def rig_with_profile(folder, text):
    data = load_rig("modbus-tcp").to_dict()
    data["hardware"]["devices"]["io"]["profile"] = "mine.toml"
    (folder / "rig.toml").write_text(toml_text(data))
    (folder / "mine.toml").write_text(text)
    return load_rig(folder / "rig.toml")


def drive_point(**points):
    return {"hardware.devices.pto.profile": {"base": "abb-acs880", "points": points}}


def test_a_stored_rig_needs_no_profile_file(tmp_path):
    rig = rig_with_profile(tmp_path, 'base = "analog-coupler"\npoints.ai1.address = 9')
    (tmp_path / "mine.toml").unlink()
    stored = rig_from_dict(tomllib.loads(toml_text(rig.to_dict())))
    assert stored.hardware == rig.hardware == pickle.loads(pickle.dumps(rig)).hardware
    point = stored.hardware.devices["io"].profile.points["ai1"]
    assert (point.address, point.scale) == (9, pytest.approx(10 / 32767))


@pytest.mark.parametrize(
    "name", ["abb-acs880", "yaskawa-a1000", "analog-coupler", "analog-coupler-stamped"]
)
def test_each_bundled_profile_says_that_it_is_untried(name):
    profile = tomllib.loads(bundled("profiles")[name].read_text())
    assert "has not met a real" in profile["unconfirmed"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('base = "mine.toml"', "round in a circle"),
        ('base = "abb-acs88"', "did you mean abb-acs880?"),
        ("format = 2", "upgrade wave-emulator"),
        ('protocol = "profibus"', "choose from modbus, canopen"),
        ("protocol_ = 1", "protocol is missing"),
        ('protocol = "modbus"\nname = "x"', "address_base is missing"),
        ("points.ai1.adress = 1", "did you mean address?"),
        ("points.ai1.scale = 0", "points.ai1.scale is 0"),
        ("points.di1.bit = 16", "which a i16 does not have"),
        ("points.di1.sign = -1", "use invert on the signal"),
        ("points.ao1.table = 'input'", "cannot be written"),
        ("points.ao2.address = 0x0800", "where points.ao1 is written"),
        ("points.do2.bit = 0", "where points.do1 is written"),
        ("address_base = 40001", "the holding table starts at 40001"),
        ("functions = [3]", "functions lacks 16, which points.ao1 needs"),
        ("control = { address = 9, start = [{ word = 1 }], stop = [0] }", "status is missing"),
        ("control = { address = 9, start = [{ word = 1 }], stop = [1] }", "runs the drive"),
    ],
)
def test_a_bad_profile_is_named_with_its_key(tmp_path, text, message):
    if not text.startswith(("base", "protocol")):
        text = 'base = "analog-coupler"\n' + text
    with pytest.raises(InputError, match=re.escape(message)) as error:
        rig_with_profile(tmp_path, text)
    assert f"rig.toml: {IO}.profile" in str(error.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{IO}.bus": "iox"}, f"{IO}.bus is 'iox', which is no bus; did you mean io?"),
        ({"hardware.modbus_rtu.io.port": "/tmp/wave-emulator-rtu-pto"}, "pto and io both at"),
        (drive_point(torque_command={"output": False}), "torque_command is written, so add output"),
        (drive_point(speed={"output": True}), "speed is read, so take out output"),
        ({f"{IO}.bus": "pto"}, f"{IO}.address is 1, as is pto's"),
        ({f"{IO}.address": 0}, f"{IO}.address is 0; it must be 1 to 247"),
        ({f"{IO}.parameters.gain": 1}, "parameters.gain is not in the profile"),
        ({"hardware.devices.pto.parameters": {}}, "torque_scale_nm is missing; give the torque"),
        ({"hardware.modbus_tcp.io.host": "127.0.0.1"}, "two buses named io"),
        ({"hardware.pto.forward": None}, "hardware.pto.forward is missing"),
        ({"hardware.pto.device": "emulator"}, "the emulator's; name another"),
        ({"hardware.pto.device": "io"}, "has no start sequence"),
        ({"hardware.pto.device": None}, f"{SIGNALS}.pto_command is missing"),
        ({"hardware.pto": None}, "hardware.pto is missing"),
        ({"hardware.waive": ["everything"]}, "hardware.waive"),
        ({f"{SIGNALS}.encodr": "io"}, "did you mean encoder?"),
        ({f"{SIGNALS}.encoder": None}, f"{SIGNALS}.encoder is missing"),
        ({f"{SIGNALS}.encoder": "io.ai4"}, "no plain counter"),
        ({f"{SIGNALS}.encoder": "plc"}, "'plc', which is no device"),
        ({f"{SIGNALS}.run_permit": "io.di2"}, "needs an output"),
        ({f"{SIGNALS}.dump_current": "io.ai1"}, "as is shaft_torque"),
        ({f"{SIGNALS}.run_permit.invert": True}, "only for a switch that is read"),
        ({f"{SIGNALS}.emergency_stop.offset": 1}, "takes no scale or offset"),
        ({f"{SIGNALS}.emergency_stop": "io.ai4"}, "is a switch, and ai4 is analog"),
        ({f"{SIGNALS}.dc_voltage": "io.di2"}, "di2 is one bit"),
        ({f"{IO}.eds": "io.eds"}, "only for a CANopen node"),
        ({"hardware": None}, "needs a [hardware] table"),
    ],
)
def test_bad_wiring_is_named_with_its_key(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        lay_out(load_rig("modbus-rtu").changed(changes))


@pytest.mark.parametrize("name", ["modbus-tcp", "modbus-rtu"])
def test_the_bus_rigs_are_the_reference_bench(name, reference):
    unwired = {"name": reference.name, "hardware": None, "loop.rate_hz": reference.loop.rate_hz}
    assert load_rig(name).changed(unwired).to_dict() == reference.to_dict()
