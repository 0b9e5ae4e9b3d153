import json

from emulator.config.rig import load_rig

QUICK = ("--sea", "SS3", "--seeds", 2, "--duration", 30)


def test_size_leaves_a_report_figures_json_and_a_rig_file(cli, tmp_path):
    name = "<b>$x^$\x07"
    (tmp_path / "m.csv").write_text(
        f"name,rated_power_kw,rated_speed_rpm,inertia_kg_m2\n{name},30,1500,0.25\n"
    )
    outcome = cli("size", *QUICK, "--catalogue", "m.csv", "--out", "a", "--json")
    assert outcome.status == 0
    stored = json.loads((tmp_path / "a/sizing.json").read_text())
    assert stored.items() <= outcome.json.items()
    assert {"peak_torque_nm", "rms_torque_nm", "peak_speed_rpm"} <= set(stored["sea_states"]["SS3"])
    page = (tmp_path / "a/report.html").read_text()
    assert "&lt;b&gt;$x^$" in page and name not in page
    for ending in ("png", "svg"):
        assert len(list(tmp_path.glob(f"a/figures/*.{ending}"))) == page.count("<img") == 5
    rig = load_rig(tmp_path / "a/rig.toml")
    assert (rig.emulator.rated_power_w, rig.calibration, rig.hardware) == (30e3, None, None)

    again = cli("size", *QUICK, "--out", "a")
    assert (again.status, "choose another --out" in again.err) == (2, True)


def test_size_says_what_binds_and_writes_no_rig_file_when_nothing_fits(cli, tmp_path):
    gearing = ("--set", "drivetrain.gear_ratio=200", "--set", "drivetrain.inertia_kg_m2=0.02")
    outcome = cli("size", *QUICK, *gearing, "--out", "a")
    assert outcome.status == 0
    assert "Emulator speed is" in outcome.out and "Multiply drivetrain.gear_ratio" in outcome.out
    assert (tmp_path / "a/report.html").exists() and not (tmp_path / "a/rig.toml").exists()
