"""The public interface, a line for each thing that a program may rely on.

`python -m tests.release.surface` adds what is new to surface.txt. It never removes a line.
"""

import dataclasses
import inspect
from pathlib import Path

import click
from pydantic import BaseModel

import nostradamus
import nostradamus.models
import nostradamus.testing
from nostradamus.exhibit import Exhibit
from nostradamus.models.registry import MODELS
from nostradamus.notes import Note
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.outputs import leaderboard
from nostradamus.reading.options import ReadOptions
from nostradamus.summary import Comparison, CovariateUse, HoldoutScores, Refreshed, SeasonalTest, Summary, TotalScores
from nostradamus.understood import Understood
from nostradamus_backend.app import create_app
from nostradamus_backend.db.database import Database
from nostradamus_backend.service import Service
from nostradamus_backend.settings import Settings
from nostradamus_cli.main import main

RECORD = Path(__file__).with_name("surface.txt")


def _methods():
    return [value for name, value in vars(nostradamus.Result).items() if inspect.isfunction(value) and name[0] != "_"]


def _python():
    yield from (f"export {name}" for name in nostradamus.__all__)
    for function in (nostradamus.read, nostradamus.forecast, nostradamus.load, nostradamus.anomalies, *_methods()):
        yield from (f"argument {function.__name__}.{name}" for name in inspect.signature(function).parameters)
    values = (
        nostradamus.Dataset,
        nostradamus.Result,
        Summary,
        HoldoutScores,
        TotalScores,
        Refreshed,
        SeasonalTest,
        Comparison,
        CovariateUse,
        Exhibit,
        Note,
    )
    for kind in (*values, Understood, ForecastOptions, ReadOptions):
        if issubclass(kind, BaseModel):
            names = kind.model_fields
        else:
            names = [field.name for field in dataclasses.fields(kind)] + dir(kind)
        yield from (f"attribute {kind.__name__}.{name}" for name in names if not name.startswith("_"))
    for module in (nostradamus.models, nostradamus.testing):
        yield from (f"export {module.__name__}.{name}" for name in module.__all__)
    yield from (f"argument register_model.{name}" for name in inspect.signature(nostradamus.register_model).parameters)
    yield from (f"model {name}" for name in MODELS)
    yield from (f"leaderboard {name}" for name in leaderboard.COLUMNS)
    yield from (f"setting NOSTRADAMUS_{name.upper()}" for name in Settings.model_fields)


def _commands(command, path):
    yield f"command {path}"
    yield from (f"command {path} {flag}" for param in command.params for flag in (*param.opts, *param.secondary_opts))
    if isinstance(command, click.Group):
        for name, inner in command.commands.items():
            yield from _commands(inner, f"{path} {name}")


def _fields(schema, spec, path=""):
    """Every property and choice, by its path rather than by its schema's name, which may change."""
    if "$ref" in schema:
        schema = spec["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    yield from (f"{path}={choice}" for choice in schema.get("enum", ()))
    for inner in (*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())):
        yield from _fields(inner, spec, path)
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _fields(inner, spec, f"{path}.{name}")


def _routes():
    settings = Settings(database_url="sqlite:////nowhere/never-opened.sqlite")
    spec = create_app(Service(settings, Database(settings), lambda _: None)).openapi()
    for path, methods in spec["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield route
            yield from (f"{route} {param['in']} {param['name']}" for param in operation.get("parameters", ()))
            bodies = {code: answer for code, answer in operation["responses"].items() if code.startswith("2")}
            for part, body in {"body": operation.get("requestBody", {}), **bodies}.items():
                for content in body.get("content", {}).values():
                    yield from (f"{route} {field}" for field in _fields(content.get("schema", {}), spec, part))


def surface():
    return {*_python(), *_commands(main, "nostradamus"), *_routes()}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | surface())))
