"""Intermittent demand: Croston's method and its relatives, from statsforecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nostradamus.models.base import Z80, DataProfile, FitContext, Fitted, History, Model, Params, Prediction


@dataclass(frozen=True)
class _Rate(Fitted):
    estimator: Any
    horizon: int

    def predict(self, histories: Sequence[History]) -> Prediction:
        rates, widths = [], []
        for history in histories:
            # The methods take demand as zero or more.
            floor, scale = min(history.y.min(), 0), np.abs(history.y).max() or 1.0
            rates.append(self.estimator.forecast((history.y - floor) / scale, h=1)["mean"][0] * scale + floor)
            widths.append(Z80 * history.y.std())
        point, width = (np.repeat(np.array(column)[:, None], self.horizon, axis=1) for column in (rates, widths))
        return Prediction(point, point - width, point + width)


class Croston(Model):
    def suits(self, shape: DataProfile) -> bool:
        return shape.sparse

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"method": method} for method in ("tsb", "sba", "classic", "adida")]

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        from statsforecast.models import ADIDA, TSB, CrostonClassic, CrostonSBA

        methods = {"tsb": TSB(0.2, 0.15), "sba": CrostonSBA(), "classic": CrostonClassic(), "adida": ADIDA()}
        return _Rate(methods[params["method"]], context.horizon)
