"""The files that commands write, and what they say of a result."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nostradamus import InputError
from nostradamus_cli.terminal import emit, say

if TYPE_CHECKING:
    import pandas as pd

    from nostradamus.result import Result

PATH = click.Path(readable=False, path_type=Path)
_FORMATS = ("", ".csv", ".txt", ".xlsx", ".json")

out_flag = click.option(
    "--out",
    type=PATH,
    callback=lambda _context, _flag, path: None if str(path) == "-" else path,
    help="Write the table to this .csv, .xlsx or .json file, not standard output.",
)
save_flag = click.option("--save", type=PATH, help="Save the whole result here, for totals, stock, refresh and more.")
future_flag = click.option("--future", type=PATH, help="A file with the future values of the covariates.")
jobs_flag = click.option("--jobs", type=int, help="Processes to use. Chosen from the cores and the work if absent.")
quiet_flag = click.option("--quiet", "-q", is_flag=True, help="Print no progress, and no notes but warnings.")


@dataclass(frozen=True)
class Outputs:
    out: Path | None
    report: Path | None = None
    save: Path | None = None

    def check(self, inputs: Iterable[Path | None]) -> None:
        """Refuse now what would otherwise fail, or destroy something, after a long run."""
        if self.out and self.out.suffix.lower() not in _FORMATS:
            raise InputError(f"A table cannot be written as {self.out.suffix}. End the name with .csv, .xlsx or .json.")
        taken = [path.resolve() for path in inputs if path]
        for path in filter(None, (self.out, self.report, self.save)):
            with _writing(path):
                if path.resolve() in taken:
                    raise InputError(f"Writing {path} would overwrite another file of this command. Choose a new name.")
                if path.is_dir():
                    raise InputError(f"{path} is a folder. Give the name of a file.")
                if not path.parent.is_dir():
                    raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
                if not os.access(path if path.exists() else path.parent, os.W_OK):
                    raise InputError(f"There is no permission to write {path}. Choose another place.")
            taken.append(path.resolve())

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        self._write({name: table})

    def write_forecast(self, result: "Result") -> None:
        from nostradamus.planning.workbook import sheets

        self._write(sheets(result) if self._suffix == ".xlsx" else {"Forecast": result.forecast})

    def finish(self, result: "Result", *, quiet: bool) -> None:
        """Write the saved result and the report, and sum up."""
        for path, write in ((self.save, result.save), (self.report, result.save_report)):
            if path:
                with _writing(path):
                    write(path)
        if not quiet:
            _summarise(result)
            for path in filter(None, (self.out, self.report, self.save)):
                say(f"Wrote {path}")

    @property
    def _suffix(self) -> str:
        return self.out.suffix.lower() if self.out else ""

    def _write(self, sheets: Mapping[str, "pd.DataFrame"]) -> None:
        """Only a workbook takes more than the first table."""
        from nostradamus.utils import exports

        table = next(iter(sheets.values()))
        if self.out is None:
            emit(exports.to_csv(table))
            return
        with _writing(self.out), self.out.open("wb") as stream:
            if self._suffix == ".xlsx":
                exports.write_xlsx(sheets, stream)
            elif self._suffix == ".json":
                exports.write_json(table, stream)
            else:
                exports.write_csv(table, stream)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


def _summarise(result: "Result") -> None:
    from nostradamus.planning.headline import of_all

    summary = result.summary
    say(f"Forecast {summary.series:,} series, {summary.span} ahead, in {summary.seconds:.1f} s.")
    if answer := of_all(result):
        whose = "" if summary.series == 1 else f" ({answer.series or 'all series'})"
        say(f"{answer.text}{whose}.")
    if summary.holdout.mae is not None:
        others = ", ".join(f"{each.model} {_figure(each.mae)}" for each in summary.comparisons)
        say(f"Holdout MAE {_figure(summary.holdout.mae)}" + (f" ({others})." if others else "."))


def _figure(value: float | None) -> str:
    if value is None:
        return "failed"
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"
