from dataclasses import replace

import numpy as np
import pytest

from nostradamus.models.base import FitContext
from nostradamus.models.fuzzy.whofts.model import Whofts
from nostradamus.models.fuzzy.whofts.objectives import Genome, Judge, Score
from nostradamus.models.fuzzy.whofts.tuners import (
    GENERATIONS,
    PATIENCE,
    POPULATION,
    Breeder,
    genetic_search,
    grid_search,
)
from tests.engine.models.fuzzy.histories import history, tent
from tests.synthetic import noise, wave

PLAIN = Genome(20, "grid", "triangular", 0.0, (1,))


class Landscape(Judge):
    """Scores from a formula, so that the searches can be tested without fitting."""

    def __init__(self, error):
        super().__init__([wave(1000) + noise(1000)])
        self._measure = lambda genome: Score(error(genome), genome.sets, genome.sets)


def test_the_objectives_come_from_ten_windows_of_half_the_series():
    values, genome = tent(400), replace(PLAIN, lags=(1, 4))
    errors, counts = [], []
    for start in np.linspace(0, 200, 10).astype(int):
        rules = genome.fit(values[start : start + 140])
        misses = [rules.next_value(values[:end, None])[0] - values[end] for end in range(start + 140, start + 200)]
        errors.append(np.sqrt(np.mean(np.square(misses))))
        counts.append(len(rules))
    expected = 0.6 * np.mean(errors) + 0.4 * np.std(errors), 0.6 * np.mean(counts) + 0.4 * 5, np.mean(counts)
    assert Judge([values])(genome) == pytest.approx(expected)


def test_the_double_tournament_asks_for_accuracy_and_then_for_size():
    breeder = Breeder(Landscape(lambda genome: -genome.sets), 0)
    population = [replace(PLAIN, sets=sets) for sets in (10, 20, 30, 40)]
    # The least accurate never wins its pair, and the largest never wins the final.
    assert {breeder.double_tournament(population).sets for _ in range(50)} == {20, 30}


def test_crossover_leans_toward_the_better_parent():
    breeder = Breeder(Landscape(lambda genome: genome.sets), 0)
    children = [breeder.crossover([Genome(30, "entropy", "gaussian", 0.5, (11,)), PLAIN]) for _ in range(300)]
    assert {(child.sets, child.alpha, child.lags) for child in children} == {(23, 0.15, (4,))}
    assert 0.6 < np.mean([child.partitioner == "grid" for child in children]) < 0.8


@pytest.mark.parametrize("seed", range(3))
def test_generations_stay_feasible_keep_their_best_and_improve(seed):
    judge = Landscape(lambda genome: abs(genome.sets - 70) / 50 + abs(genome.alpha - 0.1) + abs(sum(genome.lags) - 9))
    generations = list(genetic_search(judge, seed))
    bests = [min(map(judge, population)).error for population in generations]
    assert bests == sorted(bests, reverse=True)
    assert bests[-1] < bests[0]
    assert len(generations) <= GENERATIONS + 1
    assert {len(population) for population in generations} == {POPULATION}
    for genome in judge.scores:
        assert 10 <= genome.sets <= 100
        assert 0 <= genome.alpha <= 0.5
        assert 1 <= len(genome.lags) <= 3
        assert list(genome.lags) == sorted(set(genome.lags) & set(range(1, 51)))
    assert list(genetic_search(judge, seed)) == generations


def test_the_search_stops_when_it_gains_nothing():
    assert len(list(genetic_search(Landscape(lambda _: 1.0), 0))) == PATIENCE + 1


def test_the_grid_is_complete_and_its_front_is_undominated():
    judge = Landscape(lambda genome: abs(genome.sets - 40) + genome.alpha)
    assert sum(map(len, grid_search(judge, 0))) == len(judge.scores) == 10 * 3 * 3 * 6 * 11
    assert [(genome.sets, genome.alpha) for genome in judge.front()] == [(40, 0), (30, 0), (20, 0), (10, 0)]


@pytest.mark.parametrize(("tuner", "rounds"), [("genetic", 30), ("grid", 100)])
def test_a_tuner_out_of_time_still_proposes_what_it_found(tuner, rounds):
    values = 1000 * tent(300)
    proposals, (convergence, front, _) = Whofts().tune(tuner, [history(values)], FitContext(1, deadline=0))
    assert len(convergence.rows) == 1
    assert f"tried {rounds}" in convergence.caption
    assert 10 < front.rows[0][1] < values.std() / 2, "errors are in the series' units"
    assert proposals[0]["lags"][0] == 1


def test_a_history_too_short_to_tune_on_is_left_to_the_usual_search():
    assert Whofts().tune("genetic", [history(tent(15)), history(np.ones(100))], FitContext(1)) == ([], [])
