"""docs/rig-files.md against the models that it describes."""

import re
import tomllib
from pathlib import Path

import pytest

from emulator.config import bench, device
from emulator.config.calibration import Calibration, Side
from emulator.config.rig import Rig
from emulator.config.toml_file import bundled
from emulator.config.virtual import Virtual

PAGE = (Path(__file__).parents[2] / "docs/rig-files.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^##+ ([^\n]+)\n(.*?)(?=^##|\Z)", PAGE, re.M | re.S))
MODELS = {
    "Top level": Rig,
    "`[wec]`": device.Wec,
    "`[drivetrain]`": device.Drivetrain,
    "`[pto_control]`": device.PtoControl,
    "`[scaling]`": device.ScalingChoice,
    "`[emulator]` and `[pto]`": bench.Machine,
    "`[sensors]`": bench.Sensors,
    "`[dc_bus]`": bench.DcBus,
    "`[limits]`": bench.Limits,
    "`[loop]`": bench.Loop,
    "`[compensation]`": bench.Compensation,
    "`[virtual]`": Virtual,
    "The calibration file": Calibration,
    "A calibration's `[emulator]` and `[pto]`": Side,
}


def rows(heading):
    """A section's table, as {key: {column: cell}}."""
    lines = [line for line in SECTIONS[heading].splitlines() if line.startswith("| ")]
    columns, *body = ([cell.strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]] for row in lines)
    return {row[0].strip("`"): dict(zip(columns, row, strict=True)) for row in body}


def tables_with_a_section(model):
    headings = {Rig: [h for h in MODELS if h.startswith("`")], Calibration: list(MODELS)[-1:]}
    return set(re.findall(r"\[(\w+)\]", " ".join(headings.get(model, []))))


@pytest.mark.parametrize("heading", MODELS)
def test_the_page_has_every_key_and_no_other(heading):
    model = MODELS[heading]
    assert set(rows(heading)) | tables_with_a_section(model) == set(model.model_fields)


@pytest.mark.parametrize("heading", MODELS)
def test_the_page_gives_the_real_defaults(heading):
    for key, row in rows(heading).items():
        field = MODELS[heading].model_fields[key]
        assert (row["default"] == "required") == field.is_required(), key
        if not (field.is_required() or field.default is None or field.default_factory):
            stated = tomllib.loads(f"value = {row['default'].strip('`')}")["value"]
            assert (tuple(stated) if isinstance(stated, list) else stated) == field.default, key


def test_keys_named_in_the_text_exist():
    models = {
        table: model
        for heading, model in MODELS.items()
        if heading.startswith("`")
        for table in re.findall(r"\[(\w+)\]", heading)
    }
    named = re.findall(r"`([a-z_]+)\.(\w+)`", PAGE)
    assert named
    for table, key in named:
        assert key in models[table].model_fields


def test_the_page_lists_the_bundled_rigs():
    assert set(rows("Bundled rigs")) == set(bundled("rigs"))
