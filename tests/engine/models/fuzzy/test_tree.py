import numpy as np
import pytest

from nostradamus.models.base import FitContext
from nostradamus.models.fuzzy.sets import Partition
from nostradamus.models.fuzzy.tree.model import FuzzyTree, step_groups
from nostradamus.models.fuzzy.tree.set_tree import Growth, SetTree, expand
from tests.engine.models.fuzzy.histories import history
from tests.synthetic import noise

TENS = Partition(np.arange(0.0, 101, 10))
INPUTS = np.random.default_rng(0).uniform(0, 100, (600, 12))
PLAIN = {"lags": 1, "sets": 12, "depth": 6, "leaf": 3}


def test_a_row_becomes_its_strongest_sets_or_every_combination():
    table, partitions = np.array([[12.0, 7, 46], [30, 8, 100]]), [TENS, None, TENS]
    assert expand(table, partitions, compound=False).codes.tolist() == [[1, 7, 5], [3, 8, 10]]
    codes, owners, grades = expand(table, partitions, compound=True)
    assert codes.tolist() == [[1, 7, 4], [1, 7, 5], [2, 7, 4], [2, 7, 5], [3, 8, 10]]
    assert owners.tolist() == [0, 0, 0, 0, 1]
    assert grades == pytest.approx([0.32, 0.48, 0.08, 0.12, 1])


@pytest.mark.parametrize("learner", ["entropy", "gini", "forest"])
def test_simple_gives_a_centre_and_compound_a_mean_with_a_spread(learner):
    def estimate(method):
        growth = Growth(method, learner, weighted=True, forest=5)
        return np.ravel(SetTree(INPUTS[:, :1], INPUTS[:, 0], [TENS], TENS, growth).estimate(np.array([[42.0]]))[:2])

    assert estimate("simple") == pytest.approx([40, 0])
    assert estimate("compound") == pytest.approx([42, 4])


def test_expansion_keeps_the_inputs_that_matter_and_a_bounded_number_of_rows():
    tree = SetTree(INPUTS, (INPUTS[:, 3] + INPUTS[:, 8]) / 2, [TENS] * 12, TENS, Growth(inputs=2, most_rows=2000))
    assert np.flatnonzero(tree.importances()).tolist() == [3, 8]
    assert tree._trees[0].n_node_samples[0] == 2000


def test_the_stated_rule_holds_for_its_row_and_gives_its_forecast():
    tree = SetTree(INPUTS[:, :3], INPUTS[:, :3].mean(axis=1), [TENS, None, TENS], TENS, Growth("simple", depth=5))
    for row, forecast in zip(INPUTS[:30, :3], tree.estimate(INPUTS[:30, :3]).mean, strict=True):
        conditions, centre = tree.rule(row)
        assert centre == forecast
        assert conditions
        assert all(above < row[column] <= up_to for column, above, up_to in conditions)
    assert sum(share for *_, share in tree.rules()) == pytest.approx(1)


def test_every_step_has_exactly_one_tree():
    for horizon in range(1, 60):
        for trees in (1, 3, 9, 50):
            groups = step_groups(horizon, trees)
            assert np.concatenate(groups).tolist() == list(range(1, horizon + 1))
            assert sum(len(group) > 0 for group in groups) == min(horizon, trees)


@pytest.mark.parametrize("difference", ["first", "seasonal"])
def test_differences_let_it_follow_a_trend_out_of_its_range(difference):
    values = 2.0 * np.arange(212) + np.tile([0, 10, 3, 6], 53)
    params = PLAIN | {"difference": difference, "trees": 12, "sets": 40, "method": "simple"}
    past = history(values[:200], 12)
    np.testing.assert_allclose(
        FuzzyTree().fit([past], params, FitContext(12, (4,))).predict([past]).point[0], values[200:], atol=1
    )


def test_it_reads_a_category_ahead_and_a_covariate_behind():
    random = np.random.default_rng(0)
    sale, visits = random.integers(2, size=(506, 1)).astype(float), random.uniform(0, 100, (506, 1))
    values = 500 + 200 * sale[:, 0] + np.roll(visits[:, 0], 1) + noise(506)
    past = history(values[:500], known=sale, past=visits)
    fitted = FuzzyTree().fit(
        [past], PLAIN | {"sets": 30}, FitContext(6, known_names=("day: sale",), past_names=("visits",))
    )
    prediction = fitted.predict([past])
    misses = np.abs(prediction.point[0] - values[500:])
    assert misses[0] < 15
    assert misses.max() < 100
    widths = (prediction.high - prediction.low)[0]
    assert 0 < widths[0] < widths[1:].min(), "only the first step can know its visits"
    behind, _, importances, confusion = fitted.explain()
    assert ["day is sale" in row[0] for row in behind.rows] == (sale[500:, 0] == 1).tolist()
    assert "the latest visits is" in behind.rows[0][0]
    assert [row[2] for row in behind.rows] == pytest.approx(prediction.point[0], abs=0.1)
    assert {"day: sale", "visits"} <= {row[0] for row in importances.rows[:3]}
    counts = np.array([row[1:] for row in confusion.rows])
    assert counts.sum() == 125
    assert np.trace(counts) > 80
