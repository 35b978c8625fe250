"""What a job hands back."""

import os
import secrets
from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nostradamus.errors import InputError
from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.planning import totals
from nostradamus.planning.paths import Paths
from nostradamus.record import Evidence, Record
from nostradamus.summary import Comparison, CovariateUse, HoldoutScores, Summary
from nostradamus.utils import archive

if TYPE_CHECKING:
    from nostradamus.pipeline.local import ProgressOption

# Pickles made by 0.2.0 look for these classes here.
__all__ = ["Comparison", "CovariateUse", "Evidence", "HoldoutScores", "Result", "Summary", "load"]


class Result(Record):
    """A forecast, and how wrong the same procedure was on data that it had not seen.

    Attributes
    ----------
    forecast : pandas.DataFrame
        The columns unique_id, ds and forecast, then lo- and hi- for each level.
    holdout : pandas.DataFrame
        The same for the held-out values, with cutoff and y. Empty after a refresh, which tests nothing.
    leaderboard : pandas.DataFrame
        The ensemble, then each model tried: model, family, status, weight, validation_mae, the holdout's mae, rmse,
        mape, smape, wape and mase, then trials, seconds, settings and error.
    notes : tuple of Note
        Every guess, repair and doubt. ``str(note)`` is a sentence, and ``note.option`` names what overrides it.
    summary : Summary
        ``holdout`` (its scores, ``coverage`` and ``totals``), ``comparisons``, ``seasons``, ``covariates``,
        ``covariate_gain``, ``exhibits`` (rules and importances as tables), ``options``, ``refreshed``, the data's
        ``fingerprint`` and the ``version``.

    Examples
    --------
    >>> result = nostradamus.forecast("examples/sales.csv", horizon=12, preset="fast")
    >>> len(result.forecast), result.summary.span
    (12, '12 months')
    """

    @classmethod
    def _of(cls, record: Record) -> Self:
        return cls(**{field.name: getattr(record, field.name) for field in fields(record)})

    def samples(self, count: int = 1000, *, series: str | Sequence[str] | None = None) -> NDArray[np.float64]:
        """Draw possible futures.

        The paths follow the bands, carry the dependence between steps, and repeat for the forecast's seed. Counts are
        whole. In a hierarchy the paths add up; other series are drawn independently of each other.

        Parameters
        ----------
        count : int, default 1000
            Paths to draw for each series.
        series : str or list of str, optional
            Only these, by unique_id.

        Returns
        -------
        numpy.ndarray
            By path, series and step, in the order of ``forecast``.

        Raises
        ------
        InputError
            If that is over 250 million values, or the result is from 0.2.0.

        Examples
        --------
        >>> result.samples(500).shape
        (500, 1, 12)
        """
        paths, nodes = Paths.of(self), self._evidence.nodes
        return paths.samples(count, paths.places(series), None if nodes is None else Hierarchy(nodes))

    def totals(
        self, by: str | None = None, target: float | None = None, *, series: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Add the forecast up, over the horizon or by calendar period.

        Parameters
        ----------
        by : str, optional
            A pandas alias no shorter than the step, such as ``"W"``, ``"MS"``, ``"QS"`` or ``"YS-JUL"``. A step counts
            in the period that holds its date.
        target : float, optional
            Adds the column chance: from 0 to 1, of a total at least this large.
        series : str or list of str, optional
            Only these, by unique_id.

        Returns
        -------
        pandas.DataFrame
            The columns unique_id, ds (the period's first day), actual (what is recorded of it so far), forecast (a
            mean, which includes actual), lo- and hi- for each level, and complete (False if the horizon ends first).

        Raises
        ------
        InputError
            If the period is unknown or shorter than the step, or the result is from 0.2.0.

        Examples
        --------
        >>> result.totals(by="QS").complete.tolist()
        [True, True, True, True]
        """
        return totals.totals(self, by, target, series)

    def stock(
        self, lead_time: int, service_level: float = 95, *, series: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Say how much stock lasts until an order placed now arrives.

        Parameters
        ----------
        lead_time : int
            Steps that an order takes, at most the horizon. If orders are placed only every few steps, add those.
        service_level : float, default 95
            The chance of not running out in that time, in percent, from 50 to 99.9.
        series : str or list of str, optional
            Only these, by unique_id.

        Returns
        -------
        pandas.DataFrame
            The columns unique_id, demand (the mean over the lead time), safety_stock, and reorder_point (their sum).

        Raises
        ------
        InputError
            If the lead time goes past the horizon, or the result is from 0.2.0.

        Examples
        --------
        >>> list(result.stock(lead_time=2).columns)
        ['unique_id', 'demand', 'safety_stock', 'reorder_point']
        """
        return totals.stock(self, lead_time, service_level, series)

    def refresh(
        self,
        rows: Any = None,
        horizon: int | None = None,
        *,
        future: Any = None,
        jobs: int | None = None,
        progress: "ProgressOption" = None,
    ) -> Self:
        """Forecast again with the same models, settings and weights, and no search.

        Parameters
        ----------
        rows : path, bytes, file object or DataFrame, optional
            New rows, or the whole export again, read as the first was. A date that comes again replaces the old value.
        horizon : int, optional
            Steps to forecast; as before if absent.
        future : path, bytes, file object or DataFrame, optional
            The coming values of covariates. Given alone, it makes a scenario.
        jobs, progress : optional
            As in `forecast`.

        Returns
        -------
        Result
            A new one. Its leaderboard and holdout scores are the search's, and a note says when another would pay.

        Raises
        ------
        InputError
            If the rows have other columns, known covariates stop short of the horizon, or the result is from 0.2.0.

        Examples
        --------
        >>> newer = result.refresh(b"month,sales\\n2026-01-01,1900")
        >>> str(newer.forecast.ds[0].date())
        '2026-02-01'
        """
        from nostradamus.refresh import refresh

        return self._of(refresh(self, rows, horizon, future, jobs=jobs, progress=progress))

    def accuracy(self, rows: Any) -> pd.DataFrame:
        """Set the forecast beside what then happened.

        Parameters
        ----------
        rows : path, bytes, file object or DataFrame
            New rows, or the whole export again.

        Returns
        -------
        pandas.DataFrame
            The rows of ``forecast`` that now have a value, with it as y.

        Raises
        ------
        InputError
            If the rows have other columns.

        Examples
        --------
        >>> result.accuracy(b"month,sales\\n2026-01-01,1900").y.tolist()
        [1900.0]
        """
        from nostradamus.refresh import accuracy

        return accuracy(self, rows)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result, with its data and its chosen models, as one file that `load` opens.

        Parameters
        ----------
        path : str or path
            Usually ending in .zip. A file that is there is replaced only once the new one is whole.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> result.save("sales.zip")
        """
        target = Path(path).resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            draft.write_bytes(self._to_bytes())
            os.replace(draft, target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write the report as one HTML file that opens offline.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> result.save_report("report.html")
        """
        from nostradamus.report import render_report

        Path(path).write_text(render_report(self), encoding="utf-8")


def load(source: str | PathLike[str] | bytes | BinaryIO) -> Result:
    """Open a result that `Result.save` wrote. The file holds only tables and JSON, and no code in it is ever run.

    Parameters
    ----------
    source : path, bytes or file object

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the file is missing, damaged, from a newer release, or unpacks to over 8 GB.

    Examples
    --------
    >>> nostradamus.load("sales.zip").summary.span
    '12 months'
    """
    name = os.fspath(source) if isinstance(source, str | PathLike) else "The file"
    try:
        stored = archive.read(source)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None
    try:
        archive.check_size(stored)
        result = Result._from_bytes(stored)
        result._check()
    except InputError as error:
        raise InputError(f"{name} cannot be opened. {error}") from None
    except Exception as error:  # zip, Parquet, JSON and pydantic each have errors of their own
        raise InputError(
            f"{name} is damaged, or is not a saved result. Copy it again, or save it anew with Result.save or --save."
        ) from error
    return result
