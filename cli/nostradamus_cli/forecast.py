"""nostradamus forecast"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import nostradamus
from nostradamus import InputError
from nostradamus.options import ForecastOptions
from nostradamus.reading import with_future
from nostradamus.reading.options import ReadOptions
from nostradamus_cli.flags import data_file, flags_for, source_of
from nostradamus_cli.terminal import ProgressBar, emit, say, say_notes

if TYPE_CHECKING:
    from nostradamus.result import Result

_PATH = click.Path(readable=False, path_type=Path)
_FORMATS = ("", ".csv", ".txt", ".xlsx", ".json")


@click.command()
@data_file
@click.option("--out", type=_PATH, help="Write the forecast to this .csv, .xlsx or .json file, not standard output.")
@click.option("--report", type=_PATH, help="Write the HTML report here. Turns --benchmark on.")
@click.option("--future", type=_PATH, help="A file with the future values of the covariates.")
@click.option("--jobs", type=int, help="Processes to use. Chosen from the cores and the work if absent.")
@click.option("--quiet", "-q", is_flag=True, help="Print no progress, and no notes but warnings.")
@flags_for(ForecastOptions, ReadOptions)
def forecast(
    file: Path, out: Path | None, report: Path | None, future: Path | None, jobs: int | None, quiet: bool, **given: Any
) -> None:
    """Forecast the series in FILE. FILE may be - for standard input."""
    out = None if str(out) == "-" else out
    _check_outputs(out, report, inputs=[file, future])
    options = {name: given.pop(name) for name in ForecastOptions.model_fields}
    if options["benchmark"] is None:
        options["benchmark"] = report is not None
    settings = ForecastOptions.parse(**options)  # before a large file is read
    data = nostradamus.read(source_of(file), **given)
    if future:
        data = with_future(data, future)
    say_notes(note for note in data.notes if note.kind == "warning" or not quiet)

    from nostradamus.pipeline import local
    from nostradamus.result import Result

    bar = ProgressBar()
    try:
        stream = map(Result._of, local.run(data, settings, jobs=jobs, progress=None if quiet else bar.show))
        result = next(stream)
        bar.clear()
        _write_forecast(result, out)
        *_, result = result, *stream  # waits for the benchmarks
    finally:
        bar.clear()
    say_notes(note for note in result.notes if note not in data.notes and (note.kind == "warning" or not quiet))
    if report:
        with _writing(report):
            result.save_report(report)
    if not quiet:
        _summarise(result, out, report)


def _check_outputs(out: Path | None, report: Path | None, inputs: list[Path | None]) -> None:
    """Refuse now what would otherwise fail, or destroy something, after a long run."""
    if out and out.suffix.lower() not in _FORMATS:
        raise InputError(f"A forecast cannot be written as {out.suffix}. End the name with .csv, .xlsx or .json.")
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, (out, report)):
        with _writing(path):
            if path.resolve() in taken:
                raise InputError(f"Writing {path} would overwrite another file of this command. Choose another name.")
            if path.is_dir():
                raise InputError(f"{path} is a folder. Give the name of a file.")
            if not path.parent.is_dir():
                raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
            if not os.access(path if path.exists() else path.parent, os.W_OK):
                raise InputError(f"There is no permission to write {path}. Choose another place.")
        taken.append(path.resolve())


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


def _write_forecast(result: "Result", out: Path | None) -> None:
    from nostradamus.utils import exports

    if out is None:
        emit(exports.to_csv(result.forecast))
        return
    if out.suffix.lower() == ".xlsx":
        content = exports.to_xlsx({"Forecast": result.forecast, "Holdout": result.holdout})
    else:
        content = (exports.to_json if out.suffix.lower() == ".json" else exports.to_csv)(result.forecast)
    with _writing(out):
        out.write_bytes(content)


def _summarise(result: "Result", out: Path | None, report: Path | None) -> None:
    summary = result.summary
    say(f"Forecast {summary.series:,} series, {summary.span} ahead, in {summary.seconds:.1f} s.")
    if summary.holdout.mae is not None:
        rivals = ", ".join(f"{each.model} {_figure(each.mae)}" for each in summary.comparisons)
        say(f"Holdout MAE {_figure(summary.holdout.mae)}" + (f" ({rivals})." if rivals else "."))
    for path in filter(None, (out, report)):
        say(f"Wrote {path}")


def _figure(value: float | None) -> str:
    if value is None:
        return "failed"
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"
