"""The peer that installs with the project: statmix, the median of four statsforecast models, told the season."""

import warnings

import numpy as np
import pandas as pd
from statsforecast.models import MSTL, AutoARIMA, AutoCES, AutoETS, DynamicOptimizedTheta, SeasonalNaive

COLUMNS = {"mean": "forecast", "lo-80": "lo-80", "hi-80": "hi-80", "lo-95": "lo-95", "hi-95": "hi-95"}


def statmix(y: np.ndarray, horizon: int, season: int) -> pd.DataFrame:
    """AutoETS, dynamic Theta, AutoCES and AutoARIMA, with MSTL in place of the last for seasons over 12."""
    models = [AutoETS(season), DynamicOptimizedTheta(season), AutoCES(season)]
    models.append(MSTL(season) if season > 12 else AutoARIMA(season_length=season))
    forecasts = []
    with warnings.catch_warnings(action="ignore"):
        for model in models:
            try:
                forecasts.append(model.forecast(y, horizon, level=[80, 95]))
            except Exception:
                forecasts.append(SeasonalNaive(season).forecast(y, horizon, level=[80, 95]))
    return pd.DataFrame({ours: np.median([f[theirs] for f in forecasts], axis=0) for theirs, ours in COLUMNS.items()})
