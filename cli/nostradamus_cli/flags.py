"""Command-line flags made from the engine's option models, so that each option is defined once."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from nostradamus.options import Options
from nostradamus.reading.options import ReadOptions

Command = TypeVar("Command", bound=Callable[..., Any])

_OPPOSITES = {"day_first": "month-first"}

data_file = click.argument("file", type=click.Path(allow_dash=True, readable=False, path_type=Path))


def source_of(file: Path) -> Any:
    return sys.stdin.buffer if str(file) == "-" else file


def flags_for(*models: type[Options]) -> Callable[[Command], Command]:
    """Add a flag for each field. An absent flag is passed as None, and the model validates the rest."""

    def decorate(command: Command) -> Command:
        for model in reversed(models):
            for name, field in reversed(model.model_fields.items()):
                command = _flag(name, field, names_columns=model is ReadOptions)(command)
        return command

    return decorate


def _flag(name: str, field: FieldInfo, *, names_columns: bool) -> Callable[[Command], Command]:
    flag, parts = f"--{name.replace('_', '-')}", list(_parts(field.annotation))
    text = field.description or ""
    if bool in parts:
        return click.option(f"{flag}/--{_OPPOSITES.get(name, f'no-{flag[2:]}')}", name, default=None, help=text)
    if name == "ignore":
        return click.option(flag, multiple=True, metavar="FIRST..LAST", callback=_columns, help=f"{text} Repeatable.")
    if field.default is not None:
        shown = ",".join(map(str, field.default)) if isinstance(field.default, tuple) else field.default
        text += f" Default: {shown}."
    if any(get_origin(part) is tuple for part in parts):
        if names_columns:
            metavar = "TEXT" if name == "missing_values" else "COLUMN"
            return click.option(flag, multiple=True, metavar=metavar, callback=_columns, help=f"{text} Repeatable.")
        return click.option(flag, multiple=True, metavar="A,B", callback=_joined, help=text)
    choices = [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]
    kind = click.Choice(choices) if choices else next(each for each in (int, float, str) if each in parts)
    return click.option(flag, type=kind, help=text)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from _parts(argument)


def _columns(_context: click.Context, _flag: click.Parameter, given: tuple[str, ...]) -> list[str] | None:
    return list(given) or None


def _joined(_context: click.Context, _flag: click.Parameter, given: tuple[str, ...]) -> str | None:
    return ",".join(given) if given else None
