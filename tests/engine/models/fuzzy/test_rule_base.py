"""pyFTS is the oracle: on the same sets it must give the same rules, weights and forecasts."""

import numpy as np
import pytest

from nostradamus.models.base import ModelError
from nostradamus.models.fuzzy.sets import MEMBERSHIPS, PARTITIONERS, Partition
from nostradamus.models.fuzzy.whofts import rule_base
from nostradamus.models.fuzzy.whofts.chen import pyfts_partitioner
from nostradamus.models.fuzzy.whofts.rule_base import RuleBase
from tests.synthetic import noise, wave

# pyFTS rounds to three decimals.
VALUES = (wave(150, 11, slope=0) + noise(150, size=8)).round(3)
CASES = [(name, shape) for name in PARTITIONERS for shape in MEMBERSHIPS if name == "grid" or shape != "gaussian"]


def oracle(partition, lags):
    from pyFTS.models.hofts import WeightedHighOrderFTS

    sets = pyfts_partitioner(partition)
    # Its own search for nearby sets can miss one when they are uneven.
    sets.search = lambda *_, **__: range(len(partition))
    # It counts lags from the old end of its window.
    theirs = sorted(max(lags) + 1 - lag for lag in lags)
    model = WeightedHighOrderFTS(partitioner=sets, order=len(lags), lags=theirs, alpha_cut=partition.alpha)
    model.max_lag, model.configure_lags = max(lags), lambda **_: None
    model.train(VALUES)
    return model


def partition_of(partitioner, membership, alpha):
    # Sets at both ends, since beyond the outer centres pyFTS's memberships fall while ours stay at 1.
    centres = PARTITIONERS[partitioner](VALUES, 7)
    return Partition(centres if partitioner == "grid" else np.r_[100, centres + 1e-4, 300], membership, alpha)


@pytest.mark.parametrize(("partitioner", "membership"), CASES)
@pytest.mark.parametrize(("lags", "alpha"), [((1,), 0.02), ((1, 7), 0.15), ((2, 3, 11), 0.3)])
def test_rules_and_weights_are_those_of_pyfts(partitioner, membership, lags, alpha):
    partition = partition_of(partitioner, membership, alpha)
    rules, model = RuleBase(VALUES, partition, lags), oracle(partition, lags)
    keys = [",".join(map(str, left[::-1])) for left in rules.left_sides()]
    weights = {(keys[rule], str(right)): weight for rule, right, weight in zip(*rules.right_sides(), strict=True)}
    groups = model.flrgs
    assert weights == pytest.approx(
        {(key, right): n / g.count for key, g in groups.items() for right, n in g.RHS.items()}
    )
    assert rules.outcomes == pytest.approx([groups[key].get_midpoint(model.partitioner.sets) for key in keys])


@pytest.mark.parametrize(("partitioner", "membership"), CASES)
@pytest.mark.parametrize("lags", [(1,), (1, 2, 3)])
def test_forecasts_are_those_of_pyfts(partitioner, membership, lags):
    partition = partition_of(partitioner, membership, 0.1)
    expected = oracle(partition, lags).forecast(VALUES, mode="weighted")
    np.testing.assert_allclose(RuleBase(VALUES, partition, lags).one_step(VALUES), expected)


def test_a_forecast_is_the_same_in_chunks_and_one_at_a_time(monkeypatch):
    partition = partition_of("entropy", "gaussian", 0.1)
    whole = RuleBase(VALUES[:100], partition, (2, 5))
    singly = [whole.next_value(VALUES[:end, None])[0] for end in range(5, len(VALUES))]
    monkeypatch.setattr(rule_base, "CHUNK", 16)
    np.testing.assert_allclose(RuleBase(VALUES[:100], partition, (2, 5)).one_step(VALUES), singly)
    assert whole.shares(VALUES[:50]) @ whole.outcomes == pytest.approx(singly[45])


def test_with_no_rule_the_level_holds():
    rules = RuleBase(np.tile([0.0, 1], 10), Partition(np.arange(10.0)), (1,))
    assert rules.next_value(np.array([[0, 7.3]])).tolist() == [1, 7.3]
    assert rules.next_value(np.array([[0, 7.3]]), changes=True).tolist() == [1, 0]


@pytest.mark.parametrize(("lags", "remedy"), [((1, 2, 3, 4, 5), "fewer sets"), ((150,), "shorter lags")])
def test_impossible_settings_name_the_remedy(lags, remedy):
    with pytest.raises(ModelError, match=remedy):
        RuleBase(VALUES, Partition(np.arange(100.0)), lags)
