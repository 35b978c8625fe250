"""pmdarima and Prophet, used as their own documentation suggests, to compare the forecast with."""

import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nostradamus.models.base import Array, FitContext, Fitted, History, Model, Params, Prediction
from nostradamus.utils.holidays import named_days
from nostradamus.utils.timestamps import DAY_SECONDS

# Seasonal ARIMA terms take minutes and hundreds of megabytes for longer seasons; Fourier terms stand in.
LONGEST_ARIMA_SEASON = 12
HARMONICS = 4
LONGEST_PROPHET_SPAN = 250 * 365 * 86_400  # its nanosecond arithmetic overflows at 292 years


def _fourier(first: int, count: int, periods: tuple[int, ...]) -> Array | None:
    if not periods:
        return None
    rates = sorted({harmonic / period for period in periods for harmonic in range(1, HARMONICS + 1)})
    angles = 2 * np.pi * np.outer(np.arange(first, first + count), rates)
    return np.hstack((np.sin(angles), np.cos(angles)))


@dataclass(frozen=True)
class _FittedArima(Fitted):
    results: Any
    periods: tuple[int, ...]
    scale: float
    horizon: int

    def predict(self, histories: Sequence[History]) -> Prediction:
        bands = []
        for history in histories:
            points = len(history.y)
            applied = self.results.apply(history.y / self.scale, exog=_fourier(history.start, points, self.periods))
            ahead = applied.get_forecast(
                self.horizon, exog=_fourier(history.start + points, self.horizon, self.periods)
            )
            bands.append([ahead.predicted_mean, *ahead.conf_int(alpha=0.2).T])
        return Prediction(*np.stack(bands, axis=1) * self.scale)


class Pmdarima(Model):
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        from pmdarima import auto_arima

        (history,) = histories
        points = len(history.y)
        seasons = tuple(season for season in context.seasons if points > 2 * season)
        own = seasons[0] if seasons and seasons[0] <= LONGEST_ARIMA_SEASON else 1
        periods = tuple(season for season in seasons if season > LONGEST_ARIMA_SEASON)
        # Its optimiser depends on the units, and does well on values of this size.
        scale = float(history.y.std()) / 100
        y, terms = history.y / scale, _fourier(history.start, points, periods)
        try:
            model = auto_arima(y, X=terms, m=own, seasonal=own > 1, error_action="ignore")
        except ValueError:
            # Its test for a seasonal difference needs about three cycles.
            model = auto_arima(y, X=terms, m=own, D=0, seasonal=own > 1, error_action="ignore")
        return _FittedArima(model.arima_res_, periods, scale, context.horizon)


@dataclass(frozen=True)
class _RefittedProphet(Fitted):
    """Prophet cannot take new points, so it is fitted afresh at every cutoff."""

    context: FitContext

    def predict(self, histories: Sequence[History]) -> Prediction:
        return Prediction(np.array([self._forecast(history) for history in histories]))

    def _holidays(self, stamps: Array) -> Any:
        """Ours, each dated by the step that holds it, since Prophet ignores a holiday between two dates."""
        import pandas as pd

        days = (stamps // DAY_SECONDS).astype(np.int64)
        named = named_days(self.context.holidays, days[0], days[-1]) if self.context.holidays else {}
        longer = (self.context.step_seconds or 0) > DAY_SECONDS
        inside = [day for day in named if days[0] <= day < 2 * days[-1] - days[-2] + (not longer)]
        dates = days[np.searchsorted(days, inside, "right") - 1] if longer else np.array(inside, dtype=np.int64)
        table = pd.DataFrame({"holiday": [named[day] for day in inside], "ds": pd.to_datetime(dates, unit="D")})
        return table.assign(lower_window=longer - 1, upper_window=1 - longer) if inside else None

    def _forecast(self, history: History) -> Array:
        import pandas as pd

        for name in ("prophet", "prophet.plot", "cmdstanpy"):
            logging.getLogger(name).disabled = True
        from prophet import Prophet as Estimator

        stamps, seasons = history.stamps, self.context.seasons
        usable = stamps[-1] - stamps[0] < LONGEST_PROPHET_SPAN and np.abs(stamps).max() < LONGEST_PROPHET_SPAN
        if self.context.step_seconds is not None and usable:
            dates, model = (
                pd.to_datetime(stamps, unit="s"),
                Estimator(holidays=self._holidays(stamps), uncertainty_samples=0),
            )
        else:
            # Made-up hourly dates, with the data's own seasons in place of the calendar's.
            dates = pd.date_range("2000-01-01", periods=len(stamps), freq="h")
            model = Estimator(
                yearly_seasonality=False, weekly_seasonality=False, daily_seasonality=False, uncertainty_samples=0
            )
            for season in seasons:
                model.add_seasonality(f"every {season}", season / 24, min(10, max(1, season // 2)))
        points = len(history.y)
        with tempfile.TemporaryDirectory() as scratch:
            model.fit(pd.DataFrame({"ds": dates[:points], "y": history.y}), output_dir=scratch, seed=self.context.seed)
        return np.asarray(model.predict(pd.DataFrame({"ds": dates[points:]}))["yhat"], dtype=float)


class Prophet(Model):
    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        return _RefittedProphet(context)
