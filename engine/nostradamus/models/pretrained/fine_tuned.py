"""The pretrained network, trained a little further on the job's own series. Imports without torch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.models.base import (
    DataProfile,
    FitContext,
    Fitted,
    History,
    Model,
    ModelError,
    Params,
    Prediction,
    Range,
    Space,
)
from nostradamus.models.pretrained import network
from nostradamus.models.pretrained.dates import date_features
from nostradamus.models.pretrained.examples import training_examples
from nostradamus.models.pretrained.model import forecast, seasonality_of
from nostradamus.models.pretrained.rows import Block

EXAMPLES = 15_000  # at an effort of 1
FEWEST_VALUES = 1_000


@dataclass(frozen=True)
class _Tuned(Fitted):
    weights: Mapping[str, Block]
    context: FitContext

    def predict(self, histories: Sequence[History]) -> Prediction:
        context, series = self.context, [history.y for history in histories]
        dates = date_features(
            np.array([history.stamps[len(history.y) :] for history in histories]), context.step_seconds
        )
        low, point, high = forecast(series, seasonality_of(context), context.horizon, self.weights, dates)
        return Prediction(point, low, high)


class FineTuned(Model):
    def suits(self, shape: DataProfile) -> bool:
        return shape.series * (shape.length - shape.horizon) >= FEWEST_VALUES

    def defaults(self, shape: DataProfile) -> list[Params]:
        return [{"rate": 1e-4}, {"rate": 4e-4}]

    def space(self, shape: DataProfile) -> Space:
        return {"rate": Range(2e-5, 1e-3, log=True)}

    def fit(self, histories: Sequence[History], params: Params, context: FitContext) -> Fitted:
        from nostradamus.models.pretrained.learning import fine_tune

        random, blocks = np.random.default_rng(context.seed), []
        for block in training_examples(
            histories, seasonality_of(context), context, int(EXAMPLES * context.effort), random
        ):
            blocks.append(block)
            if context.out_of_time:
                break
        if not blocks:
            raise ModelError("The history has too few changes to learn from.")
        examples = [np.concatenate(field) for field in zip(*blocks, strict=True)]
        blocks.clear()
        return _Tuned(fine_tune(network.load(), examples, params["rate"], context, random), context)
