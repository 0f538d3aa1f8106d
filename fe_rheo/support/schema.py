"""The base of every table of a case: checked values, and errors that name the key."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.notices import warn
from fe_rheo.support.plugins import load_installed
from fe_rheo.support.text import locate

type Array = NDArray[Any]
#: Data as TOML and JSON hold it: text, numbers, lists and tables, by key.
type Plain = dict[str, Any]

#: The range of sizes that a number may have. Products of several such numbers cannot overflow.
SMALLEST, LARGEST = 1e-30, 1e30


def _number(value: object) -> object:
    if isinstance(value, str):
        advice = "use a decimal point and no quotes" if "," in value else "write it with no quotes or unit"
        raise ValueError(f"{value[:40]!r} is text, not a number: {advice}")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | float) and value != 0 and not SMALLEST <= abs(value) <= LARGEST:
        raise ValueError(
            f"must be a finite number of size {SMALLEST:g} to {LARGEST:g}, or 0, not {str(value)[:40]}"
        )
    return value


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _beside_case(path: Path, info: ValidationInfo) -> Path:
    return locate(str(path), (info.context or {}).get("folder", Path())).absolute()


Real = Annotated[float, Field(strict=True), BeforeValidator(_number)]
Positive = Annotated[float, Field(strict=True, gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(strict=True, ge=0), BeforeValidator(_number)]
Count = Annotated[int, Field(strict=True, gt=0), BeforeValidator(_number)]
Point = Annotated[tuple[Real, ...], Field(min_length=2, max_length=3)]
#: A path, relative to the case file.
File = Annotated[Path, AfterValidator(_beside_case)]
#: Marks a choice among words, which may be in any case.
AnyCase = BeforeValidator(_word)


def _explain(error: ValidationError) -> InputError:
    first = error.errors()[0]
    if first["type"] == "value_error":
        problem = str(first["ctx"]["error"])
    elif first["type"] == "literal_error":
        choices = first["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        problem = f"{first['input']!r:.60} is not a choice. {suggest(str(first['input']), choices)}"
    elif first["type"] in ("model_type", "dict_type"):
        problem = f"should be a table, not {first['input']!r:.60}"
    elif first["type"] == "tuple_type":
        problem = f"should be a list, not {first['input']!r:.60}"
    else:
        problem = f"{first['msg'].removeprefix('Input ')}, not {first['input']!r:.60}"
    key = ".".join(str(part) for part in first["loc"])
    return InputError(f"{key}: {problem}" if key else problem)


if TYPE_CHECKING:
    _Base = BaseModel
else:

    class _Explaining(type(BaseModel)):
        """Makes a direct call of a section raise `InputError`; nested sections keep their key path."""

        def __call__(cls, **values: Any) -> Any:
            return cls.parse(values)

    class _Base(BaseModel, metaclass=_Explaining):
        pass


class Section(_Base):
    """An immutable table of a case."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r:.60}. {suggest(str(key), cls.model_fields)}")
            missing = [
                f"'{key}'" + (f" ({field.description})" if field.description else "")
                for key, field in cls.model_fields.items()
                if field.is_required() and key not in data
            ]
            if missing:
                raise ValueError(f"missing {'; '.join(missing)}")
        return data

    @classmethod
    def parse(cls, data: Any, folder: Path = Path()) -> Self:
        """Build from plain data, whose paths are relative to `folder`."""
        try:
            return cls.model_validate(data, context={"folder": folder})
        except ValidationError as error:
            raise _explain(error) from None

    def as_table(self) -> Plain:
        """The section as plain data, defaults filled in."""
        return self.model_dump(mode="json", exclude_none=True, serialize_as_any=True)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        return self.parse({key: getattr(self, key) for key in type(self).model_fields} | changes)


def _spelling(name: object) -> str:
    return str(name).strip().lower().replace("_", "-").replace(" ", "-")


class _Pinned(str):
    """A name that stands for one class, whichever is registered under it."""

    kind: type[Section]


def pin_classes(value: object, table: Any) -> Any:
    """Mark the names in a section's table, in place, so that it is read back as the same classes."""
    if isinstance(value, Section):
        for key in type(value).model_fields.keys() & table.keys():
            pin_classes(getattr(value, key), table[key])
            if key in ("model", "type") and isinstance(table[key], str):
                table[key] = _Pinned(table[key])
                table[key].kind = type(value)
    elif isinstance(value, tuple):
        for each, entry in zip(value, table, strict=True):
            pin_classes(each, entry)
    return table


def kind_named[S](kinds: Mapping[str, S], name: object, key: str, extensible: bool = True) -> S:
    """Look up a class by the word under `key`, among those of installed plugins too."""
    load_installed()
    if _spelling(name) not in kinds:
        own = " If it is your own, load its file with --plugin FILE.py" if extensible else ""
        raise InputError(f"unknown {key} {name!r:.60}. {suggest(_spelling(name), kinds)}{own}")
    return kinds[_spelling(name)]


def one_of(kinds: Mapping[str, type[Section]], key: str, extensible: bool = False) -> BeforeValidator:
    """Validator for a table whose class is chosen by the word under `key`."""

    def choose(data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        if key not in data:
            near = [name for name in data if suggest(str(name), [key]).startswith("Did")]
            found = f" (found '{near[0]}')" if near else ""
            raise ValueError(f"missing '{key}'{found}, one of: {', '.join(kinds)}")
        if isinstance(data[key], _Pinned):
            return data[key].kind.model_validate(data | {key: str(data[key])}, context=info.context)
        try:
            kind = kind_named(kinds, data[key], key, extensible)
        except InputError as error:
            raise ValueError(str(error)) from None
        return kind.model_validate(data | {key: _spelling(data[key])}, context=info.context)

    return BeforeValidator(choose)


def register[S: Section](kinds: dict[str, type[S]], kind: type[S], key: str) -> None:
    """Enter a class under the default of its field `key`, unless it merely inherits that name.

    A later class takes the name over, as when a notebook's cell runs again.
    """
    default = kind.model_fields[key].default
    parents = [base.model_fields.get(key) for base in kind.__bases__ if issubclass(base, Section)]
    if any(field and field.default == default for field in parents):
        return
    name = _spelling(default)
    if name in kinds and kinds[name].__module__.startswith("fe_rheo."):
        warn(f"the {key} '{name}' now means {kind.__module__}.{kind.__name__}, and no longer fe-rheo's own")
    kinds[name] = kind
