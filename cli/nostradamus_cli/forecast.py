"""The commands that start from data: forecast and anomalies."""

from pathlib import Path
from typing import Any

import click

import nostradamus
from nostradamus.options import ForecastOptions
from nostradamus.reading import with_future
from nostradamus.reading.options import ReadOptions
from nostradamus_cli.flags import data_file, flags_for, source_of
from nostradamus_cli.outputs import PATH, Outputs, future_flag, jobs_flag, out_flag, quiet_flag, save_flag
from nostradamus_cli.terminal import ProgressBar, say, say_notes


@click.command()
@data_file
@out_flag
@click.option("--report", type=PATH, help="Write the HTML report here. Turns --benchmark on.")
@save_flag
@future_flag
@jobs_flag
@quiet_flag
@flags_for(ForecastOptions, ReadOptions)
def forecast(file: Path, future: Path | None, jobs: int | None, quiet: bool, **given: Any) -> None:
    """Forecast the series in FILE. FILE may be - for standard input."""
    outputs = Outputs(given.pop("out"), given.pop("report"), given.pop("save"))
    outputs.check([file, future])
    options = {name: given.pop(name) for name in ForecastOptions.model_fields}
    if options["benchmark"] is None:
        options["benchmark"] = outputs.report is not None
    settings = ForecastOptions.parse(**options)  # before a large file is read
    data = nostradamus.read(source_of(file), **given)
    if future:
        data = with_future(data, future)
    say_notes(data.notes, quiet=quiet)

    from nostradamus.pipeline import local
    from nostradamus.result import Result

    bar = ProgressBar()
    try:
        stream = map(Result._of, local.run(data, settings, jobs=jobs, progress=None if quiet else bar.show))
        result = next(stream)
        bar.clear()
        outputs.write_forecast(result)
        *_, result = result, *stream  # waits for the benchmarks
    finally:
        bar.clear()
    say_notes((note for note in result.notes if note not in data.notes), quiet=quiet)
    outputs.finish(result, quiet=quiet)


@click.command()
@data_file
@out_flag
@click.option("--level", type=float, default=99.9, show_default=True, help="Percent of ordinary values in the band.")
@click.option("--holidays", help=ForecastOptions.model_fields["holidays"].description)
@quiet_flag
@flags_for(ReadOptions)
def anomalies(file: Path, out: Path | None, level: float, holidays: str | None, quiet: bool, **given: Any) -> None:
    """List the unexpected values in FILE."""
    outputs = Outputs(out)
    outputs.check([file])
    data = nostradamus.read(source_of(file), **given)
    say_notes(data.notes, quiet=quiet)
    found = nostradamus.anomalies(data, level, holidays=holidays)
    outputs.write_table("Anomalies", found)
    if not quiet:
        say(f"Unexpected: {len(found):,} of {data.frame['y'].count():,} values.")
