"""A candidate is a model config with its backtests."""

from dataclasses import dataclass

import numpy as np

from nostradamus.evaluation.configs import ModelConfig
from nostradamus.models.base import Array
from nostradamus.selection.messages import Trial


@dataclass(frozen=True)
class Candidate:
    """Each array is (point, low, high) by series, cutoff and step. Validation covers the sample alone."""

    trial: Trial
    validation: Array | None = None
    holdout: Array | None = None
    final: Array | None = None

    @property
    def config(self) -> ModelConfig:
        return self.trial.config

    @property
    def model(self) -> str:
        return self.trial.config.model


def empty_bands(series: int, cutoffs: int, steps: int) -> Array:
    return np.full((3, series, cutoffs, steps), np.nan)
