"""Small businesses with a known truth. Each test hides the last steps, and compares the forecast with the truth."""

import numpy as np
import pandas as pd

import nostradamus

WEEKDAYS = np.array([1.0, 0.9, 0.9, 1.0, 1.2, 1.4, 0.6])


def observed(truth, size=0.05, seed=0):
    return np.asarray(truth, float) * np.random.default_rng(seed).lognormal(0, size, len(truth))


def frame(dates, values, name="shop", **covariates):
    return pd.DataFrame({"unique_id": name, "ds": dates, "y": values, **covariates})


def forecast(data, horizon, **options):
    """Hides each series' last ``horizon`` values, and leaves their covariates."""
    hidden = data.groupby("unique_id").cumcount(ascending=False) < horizon
    data = data.assign(y=data.y.mask(hidden)) if data.shape[1] > 3 else data[~hidden]
    return nostradamus.forecast(data, horizon, preset="fast", jobs=1, **options)


def error(result, truth, where=slice(None), name=None):
    """The sum of the misses over the sum of the truth, on the chosen steps of the horizon."""
    rows = result.forecast if name is None else result.forecast[result.forecast.unique_id == name]
    made, truth = rows.forecast.to_numpy(), np.asarray(truth, float)[-len(rows) :]
    where = where if isinstance(where, slice) else np.asarray(where)[-len(rows) :]
    return np.abs(made - truth)[where].sum() / truth[where].sum()


def said(result, *words):
    return any(all(word in note.text for word in words) for note in result.notes)


def bump(dates, month, day, days, height):
    """A yearly peak around a date."""
    gaps = dates.dayofyear - pd.Timestamp(2023, month, day).dayofyear
    return 1 + height * np.exp(-0.5 * (gaps.to_numpy() / days) ** 2)
