"""Fuzzy trees beside a regression tree on hourly traffic, one step ahead, in the dissertation's 18 windows.

Run as: python benchmarks/fuzzy_tree.py TRAFFIC_FILE
The file is UCI's Metro Interstate Traffic Volume. As in the dissertation, its rows are taken as they come.
Its smoothed series is an exponential average of period 4. The manual gives the regression tree of depth 10.
"""

import argparse
from collections import defaultdict
from itertools import accumulate, product

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from nostradamus.models.base import Array
from nostradamus.models.fuzzy.sets import PARTITIONERS, Partition
from nostradamus.models.fuzzy.tree.set_tree import Growth, SetTree

TRAINING, TESTING = 1400, 200
STARTS = list(accumulate(range(0, 1800, 100)))
# The sets of each input. None leaves it as it is, and the hour's 24 sets are its 24 values.
SETS = {"traffic": 100, "hour": None, "temp": 10, "rain_1h": 10, "snow_1h": 10, "clouds_all": 10, "holiday": None}


def grid(values: Array, count: int) -> Partition:
    return Partition(PARTITIONERS["grid"](values, count))


def compare(frame: pd.DataFrame, traffic: pd.Series, learners: tuple[str, ...]) -> None:
    """The hour and the holiday are those of the row to forecast; everything else is from the row before."""
    columns = frame.assign(traffic=traffic).shift(1).assign(hour=frame["date_time"].dt.hour, holiday=frame["holiday"])
    inputs, targets = columns[list(SETS)].to_numpy(float)[1:], traffic.to_numpy(float)[1:]
    errors = defaultdict(list)
    for start in STARTS:
        train, test = slice(start, start + TRAINING), slice(start + TRAINING, start + TRAINING + TESTING)
        x, y = inputs[train], targets[train]
        partitions = [grid(column, count) if count else None for column, count in zip(x.T, SETS.values(), strict=True)]
        forecasts = {
            f"regression tree, depth {depth}": DecisionTreeRegressor(max_depth=depth, random_state=0)
            .fit(x, y)
            .predict(inputs[test])
            for depth in (None, 10)
        }
        for method, learner in product(("simple", "compound"), learners):
            tree = SetTree(x, y, partitions, grid(y, 100), Growth(method, learner, inputs=3))
            forecasts[f"{method}, {learner}"] = tree.estimate(inputs[test]).mean
        for name, forecast in forecasts.items():
            errors[name].append(np.abs(forecast - targets[test]).mean())
    for name, maes in errors.items():
        print(f"  {name:28} MAE {np.mean(maes):.0f} ± {np.std(maes):.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    frame = pd.read_csv(parser.parse_args().file, parse_dates=["date_time"], keep_default_na=False)
    frame["holiday"] = frame["holiday"] != "None"
    print("The smoothed series, as in the dissertation")
    compare(frame, frame["traffic_volume"].ewm(span=4, adjust=False).mean(), ("entropy", "gini", "forest"))
    print("The real values")
    compare(frame, frame["traffic_volume"], ("entropy", "gini"))


if __name__ == "__main__":
    main()
