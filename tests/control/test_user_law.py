import pytest

from emulator.control.user_law import LawState, load_law
from emulator.errors import InputError

RISING = LawState(1.5, 0.25, 2.0, 0.0, 0.0, 0.0)


@pytest.fixture
def law_file(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "law.py"
        path.write_text(text, encoding=encoding)
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_law_gives_its_force_however_the_file_was_saved(law_file, encoding):
    path = law_file("# N·s/m\r\ndef force(state):\r\n  return 30 * state.velocity_m_s", encoding)
    assert load_law(path)(RISING) == 60.0


def test_each_load_starts_from_fresh_globals(law_file):
    path = law_file("seen = []\ndef force(state):\n    seen.append(state)\n    return len(seen)\n")
    first = load_law(path)
    assert [first(RISING), first(RISING), load_law(path)(RISING)] == [1, 2, 1]


def test_a_law_may_import_the_file_beside_it(law_file, tmp_path):
    (tmp_path / "gains_beside_a_law.py").write_text("C = 4.0\n")
    path = law_file("from gains_beside_a_law import C\nforce = lambda s: C * s.heave_m\n")
    assert load_law(path)(RISING) == 1.0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ndef force(state)\n", r"law.py, line 2: SyntaxError"),
        ("\n\nimport no_such_module\n", r"law.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit(3)", r"line 1: SystemExit"),
        ("def law(state): return 0", "no function force"),
        ("def force(t, z, v): return 0", "no function force of one argument"),
    ],
)
def test_a_file_that_does_not_load_is_refused_with_its_line(law_file, text, message):
    with pytest.raises(InputError, match=message):
        load_law(law_file(text))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 / 0", r"line 2: ZeroDivisionError.*t = 1.500 s"),
        ("float('nan')", "returned nan"),
        ("None", "returned None"),
        ("'12'", "returned '12'"),
        ("10 ** 400", "OverflowError"),
    ],
)
def test_a_law_that_fails_in_use_names_its_file(law_file, body, message):
    law = load_law(law_file(f"def force(state):\n    return {body}\n"))
    with pytest.raises(InputError, match=message):
        law(RISING)
