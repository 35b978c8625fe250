"""A-FSM and eTS on weekly river flow: started on 1931-35, then one step ahead over 1936-2000.

Run as: python benchmarks/fuzzy_afsm.py FLOW_FILE
The file has a header, then a date and that day's natural flow (ONS, Itaparica).
The manual's figures are on the paper's lags. The lags that partial mutual information picks are scored too.
"""

import argparse

import numpy as np
import pandas as pd

from nostradamus.models.base import Array
from nostradamus.models.common.transforms import Transform
from nostradamus.models.fuzzy.lags import autocorrelation, informative_lags
from nostradamus.models.fuzzy.takagi_sugeno.adaptive import AdaptiveRules
from nostradamus.models.fuzzy.takagi_sugeno.evolving import EvolvingRules
from nostradamus.models.fuzzy.takagi_sugeno.rules import Learner, View

PAPER_LAGS = [1, 2, 3, 6]


def show(name: str, misses: Array, actual: Array, more: str = "") -> None:
    outside = (np.abs(autocorrelation(misses, 20)) > 2 / np.sqrt(len(misses))).sum()
    print(
        f"  {name:10} MAE {np.abs(misses).mean():.1f}, RMSE {np.sqrt(np.mean(misses**2)):.0f}, "
        f"MAPE {100 * np.abs(misses / actual).mean():.2f}, {outside} of 20 lags of the misses correlated{more}"
    )


def compare(flow: Array, start: int, lags: list[int]) -> None:
    view = View(Transform(), lags, flow[:start].min(), np.ptp(flow[:start]))
    early, late = np.split(view.rows(view.scaled(flow)), [start - max(lags)])
    actual = flow[start:]
    show("last value", np.diff(flow)[start - 1 :], actual)
    slopes = np.linalg.lstsq(early[:, :-1], early[:, -1])[0]
    show("linear", (late[:, -1] - late[:, :-1] @ slopes) * view.span, actual)
    # As in the paper, eTS starts with the test years, from one point.
    for name, rules in (("A-FSM", AdaptiveRules(early)), ("eTS", EvolvingRules(early[-1]))):
        learner = Learner(rules).after(late)
        counts = np.array(learner.counts)
        more = f"; rules: {len(rules)} at first, then {counts.min()} to {counts.max()}, median {np.median(counts):.0f}"
        more += f", at the most for {np.mean(counts == counts.max()):.1%} of weeks"
        show(name, np.array(learner.misses) * view.span, actual, more)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    daily = pd.read_csv(parser.parse_args().file, index_col=0, parse_dates=True).iloc[:, 0]
    weekly = daily.loc["1931":"2000"].resample("W").mean()
    flow, start = weekly.to_numpy(), len(weekly.loc[:"1935"])
    chosen = informative_lags(flow[:start], range(1, 16), 4)
    for source, lags in (("the paper's", PAPER_LAGS), ("by partial mutual information", chosen)):
        print(f"Lags {lags}, {source}")
        compare(flow, start, lags)


if __name__ == "__main__":
    main()
