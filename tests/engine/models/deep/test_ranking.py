import numpy as np
import pandas as pd
import pytest

from nostradamus.report.ranking import ALPHA, alike_runs, holm, rank_models

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def scores(**errors):
    table = pd.DataFrame(errors).rename_axis("unique_id").reset_index()
    long = table.melt("unique_id", var_name="model", value_name="mase")
    return long.assign(wape=10 * long["mase"])


def test_a_strict_order_gives_the_figures_worked_out_by_hand():
    base = np.arange(1.0, 11)
    ranking = rank_models(scores(worst=3 * base, best=base, middle=2 * base))
    assert ranking.models == ("best", "middle", "worst")
    assert ranking.mean_ranks == (1, 2, 3)
    assert ranking.mean_errors == (5.5, 11, 16.5)
    assert ranking.friedman_p == pytest.approx(np.exp(-10))  # chi-square of 20 on two degrees of freedom
    assert ranking.pairwise_p[0][2] == ranking.pairwise_p[2][0] == pytest.approx(3 * 2 / 2**10)
    assert ranking.groups == ()


def test_models_that_differ_only_by_luck_are_joined():
    luck = np.random.default_rng(0).uniform(1, 2, (4, 10_000))
    ranking = rank_models(scores(a=luck[0], b=luck[1], c=luck[2] + 0.1, d=luck[3] + 0.1))
    assert ranking.differs
    assert [set(group) for group in ranking.groups] == [{"a", "b"}, {"c", "d"}]


def test_equally_good_models_are_seldom_told_apart():
    draws = np.random.default_rng(0).uniform(1, 2, (60, 4, 20))
    split = [rank_models(scores(**dict(zip("abcd", draw, strict=True)))).groups for draw in draws]
    assert np.mean([[len(group) for group in groups] != [4] for groups in split]) <= 2 * ALPHA


@pytest.mark.parametrize("names", ["ab", "abc"])
def test_errors_that_differ_only_by_rounding_are_ties(names):
    ranking = rank_models(scores(**{name: np.arange(1.0, 9) + n * 1e-13 for n, name in enumerate(names)}))
    assert ranking.friedman_p == 1
    assert set(ranking.mean_ranks) == {(len(names) + 1) / 2}
    assert ranking.groups == (tuple(names),)


def test_two_models_on_six_series_is_the_least_that_can_differ():
    assert rank_models(scores(a=np.ones(6), b=np.full(6, 2.0))).friedman_p == pytest.approx(2 / 2**6)
    assert rank_models(scores(a=np.ones(5), b=np.full(5, 2.0))) is None
    assert rank_models(scores(a=np.ones(50))) is None
    assert rank_models(pd.DataFrame(columns=["unique_id", "model", "mase", "wape"])) is None


def test_only_series_that_every_model_scored_are_ranked():
    table = scores(a=[1.0] * 8 + [np.inf, 9, 9], b=[2.0] * 9 + [np.nan, 1]).iloc[:-1]
    ranking = rank_models(table)
    assert (ranking.measure, ranking.series, ranking.mean_ranks) == ("mase", 8, (1, 2))
    assert rank_models(table.assign(mase=np.nan)).measure == "wape"


def test_holm_steps_down_keeps_the_order_and_stops_at_one():
    adjusted = holm(np.array([0.04, 0.01, 0.6, 0.011, 0.7]))
    np.testing.assert_allclose(adjusted, [0.12, 0.05, 1, 0.05, 1])


def test_groups_may_overlap_but_never_hold_a_pair_that_differs():
    apart = np.zeros((5, 5), dtype=bool)
    apart[0, 2] = apart[3, 4] = True
    assert alike_runs(apart | apart.T) == [slice(0, 2), slice(1, 4)]
