"""Options that several commands take, declared once.

A group is a function whose parameters are options. A command asks for one with a parameter that is
annotated `Annotated[T, Group(function)]`, and gets what the function returns.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, get_args

T = TypeVar("T")


class Group(NamedTuple):
    """Marks a parameter that stands for the options of `build`."""

    build: Callable[..., object]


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
