"""The statistical models of statsforecast. Each is fitted once and rolled forward to later cutoffs."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from nostradamus.models.base import DataProfile, FitContext, Fitted, History, Model, Params, Prediction
from nostradamus.models.common.transforms import Transform

# Their own seasonal terms take minutes for longer seasons, which are therefore taken out beforehand.
LONGEST_OWN_SEASON = 12


@dataclass(frozen=True)
class _Rolled(Fitted):
    estimator: Any
    transform: Transform
    points: int
    horizon: int
    banded: bool = True

    def predict(self, histories: Sequence[History]) -> Prediction:
        level, parts = ([80], ("mean", "lo-80", "hi-80")) if self.banded else (None, ("mean",))
        bands = []
        for history in histories:
            ahead = self.estimator.forward(y=self.transform.apply(history)[-self.points :], h=self.horizon, level=level)
            bands.append([self.transform.invert(history, np.asarray(ahead[part])) for part in parts])
        return Prediction(*np.stack(bands, axis=1))


class _Statistical(Model):
    window: ClassVar[int] = 360  # the latest points, after any seasonal adjustment on the whole history
    banded: ClassVar[bool] = True

    def suits(self, shape: DataProfile) -> bool:
        return not shape.sparse

    @abstractmethod
    def estimator(self, season: int) -> Any: ...

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        (history,) = histories
        seasons = [season for season in context.seasons if len(history.y) >= 2 * season]
        own = len(seasons) == 1 and seasons[0] <= LONGEST_OWN_SEASON
        transform = Transform.fit(history, {"adjust": not own}, context)
        # Not centred: multiplicative forms need the true zero.
        transform = replace(transform, centre=0.0, scale=float(np.abs(history.y).mean()) / 100)
        y = transform.apply(history)[-self.window :]
        estimator = self.estimator(seasons[0] if own else 1).fit(y)
        return _Rolled(estimator, transform, self.window, context.horizon, self.banded)


class Ets(_Statistical):
    def estimator(self, season: int) -> Any:
        from statsforecast.models import AutoETS

        return AutoETS(season_length=season)


class Theta(_Statistical):
    def estimator(self, season: int) -> Any:
        from statsforecast.models import DynamicOptimizedTheta

        return DynamicOptimizedTheta(season_length=season)


class Arima(_Statistical):
    def estimator(self, season: int) -> Any:
        from statsforecast.models import AutoARIMA

        # A short stepwise search on approximate likelihoods takes an eighth of the full one's time.
        return AutoARIMA(season_length=season, approximation=True, max_p=3, max_q=2, max_P=1, max_Q=1, nmodels=12)


class Ces(_Statistical):
    banded = False  # its band is simulated, at many times the cost of the fit

    def estimator(self, season: int) -> Any:
        from statsforecast.models import AutoCES

        return AutoCES(season_length=season)


class Mstl(Model):
    """Seasons split off by Loess, so that their shapes may drift; ETS forecasts the rest."""

    def suits(self, shape: DataProfile) -> bool:
        return not shape.sparse and shape.season not in (1, 4, 12)

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        from statsforecast.models import MSTL, AutoETS

        (history,) = histories
        transform = Transform.fit(history, {}, context)
        seasons = [season for season in context.seasons if len(history.y) > 2 * season]
        estimator = MSTL(seasons) if seasons else AutoETS(model="ZZN")
        return _Rolled(estimator.fit(transform.apply(history)), transform, len(history.y), context.horizon)
