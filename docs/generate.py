"""Writes the reference pages from the definitions in the code: python docs/generate.py

They are committed, so that they can be read without building the site. A test fails when one is out of date.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from nostradamus.options import ForecastOptions, Options
from nostradamus.reading.options import ReadOptions
from nostradamus_backend.app import create_app
from nostradamus_backend.db.database import Database
from nostradamus_backend.service import Service
from nostradamus_backend.settings import Settings
from nostradamus_cli.main import main

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/generate.py. Change the code, and run that. -->"


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|").replace("*", r"\*") for cell in row) for row in (header, *rows)]
    return "\n".join([f"| {lines[0]} |", "|---" * len(header) + "|", *(f"| {line} |" for line in lines[1:])])


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _default(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_default, value))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:,}"
    return f"`{value}`" if isinstance(value, str | bool) else ""


def _fields(fields: dict[str, FieldInfo]) -> str:
    def meaning(field: FieldInfo) -> str:
        assert field.description, "Give every option and setting a description."
        choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
        return f"{field.description} One of {choices}." if choices else field.description

    rows = [(f"`{name}`", _default(field.default), meaning(field)) for name, field in fields.items()]
    if any(default for _, default, _ in rows):
        return _table(("Name", "Default", "Meaning"), rows)
    return _table(("Name", "Meaning"), [(name, text) for name, _, text in rows])


def options() -> Iterator[str]:
    yield "# Options"
    yield "They have the same names in Python and over REST. On the command line, `time_limit` is `--time-limit`."
    yield "## Forecast options"
    yield _fields(ForecastOptions.model_fields)
    yield "Over REST, `benchmark` is on by default."
    yield "## Reading options"
    yield "Each is [guessed](../input.md) when absent. An empty list means none."
    yield _fields(ReadOptions.model_fields)


def _command(command: click.Command, context: click.Context) -> Iterator[str]:
    if isinstance(command, click.Group):
        for name, inner in command.commands.items():
            yield from _command(inner, click.Context(inner, context, name))
        return
    yield f"## {context.command_path.partition(' ')[2]}"
    yield f"`{' '.join([context.command_path, *command.collect_usage_pieces(context)])}`"
    yield " ".join((command.help or "").split())
    own = {param.name: param for param in command.params}
    shared: dict[str, type[Options]] = {"forecast": ForecastOptions, "reading": ReadOptions}
    links = []
    for kind, model in shared.items():
        if own.keys() >= model.model_fields.keys():
            own = {name: param for name, param in own.items() if name not in model.model_fields}
            links.append(f"[{kind} options](options.md#{kind}-options)")
    records = (param.get_help_record(context) for param in own.values() if isinstance(param, click.Option))
    if flags := [record for record in records if record]:
        yield _table(("Flag", "Meaning"), [(f"`{flag.replace('|', ',')}`", text) for flag, text in flags])
    if links:
        yield f"It also takes the {' and the '.join(links)}."


def commands() -> Iterator[str]:
    yield "# Commands"
    yield from _command(main, click.Context(main, info_name="nostradamus"))


def routes() -> Iterator[str]:
    unused = Settings(database_url="sqlite:////nowhere/never-opened.sqlite")
    paths = create_app(Service(unused, Database(unused), lambda _: None)).openapi()["paths"]
    yield "# Routes"
    yield "[REST API](../api.md) shows them in use. A running server describes their bodies and answers at `/docs`."
    for path, methods in paths.items():
        for method, route in methods.items():
            query = [f"`{each['name']}`" for each in route.get("parameters", ()) if each["in"] == "query"]
            text = " ".join(route.get("description", f"{route['summary'].capitalize()}.").split())
            yield f"**`{method.upper()} {path}`**<br>\n{text}" + (f" Takes {', '.join(query)}." if query else "")


def settings() -> Iterator[str]:
    fields = {name.upper(): field for name, field in Settings.model_fields.items()}
    limits = {name: fields.pop(name) for name in list(fields) if name.startswith("MAX_")}
    yield "# Settings"
    yield (
        "Each is an optional environment variable, whose name begins with `NOSTRADAMUS_`. "
        "Give every process the same values, apart from concurrency and memory."
    )
    yield _fields(fields)
    yield "## Limits"
    yield _fields(limits)
    yield (
        "Other request bodies may have 1 MB, or 20 MB on `POST /jobs`. "
        "Reading a file or writing a download may take 15 minutes."
    )


def pages() -> dict[Path, str]:
    parts = {
        "reference/options.md": options(),
        "reference/commands.md": commands(),
        "reference/routes.md": routes(),
        "settings.md": settings(),
    }
    return {DOCS / name: "\n\n".join([*blocks, NOTICE]) + "\n" for name, blocks in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
