"""WHOFTS on minutes of solar radiation: speed beside pyFTS, the two tuners, and two million points.

Run as: python benchmarks/fuzzy_whofts.py speed|tuners|scale SONDA_FILE
The file is one month from an INPE SONDA station: no header, semicolons, global radiation in the fifth column.
The manual's figure is for Brasília in November 2015, fitted on the first 70%. The paper had 2012 to 2015, so its errors
are not comparable.

In `speed`, the errors differ a little because pyFTS widens the range by 10%, not 20%, and by default ignores the rules'
strengths. `scale` repeats the month, which rules can memorise, so it measures only time and memory.
"""

import argparse
import resource
import time
import timeit

import numpy as np
import pandas as pd

from nostradamus.models.base import Array
from nostradamus.models.fuzzy.whofts.objectives import Genome, Judge
from nostradamus.models.fuzzy.whofts.tuners import TUNERS

PAPER = Genome(33, "grid", "triangular", 0.15, (1, 7))


def cut_of(values: Array) -> int:
    return int(0.7 * len(values))


def rmse(forecasts: Array, values: Array) -> float:
    return float(np.sqrt(np.mean((forecasts - values[cut_of(values) :]) ** 2)))


def ours(genome: Genome, values: Array) -> tuple[float, int]:
    """The RMSE one step ahead on the last 30%, and the number of rules."""
    rules = genome.fit(values[: cut_of(values)])
    return rmse(rules.one_step(values[cut_of(values) - rules.depth :]), values), len(rules)


def speed(values: Array) -> None:
    from pyFTS.models.hofts import WeightedHighOrderFTS
    from pyFTS.partitioners.Grid import GridPartitioner

    class Grid(GridPartitioner):
        def __getitem__(self, number: int) -> object:
            # The inherited method uses np.int, which NumPy has removed.
            return self.sets[self.ordered_sets[number]]

    cut, began = cut_of(values), time.process_time()
    sets = Grid(data=values[:cut], npart=PAPER.sets)
    model = WeightedHighOrderFTS(partitioner=sets, order=2, lags=list(PAPER.lags), alpha_cut=PAPER.alpha)
    model.fit(values[:cut])
    forecasts = np.array(model.predict(values[cut - max(PAPER.lags) :]))
    theirs = time.process_time() - began
    mine = timeit.timeit(lambda: ours(PAPER, values), timer=time.process_time, number=50) / 50
    error, rules = ours(PAPER, values)
    print(f"pyFTS: {theirs:.2f} s, RMSE {rmse(forecasts, values):.1f}, {len(model)} rules")
    print(f"ours: {1000 * mine:.2f} ms, RMSE {error:.1f}, {rules} rules; {theirs / mine:,.0f} times as fast")


def search(tuner: str, values: Array, seed: int) -> tuple[float, int]:
    """Tune on the first 70%, refit on it and test on the rest. Returns f1 and the number of evaluations."""
    began, judge = time.process_time(), Judge([values[: cut_of(values)]])
    for _ in TUNERS[tuner](judge, seed):
        pass
    best = judge.front()[0]
    error, rules = ours(best, values)
    print(
        f"{tuner}, seed {seed}: f1 {judge(best).error:.2f}, test RMSE {error:.2f}, {rules} rules, "
        f"{len(judge.scores)} evaluations, {time.process_time() - began:.0f} CPU s, {best}",
        flush=True,
    )
    return judge(best).error, len(judge.scores)


def tuners(values: Array, seeds: int) -> None:
    errors, evaluations = np.array([search("genetic", values, seed) for seed in range(seeds)]).T
    error, count = search("grid", values, 0)
    print(f"genetic f1 over the grid's: mean {errors.mean() / error - 1:+.2%}, worst {errors.max() / error - 1:+.2%}")
    print(f"its share of the evaluations: mean {evaluations.mean() / count:.1%}, most {evaluations.max() / count:.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=("speed", "tuners", "scale"))
    parser.add_argument("file")
    parser.add_argument("--points", type=int, help="cut or repeat the file to this length")
    parser.add_argument("--seeds", type=int, default=5, help="runs of the genetic algorithm")
    arguments, began = parser.parse_args(), time.perf_counter()
    values = pd.read_csv(arguments.file, sep=";", header=None)[4].interpolate().to_numpy()
    values = np.resize(values, arguments.points or (2_000_000 if arguments.experiment == "scale" else len(values)))
    print(f"{len(values):,} points; the last value's RMSE is {rmse(values[cut_of(values) - 1 : -1], values):.1f}")
    if arguments.experiment == "speed":
        speed(values)
    elif arguments.experiment == "tuners":
        tuners(values, arguments.seeds)
    else:
        search("genetic", values, 0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{time.perf_counter() - began:.0f} s on the clock, {peak:.0f} MB at most")


if __name__ == "__main__":
    main()
