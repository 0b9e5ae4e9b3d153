"""What all validated TOML has in common: strict tables, paths, and errors that name the key."""

import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
)

from emulator.config.duration import parse_duration
from emulator.errors import InputError, suggestion

# No bench has a quantity beyond these, and the kernels' arithmetic stays finite within them.
LARGEST = 1e15
SMALLEST = 1e-12

Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=SMALLEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**62)]
#: Seconds, written as a number or as text such as "8min".
Duration = Annotated[float, BeforeValidator(lambda value: parse_duration(value))]


def _beside_the_file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"is {value!r}; give a file name in quotes")
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder / Path(str(value).replace("\\", "/")).expanduser()).resolve()


#: A path, relative to the TOML file that holds it.
FilePath = Annotated[Path, BeforeValidator(_beside_the_file), PlainSerializer(str)]


class Table(BaseModel):
    """A TOML table: frozen, finite, and with no unknown key.

    A validator's ValueError should start with the key's name (in a model validator) or with
    "is ..." (in a field validator); the file and the table's path are put in front.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


AnyTable = TypeVar("AnyTable", bound=BaseModel)


def validate(
    model: type[AnyTable], data: Mapping[str, Any], source: object, folder: Path | None = None
) -> AnyTable:
    """Build `model` from parsed TOML, or raise an InputError about the first thing wrong."""
    try:
        return model.model_validate(data, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(model, first)}") from None


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in location)
    kind, found, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key {key}; {suggestion(str(location[-1]), _keys(model, location[:-1]))}"
    if kind == "missing":
        return f"{key} is missing; add it"
    if kind == "value_error":
        message = str(context["error"])
        names_a_key = message.split(" ")[0].split(".")[0] in _keys(model, location)
        return (key + ("." if names_a_key else " ") if key else "") + message
    if kind == "greater_than_equal" and context["ge"] == SMALLEST:
        wanted = "it must be greater than 0"
    elif kind in ("model_type", "dict_type"):
        wanted = "it must be a table of keys"
    elif kind == "float_type":
        wanted = "it must be a number, with a decimal point and no quotes or unit"
    else:
        wanted = problem["msg"].replace("Input should", "it must")
    return f"{key} is {repr(found)[:80]}; {wanted}"


def _keys(model: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    """The keys that the table at `location` accepts."""
    annotation: Any = model
    for part in location:
        if typing.get_origin(annotation) in (dict, list, tuple):
            arguments = [a for a in typing.get_args(annotation) if a is not Ellipsis]
            annotation = arguments[-1]
        elif part in getattr(annotation, "model_fields", {}):
            annotation = annotation.model_fields[part].annotation
        while typing.get_origin(annotation) in (Annotated, typing.Union, types.UnionType):
            annotation = typing.get_args(annotation)[0]
    return list(getattr(annotation, "model_fields", {}))


def check_format(data: Mapping[str, Any], newest: int, source: object) -> None:
    """Refuse a file from a later release before its unknown keys can mislead."""
    found = data.get("format", newest)
    if isinstance(found, int) and found > newest:
        raise InputError(
            f"{source}: format is {found}, and this version reads up to {newest}; "
            "upgrade wave-emulator"
        )
