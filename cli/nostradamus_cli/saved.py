"""The commands that start from a result that `forecast --save` wrote."""

from pathlib import Path
from typing import Any

import click

import nostradamus
from nostradamus_cli.flags import source_of
from nostradamus_cli.outputs import PATH, Outputs, future_flag, jobs_flag, out_flag, quiet_flag, save_flag
from nostradamus_cli.terminal import ProgressBar, say, say_notes

_ROWS = click.Path(allow_dash=True, readable=False, path_type=Path)
_saved = click.argument("saved", type=PATH)
_series = click.option(
    "--series",
    multiple=True,
    metavar="ID",
    callback=lambda _context, _flag, names: list(names) or None,
    help="Only this series. Repeatable.",
)


def _outputs(out: Path | None, *inputs: Path | None) -> Outputs:
    outputs = Outputs(out)
    outputs.check(inputs)
    return outputs


@click.command()
@_saved
@click.option("--by", metavar="PERIOD", help="A pandas alias, such as W, MS, QS or YS. The whole horizon if absent.")
@click.option("--target", type=float, help="Add the chance of reaching this total.")
@_series
@out_flag
def totals(saved: Path, out: Path | None, **asked: Any) -> None:
    """Add up the forecast in SAVED, with bands."""
    _outputs(out, saved).write_table("Totals", nostradamus.load(saved).totals(**asked))


@click.command()
@_saved
@click.option("--lead-time", type=int, required=True, help="Steps that an order takes to arrive.")
@click.option("--service-level", type=float, default=95, show_default=True, help="Percent chance of not running out.")
@_series
@out_flag
def stock(saved: Path, out: Path | None, **asked: Any) -> None:
    """Give safety stock and reorder points from SAVED."""
    _outputs(out, saved).write_table("Stock", nostradamus.load(saved).stock(**asked))


@click.command()
@_saved
@click.option("--count", type=int, default=100, show_default=True, help="Paths for each series.")
@_series
@out_flag
def samples(saved: Path, count: int, series: list[str] | None, out: Path | None) -> None:
    """Draw possible futures from SAVED, a column for each."""
    import pandas as pd

    outputs, result = _outputs(out, saved), nostradamus.load(saved)
    paths, rows = result.samples(count, series=series), result.forecast[["unique_id", "ds"]]
    rows = rows.set_index("unique_id").loc[series].reset_index() if series else rows
    drawn = pd.DataFrame(paths.reshape(count, -1).T, columns=[f"path-{number + 1}" for number in range(count)])
    outputs.write_table("Samples", pd.concat([rows, drawn], axis=1))


@click.command()
@_saved
@click.argument("rows", type=_ROWS, required=False)
@click.option("--horizon", type=int, help="Steps to forecast. As before if absent.")
@future_flag
@out_flag
@click.option("--report", type=PATH, help="Write the HTML report here.")
@save_flag
@jobs_flag
@quiet_flag
def refresh(
    saved: Path,
    rows: Path | None,
    horizon: int | None,
    future: Path | None,
    jobs: int | None,
    quiet: bool,
    **paths: Any,
) -> None:
    """Forecast again with the models in SAVED, and no search.

    ROWS holds new rows, or the whole export again. --future alone makes a scenario. --save may name SAVED itself.
    """
    outputs = Outputs(**paths)
    in_place = outputs.save is not None and outputs.save.resolve() == saved.resolve()
    outputs.check([None if in_place else saved, rows, future])
    earlier, bar = nostradamus.load(saved), ProgressBar()
    try:
        source = None if rows is None else source_of(rows)
        result = earlier.refresh(source, horizon, future=future, jobs=jobs, progress=None if quiet else bar.show)
    finally:
        bar.clear()
    outputs.write_forecast(result)
    say_notes((note for note in result.notes if note.kind != "guess" or note not in earlier.notes), quiet=quiet)
    outputs.finish(result, quiet=quiet)


@click.command()
@_saved
@click.argument("rows", type=_ROWS)
@out_flag
def accuracy(saved: Path, rows: Path, out: Path | None) -> None:
    """Set the forecast in SAVED beside the new values in ROWS."""
    from nostradamus.monitoring.accuracy import live_accuracy

    outputs, result = _outputs(out, saved, rows), nostradamus.load(saved)
    scored = result.accuracy(source_of(rows))
    outputs.write_table("Accuracy", scored)
    say(live_accuracy(scored, result.summary.holdout).text)


COMMANDS = (totals, stock, samples, refresh, accuracy)
