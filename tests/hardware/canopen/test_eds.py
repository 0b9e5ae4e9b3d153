import pytest

from emulator.config.canopen_profile import Address
from emulator.errors import InputError
from emulator.hardware.canopen.eds import check_against_eds

# Flawed as makers' files are: a wrong count of comments, a private type, a repeated key.
SHEET = """\
Exported by the maker's tool
[Comments]
Lines=3
Line1=Drehmoment in ‰, 20 °C
[6071]
ParameterName=Sollmoment
DataType=0x0003
AccessType=RWW
PDOMapping=1
PDOMapping=1
[6077]
ParameterName=Istmoment
DataType=0x0004 ; 32 bits
AccessType=ro
PDOMapping=0x1
[6079]
datatype=0007
accesstype=ro
pdomapping=0
[2100]
DataType=0x00A0
AccessType=ro
PDOMapping=1
[6401]
ObjectType=8
CompactSubObj=4
DataType=3
AccessType=ro
PDOMapping=1
[7130]
ObjectType=8
[7130SUBA]
DataType=3
AccessType=ro
PDOMapping=1
"""


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "drive.eds"
    path.write_bytes(SHEET.replace("\n", "\r\n").encode("cp1252"))
    return path


@pytest.mark.parametrize(
    ("address", "kind", "output", "told"),
    [
        (Address(0x6077), "i16", False, r'6077 \(Istmoment\) is i32, not i16; put type = "i32"'),
        (Address(0x6077), "i32", True, "has access type ro"),
        (Address(0x6079), "u32", False, "6079 .* cannot be mapped"),
        (Address(0x6401, 5), "i16", False, "has no object 6401:05"),
        (Address(0x606C), "i32", False, "has no object 606C"),
    ],
)
def test_only_the_object_that_disagrees_is_named(sheet, address, kind, output, told):
    inputs = {Address(0x2100): "u16", Address(0x6401, 4): "i16", Address(0x7130, 10): "i16"}
    outputs = {Address(0x6071): "i16"}
    check_against_eds(sheet, inputs, outputs)

    (outputs if output else inputs)[address] = kind
    with pytest.raises(InputError, match=told):
        check_against_eds(sheet, inputs, outputs)


@pytest.mark.parametrize("text", ["<xdd/>", "[FileInfo]\n=3\n[]\n"])
def test_a_file_of_another_kind_is_refused(tmp_path, text):
    (tmp_path / "a.eds").write_text(text)
    with pytest.raises(InputError, match="lists no objects"):
        check_against_eds(tmp_path / "a.eds", {}, {})


def test_a_sheet_that_disagrees_stops_the_rig_before_the_first_frame(wire, sheet):
    wired = wire({"devices.pto.eds": str(sheet)})
    with pytest.raises(InputError, match="has no object 6041"):
        wired.hardware.open()
    assert wired.heard == []
