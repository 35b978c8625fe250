"""The two ways of choosing a forecast: our ensemble, and the Nostradamus monograph's single winner."""

import math
from collections.abc import Sequence

from nostradamus.evaluation import splits
from nostradamus.evaluation.splits import Fold
from nostradamus.models.registry import MODELS
from nostradamus.selection.presets import Preset

FEW_SERIES = 20


class Protocol:
    """The default: backtests in windows of the horizon, a study for each model, and a blend."""

    blends = True  # otherwise the best on validation forecasts alone, and no other model is shown
    repairs = True
    tests_horizon = True  # whether the holdout's windows aim at the user's horizon
    covariates_refused: str | None = None  # the reason, for the user

    def holdout(self, length: int, horizon: int, series: int) -> Fold | None:
        windows = max(12, 24 // horizon) if series <= FEW_SERIES else max(2, 6 // horizon)
        return splits.holdout_fold(length, horizon, windows)

    def validation(
        self, length: int, horizon: int, series: int, preset: Preset, holdout: Fold | None, day: int
    ) -> tuple[Fold, ...]:
        """Return the folds for series of ``length`` values before the holdout, with ``day`` steps in a day."""
        if series <= FEW_SERIES:
            return splits.validation_folds(length, horizon, preset.origins, preset.fits, day)
        return splits.validation_folds(length, horizon, preset.origins // 2, 1, day)

    def studies(self, models: Sequence[str]) -> list[tuple[str, ...]]:
        """Return the models of each Optuna study. One for each keeps the pool varied."""
        return [(name,) for name in models]

    def deepest_lag(self, study: Sequence[str], length: int) -> int | None:
        """Return the bound on p for a study that searches raw lags alone; None for a model's own space."""
        return None


class PaperProtocol(Protocol):
    """One study over the regressors and their lags, on four folds; the winner forecasts the last tenth in one go."""

    blends = False
    repairs = False
    tests_horizon = False
    covariates_refused = "The paper preset uses the target's own lags and nothing else."

    def holdout(self, length: int, horizon: int, series: int) -> Fold | None:
        size = math.ceil(length / 10)
        return Fold((size,), size) if length >= splits.SHORTEST_FOR_HOLDOUT else None

    def validation(
        self, length: int, horizon: int, series: int, preset: Preset, holdout: Fold | None, day: int
    ) -> tuple[Fold, ...]:
        """Consecutive folds as long as the holdout, each fitted on all before it."""
        steps = min(holdout.steps if holdout else 0, (length - splits.SHORTEST_TRAINING) // preset.fits)
        return tuple(Fold((fold * steps,), steps) for fold in range(preset.fits, 0, -1)) if steps > 0 else ()

    def studies(self, models: Sequence[str]) -> list[tuple[str, ...]]:
        together = tuple(name for name in models if MODELS[name].family == "regressor")
        return [together] * bool(together) + [(name,) for name in models if name not in together]

    def deepest_lag(self, study: Sequence[str], length: int) -> int | None:
        return max(1, length // 20) if MODELS[study[0]].family == "regressor" else None


def protocol_of(preset: str) -> Protocol:
    return PaperProtocol() if preset == "paper" else Protocol()
