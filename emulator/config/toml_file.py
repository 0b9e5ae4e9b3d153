"""Reading and writing TOML files, and the `--set` overrides."""

import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import tomli_w

from emulator.config.toml_mistakes import explain, tidied
from emulator.errors import InputError, suggestion
from emulator.tables.text import read_text

LARGEST_FILE_BYTES = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a user's TOML file, in any encoding and with any line ending."""
    text = tidied(read_text(path, LARGEST_FILE_BYTES), path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(explain(error, text, path)) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: not valid TOML: a value is too long or too deeply nested"
        ) from None


def toml_text(data: Mapping[str, Any], comment: str = "") -> str:
    """`data` as TOML, under a comment."""
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    return heading + tomli_w.dumps(data)


def bundled(kind: str) -> dict[str, Path]:
    """The bundled TOML files in one folder of `rig_config`, by name."""
    folder = Path(str(resources.files("rig_config"))) / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(name: str | Path, kind: str, folder: Path | None = None) -> Path:
    """The file that `name` means: a path (from `folder`), or else a bundled name of that kind."""
    path = (folder or Path()) / Path(name).expanduser()
    known = bundled(kind)
    if path.is_file():
        return path
    if str(name) in known:
        return known[str(name)]
    raise InputError(
        f"{name}: no such file; give the path of a TOML file or one of the bundled {kind} "
        f"({suggestion(str(name), known)})"
    )


def parse_override(text: str) -> tuple[list[str], Any]:
    """The keys and the value in `table.key=value`; the value is TOML, or else a bare word."""
    key, equals, value = text.partition("=")
    keys = [part.strip() for part in key.split(".")]
    if not equals or not all(keys):
        raise InputError(f"--set {text}: write it as table.key=value")
    try:
        return keys, tomllib.loads(f"value = {value}")["value"]
    except (RecursionError, ValueError):
        return keys, value.strip()


def set_key(data: dict[str, Any], keys: Iterable[str], value: Any) -> None:
    """Set one nested key, making the tables on the way."""
    *tables, last = keys
    for name in tables:
        data = data.setdefault(name, {})
        if not isinstance(data, dict):
            raise InputError(f"--set: {name} is a value, not a table; set {name} itself")
    data[last] = value
