import pytest

from emulator.config.toml_file import read_toml
from emulator.errors import InputError

TEXT = '# Prüfstand\nname = "Bänk"\n\n[wec]\nmass_kg = -2.5\n'


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r").encode("cp1252"),
        TEXT.replace(" = ", "\u00a0=\u00a0").replace("-", "\u2212").encode(),
    ],
)
def test_toml_reads_the_same_from_any_editor(tmp_path, content):
    (tmp_path / "rig.toml").write_bytes(content)
    assert read_toml(tmp_path / "rig.toml") == {"name": "Bänk", "wec": {"mass_kg": -2.5}}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("depth_m = 2,5", "decimal comma"),
        ("depth_m = 25,500", "no thousands mark"),
        ("depth_m = 25 500", "no thousands marks"),
        ("depth_m = .5", "digit on each side"),
        ("depth_m = 1.5D3", "exponent with e"),
        ("depth_m = 5 m", "takes no unit"),
        ("hydro = “buoy.out”", "curly quotes"),
        (r'hydro = "C:\Users\me\buoy.out"', "backslash"),
        (r'hydro = "data\new\buoy.out"', "backslash"),
        ("hydro = buoy.out", "needs quotes"),
        ("virtual = True", "lower case"),
        ("mass_kg = 3", "duplicate.* in line 5"),
        ("[wec]", "duplicate.* in line 4"),
        ("list = [1, 2", "truncated"),
    ],
)
def test_a_slip_is_named_with_its_line_and_remedy(tmp_path, line, remedy):
    (tmp_path / "rig.toml").write_text(TEXT + line + "\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"rig.toml, line 6: .*{remedy}"):
        read_toml(tmp_path / "rig.toml")


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000, "a = " + "9" * 5000, "#" * 1_000_001], ids=len
)
def test_absurd_toml_is_refused(tmp_path, text):
    (tmp_path / "rig.toml").write_text(text)
    with pytest.raises(InputError, match=r"too long|over the limit"):
        read_toml(tmp_path / "rig.toml")
