"""Hierarchies and totals: time and memory at size, and reconciliation beside hierarchicalforecast's MinT.

python -m benchmarks.planning size --series 30000
python -m benchmarks.planning mint      # needs hierarchicalforecast, which the project does not install
"""

import argparse
import resource
import sys
import time

import numpy as np
import pandas as pd

import nostradamus
from nostradamus.hierarchy.structure import Hierarchy

HORIZON = 12
IDS = ["region", "store", "product"]


def shops(stores: int, products: int, months: int, seed: int = 0) -> pd.DataFrame:
    """Monthly counts of very different sizes, with a season for each product and a drift for each store and for all."""
    random = np.random.default_rng(seed)
    size = random.lognormal(2, 1.2, (1, products, 1)) * random.lognormal(0, 0.4, (stores, 1, 1))
    phase = np.arange(months) * np.pi / 6 + random.normal(0, 1, (products, 1))
    drift = (random.normal(0, 0.02, (stores, 1, months)) + random.normal(0.003, 0.015, months)).cumsum(axis=2)
    rate = size * np.exp(random.uniform(0, 0.4, (products, 1)) * np.sin(phase) + drift)
    store, product, month = np.indices(rate.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "region": pd.Categorical.from_codes(store // 5, [f"region {n}" for n in range(stores)]),
            "store": pd.Categorical.from_codes(store, [f"store {n}" for n in range(stores)]),
            "product": pd.Categorical.from_codes(product, [f"product {n}" for n in range(products)]),
            "ds": pd.date_range("2019-01-01", periods=months, freq="MS")[month],
            "y": random.poisson(rate).ravel(),
        }
    )


def forecast(rows: pd.DataFrame) -> nostradamus.Result:
    return nostradamus.forecast(rows, HORIZON, id_columns=IDS, hierarchy=True, preset="fast", jobs=1)


def size(series: int) -> bool:
    """Whether it stays under 4 GB, and totals add at most a fifth to the forecast's time."""
    began = time.process_time()
    result = forecast(shops(30, series // 30, 60))
    seconds = time.process_time() - began
    print(f"{result.summary.series:,} series with their sums: {seconds:.0f} CPU seconds", flush=True)
    shares = []
    for name, ask in {
        "totals": result.totals,
        "quarters": lambda: result.totals("QS"),
        "stock": lambda: result.stock(3),
    }.items():
        began = time.process_time()
        ask()
        shares.append((time.process_time() - began) / seconds)
        print(f"{name}: {shares[-1]:.1%} of that", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    print(f"peak memory: {peak:.2f} GB")
    return peak < 4 and max(shares) <= 0.2


def beside_mint(rows: pd.DataFrame, ids: list[str], horizon: int, season: int) -> pd.Series:
    """MASE on the last ``horizon`` dates, averaged over the levels: ours, and AutoETS under each reconciliation."""
    from hierarchicalforecast.methods import BottomUp, MinTrace
    from statsforecast.models import AutoETS

    data = nostradamus.read(rows, id_columns=ids)
    hierarchy = Hierarchy.of(data)
    summing = hierarchy.summing.toarray()
    past, truth = np.split(summing @ data.frame["y"].to_numpy().reshape(summing.shape[1], -1), [-horizon], axis=1)
    early = rows[rows["ds"] < np.unique(rows["ds"])[-horizon]]
    ours = nostradamus.forecast(early, horizon, id_columns=ids, hierarchy=True, preset="fast", jobs=1)
    made = {"nostradamus, fast": ours.forecast["forecast"].to_numpy().reshape(truth.shape)}
    fits = [AutoETS(season).forecast(y, horizon, fitted=True) for y in past]
    base, fitted = (np.array([fit[part] for fit in fits]) for part in ("mean", "fitted"))
    made["AutoETS, bottom-up"] = BottomUp().fit_predict(summing, base)["mean"]
    for method in ("ols", "wls_var", "mint_shrink"):
        reconciled = MinTrace(method).fit_predict(summing, base, y_insample=past, y_hat_insample=fitted)
        made[f"AutoETS, {method}"] = reconciled["mean"]
    scale = np.abs(past[:, season:] - past[:, :-season]).mean(axis=1)
    level = (hierarchy.nodes.iloc[:, 1:] == "*").apply(tuple, axis=1)
    errors = pd.DataFrame({name: np.abs(values - truth).mean(axis=1) / scale for name, values in made.items()})
    return errors.groupby(level).mean().mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["size", "mint"])
    parser.add_argument("--series", type=int, default=30_000)
    arguments = parser.parse_args()
    if arguments.what == "size":
        sys.exit(not size(arguments.series))
    runs = [beside_mint(shops(10, 8, 72, seed), IDS, HORIZON, 12) for seed in range(3)]
    print(pd.concat(runs, axis=1).assign(mean=lambda table: table.mean(axis=1)).round(3))
