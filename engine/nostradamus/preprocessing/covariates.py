"""Covariates as numbers for models, and a word on each for the user."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nostradamus.dataset import Dataset
from nostradamus.errors import InputError
from nostradamus.models.base import Array
from nostradamus.options import ForecastOptions

MOST_CATEGORIES = 12  # of one column; rarer ones are lumped together
MOST_INPUTS = 60


@dataclass(frozen=True)
class Covariate:
    name: str
    role: str  # known, past or holidays
    left_out: str | None = None  # why, if no model is offered it
    inputs: tuple[str, ...] = ()  # the names of the numbers that stand for it


@dataclass(frozen=True)
class Covariates:
    known: Array  # row for row with the frame
    ahead: Array  # the same columns, row for row with the forecast
    past: Array
    known_names: tuple[str, ...]
    past_names: tuple[str, ...]
    columns: tuple[Covariate, ...]


def check_future(dataset: Dataset, horizon: int) -> None:
    """Refuse when a covariate that is said to be known ahead lacks much of the horizon. A few blanks are filled."""
    known, ahead, span = dataset.understood.known_covariates, dataset._ahead, dataset._calendar.span
    if not known:
        return
    by_series = ahead.groupby("unique_id", sort=False)
    steps = by_series.size().reindex(dataset.frame["unique_id"].unique(), fill_value=0)
    if (covered := int(steps.min())) < horizon:
        where = f" for the series {steps.idxmin()!r}" if len(steps) > 1 else ""
        shorter = f"set the horizon to {covered}, " if covered else ""
        raise InputError(
            f"The known covariates ({', '.join(known)}) have values for {span(covered)} ahead{where}, but the horizon "
            f"is {span(horizon)}. Add rows with an empty target at the end of the file or give them as `future`, "
            f"{shorter}or name those columns in past_covariates."
        )
    blank = ahead.loc[by_series.cumcount() < horizon, list(known)].isna().sum() / len(steps)
    for name in known:
        # Where blanks are usual, as in a column of holidays, they are values like any other.
        if blank[name] > max(horizon / 2, 2) and dataset._covariates[name].notna().mean() > 0.9:
            raise InputError(
                f"The known covariate {name!r} has no value for {blank[name] / horizon:.0%} of the horizon of "
                f"{span(horizon)}. Give its values, shorten the horizon, or name it in past_covariates."
            )


def _as_numbers(name: str, values: pd.Series, early: NDArray[np.bool_]) -> dict[str, Array]:
    """A category becomes a flag for each of its values that is common before the holdout."""
    if pd.api.types.is_numeric_dtype(values):
        return {name: values.to_numpy(dtype=float)}
    counts = values[early].astype(object).value_counts()
    usual_first = sorted(counts.index, key=lambda value: (-counts[value], str(value)))
    # The commonest is what all flags at zero means, unless the column is usually empty.
    flagged = usual_first[int(values[early].notna().mean() > 0.5) :][:MOST_CATEGORIES]
    return {f"{name}: {value}": (values == value).to_numpy(dtype=float) for value in flagged}


def encode_covariates(
    dataset: Dataset,
    options: ForecastOptions,
    ends: NDArray[np.int64],
    future: pd.Index,
    holdout: int,
    refused: str | None,
) -> Covariates:
    understood, frame, horizon = dataset.understood, dataset.frame, len(future) // len(ends)
    check_future(dataset, horizon)
    rows = len(frame)
    early = np.arange(rows) < np.repeat(ends, np.diff(ends, prepend=0)) - holdout
    offered: list[tuple[Covariate, dict[str, Array]]] = []
    if understood.known_covariates:
        wanted = pd.DataFrame({"unique_id": np.repeat(frame["unique_id"].to_numpy()[ends - 1], horizon), "ds": future})
        ahead = wanted.merge(dataset._ahead, how="left", on=["unique_id", "ds"])
        for name in understood.known_covariates:
            values = pd.concat([dataset._covariates[name], ahead[name]], ignore_index=True)
            offered.append((Covariate(name, "known"), _as_numbers(name, values, np.pad(early, (0, len(future))))))
    for name in understood.past_covariates:
        offered.append((Covariate(name, "past"), _as_numbers(name, dataset._covariates[name], early)))

    known: dict[str, Array] = {}
    past: dict[str, Array] = {}
    columns = [Covariate("holidays", "holidays", refused)] if options.holidays else []
    for column, inputs in offered:
        varying = {name: values for name, values in inputs.items() if pd.Series(values[:rows]).nunique() > 1}
        if refused:
            column = replace(column, left_out=refused)
        elif not varying:
            column = replace(column, left_out="It never changes in the history, so its effect cannot be learnt.")
        elif len(known) + len(past) + len(varying) > MOST_INPUTS:
            column = replace(column, left_out=f"Only the first {MOST_INPUTS} inputs are used; name fewer covariates.")
        else:
            (past if column.role == "past" else known).update(varying)
            column = replace(column, inputs=tuple(varying))
        columns.append(column)
    both = np.column_stack([np.empty((rows + len(future), 0)), *known.values()])
    earlier = np.column_stack([np.empty((rows, 0)), *past.values()])
    return Covariates(both[:rows], both[rows:], earlier, tuple(known), tuple(past), tuple(columns))
