"""Writing to the terminal: data on standard output, everything else on standard error."""

import re
import sys
from collections.abc import Iterable, Sequence

import click

from nostradamus.notes import Note
from nostradamus.pipeline.stages import Progress


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def emit(data: bytes) -> None:
    click.echo(data, nl=False)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def say_notes(notes: Iterable[Note], *, quiet: bool = False) -> None:
    """When quiet, only the warnings."""
    for note in notes:
        if quiet and note.kind != "warning":
            continue
        override = f" [--{note.option.replace('_', '-')}]" if note.option else ""
        say(f"{'Warning' if note.kind == 'warning' else 'Note'}: {note}{override}")


def emit_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    emit(printable("\n".join(lines) + "\n").encode())


class ProgressBar:
    """A bar on a terminal; a line for each stage in a log."""

    def __init__(self) -> None:
        from rich import console, progress

        columns = (*progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
        terminal = console.Console(stderr=True)
        self._bar = progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False)
        self._task = self._bar.add_task("Starting", total=1)
        self._stages: set[str] = set()

    def show(self, progress: Progress) -> None:
        if sys.stderr.isatty() or self._bar.live.is_started:
            self._bar.update(self._task, description=progress.stage, completed=progress.share)
            self._bar.start()
        elif progress.stage not in self._stages:
            self._stages.add(progress.stage)
            say(f"{progress.stage} ({progress.share:.0%})")

    def clear(self) -> None:
        """Take the bar off the screen until the next update."""
        if self._bar.live.is_started:
            self._bar.stop()
