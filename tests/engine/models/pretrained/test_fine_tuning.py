"""What fine-tuning adds to the pretrained network, and what it must leave alone."""

import time

import numpy as np
import pandas as pd
import pytest

import nostradamus
from nostradamus.models.base import FitContext, History, ModelError
from nostradamus.models.pretrained import Pretrained, network
from nostradamus.models.pretrained.dates import DATE_FEATURES, date_features
from nostradamus.models.pretrained.examples import training_examples
from nostradamus.models.pretrained.features import Seasonality
from nostradamus.models.pretrained.fine_tuned import FineTuned
from nostradamus.models.registry import MODELS
from nostradamus.options import ForecastOptions
from nostradamus.pipeline.job import next_stage
from nostradamus.selection.presets import PRESETS
from tests.engine.models.deep.support import histories
from tests.synthetic import noise, panel

pytest.importorskip("torch")

DAY = 86_400


def forecasts(series, context, **params):
    """The pretrained model's, then the fine-tuned one's."""
    return [
        model.fit(series, {"rate": 1e-4, **params}, context).predict(series) for model in (Pretrained(), FineTuned())
    ]


def test_it_learns_from_older_series_what_a_young_one_will_do():
    life = np.concatenate((np.linspace(20, 100, 30), np.linspace(100, 40, 30)))
    older = [life * (1 + noise(60, seed, 0.01)) for seed in range(30)]
    young = life[:28] * (1 + noise(28, 99, 0.01))
    alone, tuned = (
        np.abs(found.point[-1] - life[28:36]).mean()
        for found in forecasts(histories([*older, young], 8), FitContext(8), rate=1e-3)
    )
    assert tuned < 0.5 * alone


def test_it_learns_a_pay_day_that_no_season_shows():
    days, known = pd.date_range("2023-01-01", "2023-09-30"), 259
    stamps, paid = days.to_numpy("datetime64[s]").astype(float), days.day == 25
    sales = [100 + 2 * paid + noise(len(days), key, 3) for key in range(40)]
    shops = [History(key, y[:known], 0, *np.empty((2, 0, 0)), stamps) for key, y in enumerate(sales)]
    alone, tuned = (
        found.point.mean(axis=0) for found in forecasts(shops, FitContext(14, step_seconds=DAY, effort=1.5))
    )
    assert alone[paid[known:]] < 100.4
    assert tuned[paid[known:]] > 100.8
    assert tuned[~paid[known:]].max() < 100.6


def test_the_shipped_weights_are_left_as_they_were():
    before = {name: weights.copy() for name, weights in network.load().items()}
    alone, tuned = forecasts(histories([noise(80)], 4), FitContext(4, effort=0.1))
    assert not np.allclose(alone.point, tuned.point)
    np.testing.assert_equal(network.load(), before)


def test_at_the_deadline_it_forecasts_as_the_pretrained_model_does():
    alone, tuned = forecasts(histories([noise(80)], 4), FitContext(4, effort=1000, deadline=time.time()))
    np.testing.assert_allclose(tuned.point, alone.point, atol=1e-5)


def test_no_target_is_taken_from_the_next_series():
    low, high = 1 + noise(40, size=0.1), 1e6 + noise(40)
    blocks = training_examples(histories([low, high], 12), Seasonality(), FitContext(12), 500, np.random.default_rng(0))
    targets = np.concatenate([block[-2] for block in blocks])
    assert 0.05 < np.isnan(targets).mean() < 0.6
    assert np.nanmax(np.abs(targets)) < 20


def test_a_series_that_changed_only_at_its_end_is_refused_with_a_reason():
    with pytest.raises(ModelError, match="too few changes"):
        FineTuned().fit(histories([np.array([5.0] * 20 + [6.0])], 3), {"rate": 1e-4}, FitContext(3))


@pytest.mark.parametrize(("step", "kinds"), [(None, 0), (3600, 3), (DAY, 4), (7 * DAY, 3), (30 * DAY, 0)])
def test_every_date_has_its_own_places(step, kinds):
    dates = date_features(np.arange(-800.0, 800) * DAY, step)
    assert dates.shape == (1600, kinds)
    assert ((dates >= 0) & (dates < DATE_FEATURES)).all()
    assert (dates.min(axis=0)[1:] > dates.max(axis=0)[:-1]).all()


def test_only_the_best_preset_depends_on_an_extra():
    extras = {name for name, entry in MODELS.items() if entry.extra}
    assert "fine_tuned" in extras
    assert [name for name, preset in PRESETS.items() if extras & set(preset.models)] == ["best"]
    assert extras <= set(PRESETS["best"].models)


def test_under_a_time_limit_best_tunes_before_it_trains_the_networks_and_only_on_enough_data():
    def searched(series, time_limit=600):
        options = ForecastOptions(horizon=6, preset="best", time_limit=time_limit)
        stage = next_stage(nostradamus.read(panel(series)), options, {}, 0.0)
        return [task.model for task in stage.tasks if MODELS[task.model].extra]

    assert searched(60) == ["fine_tuned", "deep_mlp", "elman", "lstm", "gru", "esn", "cnn", "tcn"]
    assert searched(60, time_limit=None) == searched(60)[::-1], "with no limit, the costliest start first"
    assert searched(2) == []
