import numpy as np
import pytest

from nostradamus.models.base import FitContext
from nostradamus.models.common.transforms import Transform
from nostradamus.models.fuzzy.takagi_sugeno import online
from nostradamus.models.fuzzy.takagi_sugeno.adaptive import AdaptiveRules
from nostradamus.models.fuzzy.takagi_sugeno.evolving import FIRST_DOUBT, EvolvingRules
from nostradamus.models.fuzzy.takagi_sugeno.online import Afsm, EvolvingTs
from nostradamus.models.fuzzy.takagi_sugeno.rules import MOST_RULES, Learner, Panel, View
from tests.engine.models.fuzzy.histories import history, tent
from tests.synthetic import noise, wave

ROWS = View(Transform(), [1], 0, 1).rows(tent(700))
both = pytest.mark.parametrize("model", [Afsm(), EvolvingTs()], ids=["afsm", "evolving_ts"])


def test_adaptive_rules_learn_a_curve_that_a_line_cannot():
    line = ROWS[:, :-1] @ np.linalg.lstsq(ROWS[:, :-1], ROWS[:, -1])[0]
    learner = Learner(AdaptiveRules(ROWS[:200])).after(ROWS[200:])
    assert np.abs(learner.misses).mean() < np.abs(line - ROWS[:, -1]).mean() / 3
    assert learner.rules.weights.sum() == pytest.approx(1)


def test_an_uncovered_input_starts_a_rule_which_is_pruned_if_never_used():
    outlier = np.array([[1, 5.0, 4.0]])
    learner = Learner(AdaptiveRules(ROWS[:200], window=40)).after(outlier)
    assert (learner.rules.centres[-1, 0], *learner.rules.slopes[-1]) == (5, 4, 0)
    assert 5 in learner.after(ROWS[200:220]).rules.centres
    assert 5 not in learner.after(ROWS[200:221]).rules.centres


def test_rules_stay_few_and_finite_when_every_point_is_new():
    rows = np.column_stack((np.ones(300), np.random.default_rng(0).standard_cauchy((300, 6))))
    learner = Learner(AdaptiveRules(rows[:20] * [1, *[0.001] * 6])).after(rows)
    assert max(learner.counts) == MOST_RULES
    assert np.isfinite(learner.misses).all()


def test_recursive_potential_and_least_squares_equal_their_batch_forms():
    # With so wide a radius a better point always moves the one rule, which is then a plain regression.
    rules = Learner(EvolvingRules(ROWS[0], radius=1e9)).after(ROWS[1:]).rules
    point, (design, targets) = np.array([0.2, 0.9]), np.split(ROWS[1:], [2], axis=1)
    assert rules.potential(point) == pytest.approx(1 / (1 + ((ROWS[:, 1:] - point) ** 2).sum(axis=1).mean()))
    prior = np.array([ROWS[0, -1], 0]) / FIRST_DOUBT
    slopes = np.linalg.solve(design.T @ design + np.eye(2) / FIRST_DOUBT, design.T @ targets[:, 0] + prior)
    np.testing.assert_allclose(rules.slopes, [slopes])


def test_evolving_rules_start_only_where_the_potential_beats_every_centre():
    rules = EvolvingRules(ROWS[0])
    for row in ROWS[1:200]:
        better, before = rules.potential(row[1:]) > rules.potential(rules.points).max(), rules.points.copy()
        rules.learn(row)
        assert np.array_equal(before, rules.points) != better
    assert len(rules) > 1


def test_a_panel_forecasts_as_its_members_do():
    members = [AdaptiveRules(ROWS[:200]), Learner(EvolvingRules(ROWS[0])).after(ROWS[1:99]).rules]
    forecasts = Panel(members).forecast(ROWS[300:302, 1:-1])
    assert forecasts == pytest.approx([rules.learn(row) for rules, row in zip(members, ROWS[300:], strict=False)])


@both
def test_it_learns_a_new_regime_without_a_refit(model):
    flipped = 200 + 20 * (-1.0) ** np.arange(301) + noise(301)
    values = np.concatenate((wave(100, 25, slope=0), flipped))
    fitted = model.fit([history(values[:100])], {"lags": [1]}, FitContext(1))
    assert fitted.predict([history(values[:-1])]).point[0, 0] == pytest.approx(values[-1], abs=15)


@both
def test_a_forecast_is_the_same_whatever_else_is_forecast(model, monkeypatch):
    monkeypatch.setattr(online, "SNAPSHOT_EVERY", 7)
    values = wave(130) + noise(130)
    repaired = values + 9 * (np.arange(130) == 95)
    histories = [history(part) for part in (values, values[:90], repaired[:120], values[:80], values[:110])]

    def fit():
        return model.fit([history(values[:80])], {"lags": [1, 12], "difference": "first"}, FitContext(6))

    alone = [fit().predict([one]).point[0] for one in histories]
    np.testing.assert_array_equal(fit().predict(histories).point, alone)


@both
def test_it_takes_a_history_whose_start_has_moved_past_the_fit(model):
    values = wave(4000, slope=0)
    fitted = model.fit([history(values[:100])], {"lags": [1, 2]}, FitContext(1))
    assert fitted.predict([history(values[3000:-1], start=3000)]).point[0, 0] == pytest.approx(values[-1], abs=2)
