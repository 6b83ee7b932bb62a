"""Giving a command a group of flags, which it receives as one object."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import typer

Command = Callable[..., None]


@dataclass(frozen=True)
class Flag:
    kind: Any
    metavar: str
    help: str
    spelling: str | None = None  # where it is not the field's name


def with_group(
    command: Command,
    group: str,
    panels: Mapping[Any, Mapping[str, Flag]],
    gather: Callable[[dict[str, Any], dict[str, Any]], object],
) -> Command:
    """Put flags, by panel and field, in place of the command's parameter `group`.

    `gather` makes that argument from the fields that were given, and the command's other arguments.
    A command with a parameter `GROUP_given` also receives the names of those fields, whatever their values.
    """
    own, names = inspect.signature(command).parameters, f"{group}_given"
    flags = {field: (panel, flag) for panel, part in panels.items() for field, flag in part.items()}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        values = {field: arguments.pop(f"{group}_{field}") for field in flags}
        given = {field: value for field, value in values.items() if value is not None}
        if names in own:
            arguments[names] = tuple(given)
        command(**arguments, **{group: gather(given, arguments)})

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own.values() if p.name not in (group, names)]
    for field, (panel, flag) in flags.items():
        spelling = flag.spelling or f"--{field.replace('_', '-')}"
        option = typer.Option(
            spelling, metavar=flag.metavar, help=flag.help, rich_help_panel=panel, show_default=False
        )
        annotation: Any = Annotated[flag.kind | None, option]
        parameters.append(
            inspect.Parameter(
                f"{group}_{field}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
