"""nostradamus inspect"""

import shlex
from pathlib import Path
from typing import Any

import click

import nostradamus
from nostradamus.reading.options import ReadOptions
from nostradamus.understood import Understood
from nostradamus_cli.flags import data_file, flags_for, source_of
from nostradamus_cli.terminal import emit, emit_table, say_notes

_ROLES = {"known": "covariate, known ahead", "past": "covariate, past only", "unused": "left out"}
_QUESTIONS = {"what": "forecast", "per": "go by the", "split": "split by", "time": "date rows by"}


@click.command()
@data_file
@click.option("--csv", "as_csv", is_flag=True, help="Print the series as understood: unique_id, ds, y.")
@click.option("--json", "as_json", is_flag=True, help="Print how the file was understood, as JSON.")
@flags_for(ReadOptions)
def inspect(file: Path, as_csv: bool, as_json: bool, **options: Any) -> None:
    """Show how FILE is read. FILE may be - for standard input."""
    if as_csv and as_json:
        raise click.UsageError("Choose one of --csv and --json.")
    data = nostradamus.read(source_of(file), **options)
    if as_csv:
        from nostradamus.utils.exports import to_csv

        emit(to_csv(data.frame))
    elif as_json:
        emit(f"{data.understood.model_dump_json(indent=2)}\n".encode())
    else:
        _describe(data.understood)
    say_notes(data.notes)


def _describe(understood: Understood) -> None:
    facts = {
        "Series": f"{understood.series:,}",
        "Step": understood.step,
        "From": understood.first,
        "To": understood.last,
        "Values": f"{understood.rows - understood.gaps:,}",
        "Gaps": f"{understood.gaps:,}",
        "Sheet": understood.sheet,
        "Encoding": understood.encoding,
        "Suggested horizon": str(understood.suggested_horizon),
    }
    emit_table([(name, value) for name, value in facts.items() if value is not None])
    emit(b"\n")
    columns = [
        (each.name, each.kind, _ROLES.get(each.role, each.role) + (f": {each.reason}" if each.reason else ""))
        for each in understood.columns
    ]
    emit_table([("column", "kind", "role"), *columns])
    others = [
        (_QUESTIONS[each.question], each.label, _flags(each.options)) for each in understood.choices if not each.chosen
    ]
    if others:
        emit(b"\n")
        emit_table([("you can also", "", "with"), *others])


def _flags(options: dict[str, Any]) -> str:
    flags = []
    for name, value in options.items():
        for each in (value or [""]) if isinstance(value, list) else filter(None, [value]):
            flags += [f"--{name.replace('_', '-')}", each]
    return shlex.join(flags) or f"no --{next(iter(options))}"
