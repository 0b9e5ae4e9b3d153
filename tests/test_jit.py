import os
import subprocess
import sys
from pathlib import Path

import emulator

INNER = "from emulator.jit import kernel\n@kernel\ndef inner(x):\n    return x + {}\n"
OUTER = """
from emulator.jit import kernel
from emulator.inner import inner
@kernel
def outer(x):
    return inner(x)
"""


def test_an_edit_to_a_called_kernel_is_not_hidden_by_the_callers_cache(tmp_path):
    package = tmp_path / "emulator"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "jit.py").write_text((Path(emulator.__file__).parent / "jit.py").read_text())
    (package / "outer.py").write_text(OUTER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for added in (1, 20):
        (package / "inner.py").write_text(INNER.format(added))
        command = [sys.executable, "-c", "from emulator.outer import outer; print(outer(100))"]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
        assert int(printed) == 100 + added
    assert list((tmp_path / "cache").rglob("*outer*.nbi"))
