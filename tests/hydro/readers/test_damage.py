"""Whatever has happened to a file, the result is a safe model or a clear error."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.errors import InputError
from emulator.hydro.readers import read_hydro
from emulator.hydro.study import study
from tests.hydro import bem_files

WORDS = [
    b"NaN",
    b"inf",
    b"-1",
    b"0",
    b"1e308",
    b"1e-308",
    b"-9e9",
    b"*****",
    b"",
    b"x",
    b"\n",
    b"\0",
]


def _damaged(content, how, place, word, noise):
    at = int(place * len(content))
    lines = content.split(b"\n")
    line = int(place * len(lines))
    if how == "number":
        found = list(re.finditer(rb"-?\d[\d.E+-]*", content))
        start, end = found[int(place * len(found))].span() if found else (0, 0)
        return content[:start] + word + content[end:]
    return {
        "cut": content[:at],
        "behead": content[at:],
        "overwrite": content[:at] + noise + content[at + len(noise) :],
        "drop line": b"\n".join(lines[:line] + lines[line + 1 :]),
        "repeat line": b"\n".join(lines[: line + 1] + lines[line:]),
    }[how]


@pytest.fixture(scope="module", params=bem_files.WRITERS)
def run(request, bodies, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    path = request.param(folder, bodies[:1])
    return path, {file: file.read_bytes() for file in sorted(folder.rglob("*.*"))}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    which=st.integers(0, 11),
    how=st.sampled_from(["number", "overwrite", "cut", "behead", "drop line", "repeat line"]),
    place=st.integers(0, 9999).map(lambda n: n * 0.618034 % 1),
    word=st.sampled_from(WORDS),
    noise=st.binary(min_size=1, max_size=12),
)
def test_damage_gives_a_safe_model_or_a_message(run, which, how, place, word, noise):
    path, contents = run
    for index, (file, content) in enumerate(contents.items()):
        chosen = index == which % len(contents)
        file.write_bytes(_damaged(content, how, place, word, noise) if chosen else content)
    try:
        result = study(read_hydro(path, rho=1025))
    except InputError as error:
        assert str(path.parent) in str(error)
        return
    table, fit = result.table, result.fit
    values = [table.added_mass_kg, table.damping_n_s_per_m, table.excitation_n_per_m]
    assert np.isfinite(values).all() and np.all(np.diff(table.omega_rad_s) > 0)
    assert np.isfinite([*fit.model.residues, fit.added_mass_inf_kg, fit.error]).all()
    assert fit.model.passive
