"""From a file or a table to a Dataset. Importing this loads no pandas; calling it does."""

from typing import TYPE_CHECKING, Any, Unpack

from nostradamus.reading.common.limits import Limits
from nostradamus.reading.options import ReadKeywords, ReadOptions

if TYPE_CHECKING:
    from nostradamus.dataset import Dataset

__all__ = ["read", "read_upload", "with_future", "with_rows"]


def read(source: Any, **options: Unpack[ReadKeywords]) -> "Dataset":
    """Read time series from a file or a table, guessing whatever is not given.

    Parameters
    ----------
    source : path, bytes, file object, DataFrame, Series, array, or lists and dicts
        Text, a workbook, JSON or Parquet, compressed or not. A file is known by its content, not its name.
    time_column : str or list of str, optional
        The column with the dates, or the columns that make them up. With an empty list, rows are steps 1, 2, 3...
    target : str or list of str, optional
        The column to forecast. Several make several series, and ``"*"`` is every column of numbers.
    id_columns : str or list of str, optional
        The columns that tell one series from another.
    frequency : str, optional
        The step, as a pandas alias such as ``"h"``, ``"D"``, ``"W"`` or ``"MS"``.
    aggregate : str, optional
        How rows in one step are combined: sum, mean, median, min, max, first, last, count or distinct.
        Without a target, ``"count"`` counts rows and ``"distinct"`` orders.
    multiply_by : str, optional
        A column to multiply the target by, such as the price of a quantity.
    order_column : str, optional
        The column that tells one order from another, so that a total repeated on each line counts once.
    fill : str, optional
        What models see in a gap: interpolate, previous or zero. With zero, an absent row is a zero, up to the end of
        the file.
    common_end : bool, optional
        Whether every series is forecast from the end of the file, and not from its own last value.
    unfinished : bool, optional
        Whether the last period is still under way, and so is forecast and not learnt from.
    known_covariates, past_covariates : str or list of str, optional
        Columns whose future values are known, and columns known only for the past.
    day_first : bool, optional
        Whether 01/02 is the first of February.
    decimal : str, optional
        The decimal mark: ``"."`` or ``","``.
    missing_values : str, number or list, optional
        Cells that mean no value, such as -999.
    sheet : str or int, optional
        The sheet of a workbook, the file in a zip, or one of several tables in a file.
    encoding, separator : str, optional
        Of a text file. The separator is one character, or ``"tab"``, ``"space"`` or ``"none"``.
    header_row : int, optional
        The row with the column names, from 1; 0 if there is none.

    Returns
    -------
    Dataset
        The series in ``frame``, each guess and repair in ``notes``, and the options in force in ``understood``.

    Raises
    ------
    InputError
        If the input or an option cannot be used. The message names the cause, the place and the remedy.

    Examples
    --------
    >>> nostradamus.read("examples/sales.csv", frequency="QS", aggregate="sum")
    <Dataset: 1 series, quarterly, 2018-01-01 to 2025-10-01>
    """
    from nostradamus.reading.pipeline import read_source

    return read_source(source, ReadOptions.parse(**options), Limits())


def read_upload(content: bytes, options: ReadOptions, limits: Limits) -> "Dataset":
    """Read a stranger's bytes, within limits."""
    from nostradamus.reading.pipeline import read_source

    return read_source(content, options, limits)


def with_future(dataset: "Dataset", source: Any, limits: Limits | None = None) -> "Dataset":
    """Add the coming values of covariates, from whatever ``read`` takes. Those columns become known ahead."""
    from nostradamus.reading.updates.future import add_future

    return add_future(dataset, source, limits or Limits())


def with_rows(dataset: "Dataset", source: Any, limits: Limits | None = None) -> "Dataset":
    """Add new rows, or the whole export again, read as the dataset was.

    ``source`` is whatever ``read`` takes. Dates that come again replace the old ones, and the last notes say what
    changed. The same dataset comes back if nothing did. Raises InputError if the rows have other columns.
    """
    from nostradamus.reading.updates.appending import add_rows

    return add_rows(dataset, source, limits or Limits())
