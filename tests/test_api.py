import ast
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import emulator

ROOT = Path(__file__).parents[1]


def in_new_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_page_lists_each_public_name_once():
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == emulator.__all__


def test_every_public_name_imports_and_has_its_own_docstring():
    for name in emulator.__all__:
        definition = ast.parse(inspect.getsource(getattr(emulator, name))).body[0]
        assert definition.name == name
        assert ast.get_docstring(definition), name


def test_type_checkers_see_the_same_objects():
    declared = {}
    exec((ROOT / "emulator/__init__.pyi").read_text("utf-8"), declared)
    public = {name: value for name, value in declared.items() if not name.startswith("__")}
    assert public == {name: getattr(emulator, name) for name in emulator.__all__}


def test_the_version_is_the_projects_and_other_names_are_absent():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert emulator.__version__ == project["version"]
    with pytest.raises(AttributeError, match="load_floater"):
        _ = emulator.load_floater


def test_importing_the_package_and_asking_for_help_load_no_heavy_library():
    loaded = in_new_python(
        "import contextlib, io, sys\n"
        "from emulator.cli.main import main\n"
        "with contextlib.redirect_stdout(io.StringIO()): main(['--help'])\n"
        "print(*sys.modules)"
    )
    assert "emulator.cli.commands.run" in loaded
    assert not {"numpy", "numba", "scipy", "pydantic", "matplotlib", "PyQt6"} & set(loaded)


def test_analysis_and_sizing_import_without_the_modules_that_only_linux_has():
    loaded = in_new_python(
        "import importlib, pkgutil, sys\n"
        "sys.modules.update(dict.fromkeys(['fcntl', 'resource', 'pty', 'termios', 'tty']))\n"
        "import emulator.analysis as top\n"
        "for found in pkgutil.walk_packages(top.__path__, 'emulator.analysis.'):\n"
        "    importlib.import_module(found.name)\n"
        "print(*sys.modules)"
    )
    assert "emulator.analysis.sizing.study" in loaded
