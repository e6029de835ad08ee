"""How an option is declared. The options themselves are in options.py.

An option is a field of a frozen dataclass, annotated with `Option`. The field gives its name, type and default. The
command line (cli/groups.py), the job file (job.py) and the run log (update/logged.py) all read the declaration.

>>> @dataclass(frozen=True)
... class Example:
...     min_depth: Annotated[int, Option("Leave out shallower sites.", "N")] = 10
...     ref_check: Annotated[bool, Option("Do not check the assembly.")] = True
>>> [(it.flag, it.kind.name, it.default) for it in options_of(Example).values()]
[('--min-depth', 'WHOLE_NUMBER', 10), ('--no-ref-check', 'SWITCH', True)]
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from enum import Enum, auto
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin


class Kind(Enum):
    """What kind of value an option takes. The command line and the job file each have a way to write every kind."""

    SWITCH = auto()
    WHOLE_NUMBER = auto()
    NUMBER = auto()
    TEXT = auto()
    CHOICE = auto()
    PATH = auto()
    TEXTS = auto()
    TABLE = auto()


@dataclass(frozen=True)
class Option:
    """What a field's name, type and default do not tell."""

    help: str
    """For --help. A switch that is on by default is typed as --no-NAME, and its help is of that."""
    metavar: str | None = None
    flag: str | None = None
    """Where that is not the field's name, such as --type for `types`."""
    only_with: str | None = None
    """The criterion without which it has no effect."""
    in_job: bool = True
    in_log: bool = True

    def __repr__(self) -> str:
        """Short, as `help()` shows it in the signature of the class."""
        return repr(self.help)


@dataclass(frozen=True)
class DeclaredOption:
    """A field together with its Option."""

    name: str
    type: Any
    """The field's, without None. Of several it is the last."""
    default: Any
    option: Option

    @property
    def kind(self) -> Kind:
        """By its type."""
        return _KINDS[get_origin(self.type) or self.type]

    @property
    def is_on_by_default(self) -> bool:
        """Such a switch is typed to turn it off."""
        return self.default is True

    @property
    def flag(self) -> str:
        """As it is typed on the command line."""
        if self.option.flag is not None:
            return self.option.flag
        prefix = "--no-" if self.is_on_by_default else "--"
        return prefix + self.name.replace("_", "-")


_KINDS: dict[object, Kind] = {
    bool: Kind.SWITCH,
    int: Kind.WHOLE_NUMBER,
    float: Kind.NUMBER,
    str: Kind.TEXT,
    Literal: Kind.CHOICE,
    Path: Kind.PATH,
    os.PathLike: Kind.PATH,
    Sequence: Kind.TEXTS,
    Mapping: Kind.TABLE,
}


@cache
def options_of(group: type) -> Mapping[str, DeclaredOption]:
    """The options that a dataclass declares, by name and in order. A field without an Option is svdb's own."""
    declared = {}
    for field in fields(group):
        if get_origin(field.type) is not Annotated:
            continue
        annotation, option = get_args(field.type)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        declared[field.name] = DeclaredOption(field.name, _main_type(annotation), default, option)
    return declared


def _main_type(annotation: object) -> object:
    if get_origin(annotation) in (Union, UnionType):
        return [member for member in get_args(annotation) if member is not NoneType][-1]
    return annotation


def values_for(group: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of some named values that are fields of a dataclass."""
    return {field.name: values[field.name] for field in fields(group) if field.name in values}
