"""Two searches over WHOFTS settings. Each yields after every round of work, so that its caller may stop it.

The genetic one seeds its lags from the ACF and PACF, and breeds by double tournaments, crossover and mutation. The grid
has up to 5,940 points: 10 set counts, 3 partitioners, 3 shapes, 6 alphas and 11 lists of the most promising lags.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from random import Random

import numpy as np

from nostradamus.models.fuzzy.sets import MEMBERSHIPS, PARTITIONERS
from nostradamus.models.fuzzy.whofts.objectives import HIGHEST_ALPHA, HIGHEST_ORDER, Genome, Judge

POPULATION = 30
GENERATIONS = 30
PATIENCE = 10  # generations without gain
SELECTION_RATE = 0.5  # the rest of each generation comes from crossover
MUTATION_RATE = 0.1
BETTER_PARENT = 0.7
GRID_ROUND = 100


class Breeder:
    """The genetic operators. Whatever they make is within the judge's limits."""

    def __init__(self, judge: Judge, seed: int) -> None:
        self._judge, self._random = judge, Random(seed)

    def _feasible(self, sets: float, partitioner: str, membership: str, alpha: float, lags: Sequence[float]) -> Genome:
        limits = self._judge.limits
        return Genome(
            min(max(round(sets), limits.fewest_sets), limits.most_sets),
            partitioner,
            membership,
            round(min(max(alpha, 0.0), HIGHEST_ALPHA), 2),
            tuple(sorted({min(max(round(lag), 1), limits.deepest) for lag in lags})),
        )

    def _promising_lag(self) -> int:
        lags = self._judge.promising_lags
        return self._random.choices(lags, [rank**-1.5 for rank in range(1, len(lags) + 1)])[0]

    def founder(self) -> Genome:
        random, limits = self._random, self._judge.limits
        return self._feasible(
            random.randint(limits.fewest_sets, limits.most_sets),
            random.choice(list(PARTITIONERS)),
            random.choice(list(MEMBERSHIPS)),
            random.uniform(0, HIGHEST_ALPHA),
            [self._promising_lag() for _ in range(random.randint(1, HIGHEST_ORDER))],
        )

    def double_tournament(self, population: Sequence[Genome]) -> Genome:
        """Two pairs compete on error, and their winners on size."""
        entrants = self._random.sample(population, 4)
        finalists = min(entrants[:2], key=self._judge), min(entrants[2:], key=self._judge)
        return min(finalists, key=lambda genome: self._judge(genome).size)

    def crossover(self, parents: Sequence[Genome]) -> Genome:
        better, worse = sorted(parents, key=self._judge)

        def blend(first: float, second: float) -> float:
            return BETTER_PARENT * first + (1 - BETTER_PARENT) * second

        def either() -> Genome:
            return better if self._random.random() < BETTER_PARENT else worse

        shared = [blend(*pair) for pair in zip(better.lags, worse.lags, strict=False)]
        return self._feasible(
            blend(better.sets, worse.sets),
            either().partitioner,
            either().membership,
            blend(better.alpha, worse.alpha),
            [*shared, *either().lags[len(shared) :]],
        )

    def mutant(self, genome: Genome) -> Genome:
        random, stranger = self._random, self.founder()
        lags = [lag + random.choice((-1, 0, 0, 0, 1)) for lag in genome.lags]
        order = min(max(len(lags) + random.choice((-1, 0, 1)), 1), HIGHEST_ORDER)
        return self._feasible(
            genome.sets * random.lognormvariate(0, 0.4),
            random.choice((genome, stranger)).partitioner,
            random.choice((genome, stranger)).membership,
            genome.alpha + random.gauss(0, 0.1),
            [*lags, self._promising_lag()][:order],
        )

    def next_generation(self, population: Sequence[Genome]) -> list[Genome]:
        survivors = [self.double_tournament(population) for _ in range(round(SELECTION_RATE * POPULATION))]
        children = [self.crossover(self._random.sample(population, 2)) for _ in range(POPULATION - len(survivors))]
        offspring = survivors + children
        for place in self._random.sample(range(POPULATION), round(MUTATION_RATE * POPULATION)):
            offspring[place] = self.mutant(offspring[place])
        # Elitism: the best so far takes the place of the worst newcomer.
        return [min(population, key=self._judge), *sorted(offspring, key=self._judge)[:-1]]


def genetic_search(judge: Judge, seed: int) -> Iterator[Sequence[Genome]]:
    """Yields each generation, the founders first."""
    breeder = Breeder(judge, seed)
    population = [breeder.founder() for _ in range(POPULATION)]
    bests = []
    for generation in range(GENERATIONS + 1):
        if generation:
            population = breeder.next_generation(population)
        bests.append(min(judge(genome).error for genome in population))
        yield population
        if generation >= PATIENCE and bests[-1] >= bests[-1 - PATIENCE]:
            return


def grid_search(judge: Judge, seed: int) -> Iterator[Sequence[Genome]]:
    """Yields the grid in shuffled rounds, so that a search cut short has still sampled all of it."""
    first, *others = judge.promising_lags[:5]
    lags = [tuple(sorted((first, *more))) for extra in range(HIGHEST_ORDER) for more in combinations(others, extra)]
    sets = sorted({round(count) for count in np.linspace(judge.limits.fewest_sets, judge.limits.most_sets, 10)})
    grid = [Genome(*genes) for genes in product(sets, PARTITIONERS, MEMBERSHIPS, (0.0, 0.1, 0.2, 0.3, 0.4, 0.5), lags)]
    Random(seed).shuffle(grid)
    for at in range(0, len(grid), GRID_ROUND):
        yield sorted(grid[at : at + GRID_ROUND], key=judge)


TUNERS: dict[str, Callable[[Judge, int], Iterator[Sequence[Genome]]]] = {"genetic": genetic_search, "grid": grid_search}
