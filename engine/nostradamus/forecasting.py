"""The main entry: from data to a Result."""

import time
from typing import Any, Unpack

from nostradamus import reading
from nostradamus.errors import InputError
from nostradamus.options import ForecastKeywords, ForecastOptions, no_such_option
from nostradamus.pipeline import local
from nostradamus.reading.options import ReadKeywords, ReadOptions
from nostradamus.result import Result


class Keywords(ForecastKeywords, ReadKeywords, total=False):
    """The options of a forecast, and those of reading its data."""


def forecast(
    data: Any,
    horizon: int | None = None,
    *,
    future: Any = None,
    jobs: int | None = None,
    progress: local.ProgressOption = None,
    **options: Unpack[Keywords],
) -> Result:
    """Forecast every series, with intervals and a holdout report.

    Parameters
    ----------
    data : Dataset, path, bytes, file object, DataFrame or Series
        The history. The options of `read` may be given here too.
    horizon : int, optional
        Steps to forecast: at most 100,000, and 20 million points over all series. Suggested from the data if absent.
    future : path, bytes, file object or DataFrame, optional
        The coming values of covariates that are known ahead.
    jobs : int, optional
        Processes to use; -1 for all cores. It does not change the result.
    progress : bool or callable, optional
        True prints the progress. A function is given an object with the ``stage`` and the ``share`` done.
    preset : {"balanced", "fast", "best", "paper"}, default "balanced"
        How hard to search.
    models : str or list of str, optional
        Only these models may make the forecast.
    tuner : {"bayesian", "genetic", "grid"}, default "bayesian"
        How ``whofts`` is tuned.
    season : int or list of int, optional
        Steps in a season: up to three, or 1 for none. Found if absent.
    levels : float or list of float, default (80, 95)
        Interval levels, in percent.
    holidays : str, optional
        A country (``"BR"``) or region (``"US-CA"``) whose public holidays become covariates.
    time_limit : float, optional
        Seconds after which the best forecast so far is returned. The benchmarks get as long again.
    seed : int, default 0
        The same seed gives the same result, unless a time limit cuts the work short.
    benchmark : bool, default False
        Also run pmdarima's ARIMA and Prophet on the same holdout.
    point : {"median", "mean"}, default "median"
        What the ``forecast`` column holds. Means can be added up; medians have the lower absolute error.
    hierarchy : bool, default False
        Also forecast the sums over the id columns, such as ``North/*``. Forecasts are then means that add up exactly.
    ignore : list of (first, last) or (first, last, unique_id), optional
        Stretches that are neither learnt from nor scored, both ends included. Dates, or step numbers.
    bounds : (float or None, float or None), optional
        What the series cannot go beyond.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> result = nostradamus.forecast("examples/sales.csv", horizon=12, preset="fast")
    >>> list(result.forecast.columns)
    ['unique_id', 'ds', 'forecast', 'lo-80', 'hi-80', 'lo-95', 'hi-95']
    """
    started = time.time()
    given: dict[str, Any] = dict(options)
    known = [*ForecastOptions.model_fields, "future", "jobs", "progress", *ReadOptions.model_fields]
    if unknown := [name for name in given if name not in known]:
        raise InputError(" ".join(no_such_option(name, known) for name in unknown))
    reading_options = {name: given.pop(name) for name in ReadOptions.model_fields if name in given}
    settings = ForecastOptions.parse(horizon=horizon, **given)
    dataset = reading.read(data, **reading_options)
    if future is not None:
        dataset = reading.with_future(dataset, future)
    *_, record = local.run(dataset, settings, jobs=jobs, progress=progress, started=started)
    return Result._of(record)
