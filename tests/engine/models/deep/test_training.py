import time
from dataclasses import replace

import numpy as np
import pytest

from nostradamus.models.base import DataProfile, FitContext, ModelError
from nostradamus.models.deep.models import DeepMlp, Esn, Lstm
from nostradamus.models.deep.windows import Windows
from tests.engine.models.deep.support import NETWORKS, histories
from tests.synthetic import noise, wave

torch = pytest.importorskip("torch")
training = pytest.importorskip("nostradamus.models.deep.training")

STUDY, TUNED = 0, 1
CONTEXT = FitContext(horizon=6, seasons=(12,), effort=0.1)
WAVES = [(n + 1) * (wave(110 + n, slope=0) + noise(110 + n, n)) for n in range(8)]


def fit(model, series, context=CONTEXT, default=TUNED, past=None, **changes):
    shape = DataProfile(len(series), len(series[0]), context.horizon, context.seasons)
    cut = histories(series, context.horizon, past)
    fitted = model().fit(cut, model().defaults(shape)[default] | changes, context)
    return fitted, fitted.predict(cut).point


@pytest.mark.parametrize("model", NETWORKS)
def test_each_network_learns_a_cycle_that_it_was_not_told_of(model):
    context = FitContext(6, effort=0.7)
    _, point = fit(model, [y[:-6] for y in WAVES], context, shortcuts=False, batch=32, rate=0.01)
    misses = np.abs(point - [y[-6:] for y in WAVES]).mean(axis=1) / np.arange(1, 9)
    assert misses.mean() < 5  # a flat forecast misses by 19, and the noise is 1.2


def test_the_studys_settings_learn_it_too():
    _, point = fit(Lstm, [wave(400, slope=0)], replace(CONTEXT, effort=2), STUDY)
    assert np.abs(point[0] - wave(406, slope=0)[400:]).mean() < 8


def test_a_covariate_that_leads_the_series_is_used():
    cause = noise(1003, size=10.0)
    y, past = cause[:1000], cause[3:, None]
    _, point = fit(DeepMlp, [y], FitContext(3), past=[past], batch=32, rate=0.01)
    assert np.abs(point[0] - cause[1000:]).mean() < 0.3 * np.abs(cause[1000:]).mean()


def test_a_yearly_peak_in_daily_data_is_foreseen_from_beyond_the_window():
    days = np.arange(4 * 364)
    y = wave(len(days), 7, slope=0, swing=10) + noise(len(days)) + 60 * (days % 364 // 5 == 71)
    _, point = fit(DeepMlp, [y[:-14]], FitContext(14, (7, 365)), lags=24, batch=32, rate=0.01)
    assert np.abs(point[0] - y[-14:])[5:10].mean() < 25


def test_only_the_readout_of_an_echo_state_network_is_trained():
    brief, longer = (fit(Esn, WAVES, replace(CONTEXT, effort=effort))[0].network for effort in (0.1, 0.2))
    assert all(map(torch.equal, brief.body.parameters(), longer.body.parameters()))
    assert not torch.equal(brief.head.weight, longer.head.weight)


def test_the_seed_alone_decides_and_the_callers_torch_is_left_as_it_was():
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    state = torch.get_rng_state()
    first = fit(DeepMlp, WAVES)[1]
    after = torch.get_num_threads()
    torch.set_num_threads(threads)
    assert after == 2
    assert torch.equal(state, torch.get_rng_state())
    torch.rand(3)
    with torch.no_grad():
        np.testing.assert_array_equal(first, fit(DeepMlp, WAVES)[1])
    assert not np.array_equal(first, fit(DeepMlp, WAVES, replace(CONTEXT, seed=1))[1])


def test_the_windows_that_stop_training_are_the_latest_and_were_not_trained_on():
    fitted, _ = fit(DeepMlp, WAVES)
    windows = Windows(histories(WAVES, 6), fitted.preparation)
    split = training.split(windows, 36, 12, np.random.default_rng(0))

    def targets(origins, limits):
        return set((origins[:, None] + np.arange(6))[windows.targets(origins, limits)[1] > 0])

    early, latest = targets(split.early.origins, split.early.limits), targets(*split.latest)
    assert not early & latest
    assert set(windows.packed.ends - 1) <= latest
    assert early | latest == targets(split.whole.origins, split.whole.limits)


def test_training_on_noise_stops_early():
    fitted, _ = fit(DeepMlp, [noise(100)], FitContext(6, effort=4), batch=32, rate=0.01)
    assert fitted.curve[-1][0] < 0.5 * training.planned_updates(100, work=0, effort=4)
    assert [row[0] for row in fitted.explain()[0].rows] == [updates for updates, _ in fitted.curve]


def test_at_the_deadline_it_settles_for_what_it_has():
    fitted, point = fit(Lstm, [y[:-6] for y in WAVES], replace(CONTEXT, effort=1000, deadline=time.time()))
    assert [updates for updates, _ in fitted.curve] == [1]
    np.testing.assert_allclose(point, [y[-6:] for y in WAVES], rtol=0.05)


def test_updates_grow_with_effort_and_data_and_shrink_for_a_dear_network():
    usual = training.planned_updates(10_000, work=1e6, effort=1)
    assert training.planned_updates(10_000, work=1e6, effort=3) == 3 * usual
    assert training.planned_updates(10_000, work=1e8, effort=1) < usual < training.planned_updates(90_000, 1e6, 1)
    assert training.planned_updates(10**9, 1e6, 1) == training.planned_updates(10**6, 1e6, 1)


@pytest.mark.parametrize("length", [8, 9, 13])
def test_the_shortest_histories_can_be_fitted(length):
    assert np.isfinite(fit(DeepMlp, [WAVES[0][:length], WAVES[1][:8]])[1]).all()


def test_a_horizon_out_of_reach_is_refused_with_the_remedy():
    with pytest.raises(ModelError, match="longer than the horizon"):
        fit(DeepMlp, WAVES, FitContext(200))
    with pytest.raises(ModelError, match=r"too large.*fewer steps"):
        fit(Lstm, [noise(5_000)], FitContext(4_000), STUDY, units=128)
