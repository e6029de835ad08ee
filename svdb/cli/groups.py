"""From declared options to the parameters that Typer takes.

A *group* builds one argument of a command from several options. A command asks for it with a parameter that is
annotated `Annotated[T, group]`. `instance_of`, `keywords_of` and `one_of` make groups from the classes in
svdb/options.py. `Group(function)` makes one from a function whose parameters are options.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

import typer

from svdb.declarations import DeclaredOption, Kind, options_of

TableParser = Callable[[Sequence[str]], object]
T = TypeVar("T")


class Group(NamedTuple):
    """Marks a parameter that stands for the options of `build`."""

    build: Callable[..., object]


def instance_of(
    options: type,
    *,
    heading: str | None = None,
    first: Sequence[str] = (),
    without: Collection[str] = (),
    table: TableParser | None = None,
) -> Group:
    """Gives the command an instance of a class of options.

    --help lists them under the `heading`, or as the command's own: those named in `first`, and then the others as
    they are declared. `table` parses a table whose items are not ROLE=NAME.
    """
    declared = options_of(options)
    names = dict.fromkeys([*first, *declared])
    return _group([declared[name] for name in names if name not in without], options, table or _by_role, heading)


def keywords_of(options: type, *, without: Collection[str] = ()) -> Group:
    """Gives the command a dict, for a method of Database that takes the options as keywords."""
    return _group([it for it in options_of(options).values() if it.name not in without], dict, _by_role)


def one_of(options: type, name: str) -> Group:
    """Gives the command the value of one option."""
    return _single(options_of(options)[name])


def with_default(options: type, name: str, default: object, note: str = "") -> Group:
    """The same, for a command that has a default of its own. `note` is added to the help."""
    declared = options_of(options)[name]
    option = replace(declared.option, help=f"{declared.option.help} {note}".rstrip())
    return _single(replace(declared, default=default, option=option))


def _single(declared: DeclaredOption) -> Group:
    return _group([declared], lambda **values: values[declared.name], _by_role)


def _group(
    options: Iterable[DeclaredOption], make: Callable[..., object], table: TableParser, heading: str | None = None
) -> Group:
    by_name = {it.name: it for it in options}

    def build(**typed: Any) -> object:
        return make(**{name: _value(by_name[name], value, table) for name, value in typed.items()})

    parameters = [_parameter(it, heading) for it in by_name.values()]
    build.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return Group(build)


def _parameter(declared: DeclaredOption, heading: str | None) -> inspect.Parameter:
    """An option as Typer wants it declared."""
    flag, value_type, default, shows_default = declared.flag, declared.type, declared.default, True
    if declared.kind in (Kind.TEXTS, Kind.TABLE):
        value_type, default = list[str], None
    elif declared.kind is Kind.PATH:
        value_type = Path
    elif declared.is_on_by_default:
        default = False  # that of --no-NAME
    elif declared.kind is Kind.SWITCH and default is None:
        flag, shows_default = f"{flag}/--no-{flag.removeprefix('--')}", False
    if default is None:
        value_type = value_type | None
    option = typer.Option(
        flag,
        metavar=declared.option.metavar,
        help=declared.option.help,
        show_default=shows_default,
        rich_help_panel=heading,
    )
    return inspect.Parameter(
        declared.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[value_type, option]
    )


def _value(declared: DeclaredOption, typed: Any, table: TableParser) -> object:
    """From what Typer gives to what the option's field holds."""
    if declared.kind is Kind.TEXTS:
        return typed or ()
    if declared.kind is Kind.TABLE:
        return table(typed or ())
    if declared.is_on_by_default:
        return not typed
    return typed


def _by_role(items: Sequence[str]) -> dict[str, str]:
    """Items of the form ROLE=NAME.

    >>> _by_role(["Start=Pos", "type=3"])
    {'start': 'Pos', 'type': '3'}
    """
    return {role.lower(): name for role, _, name in (item.partition("=") for item in items)}


def expanded(command: Callable[..., T]) -> Callable[..., T]:
    """The command with each group's options in place of its parameter, as Typer needs them."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, tuple[Callable[..., object], list[str]]] = {}
    for parameter in inspect.signature(command).parameters.values():
        own = [parameter]
        for group in get_args(parameter.annotation):
            if isinstance(group, Group):
                build = expanded(group.build)
                own = list(inspect.signature(build).parameters.values())
                groups[parameter.name] = build, [option.name for option in own]
        parameters += [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in own]

    @wraps(command)
    def call(**options: Any) -> T:
        built = {name: build(**{key: options.pop(key) for key in keys}) for name, (build, keys) in groups.items()}
        return command(**options, **built)

    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
