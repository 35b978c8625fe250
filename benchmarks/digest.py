"""A digest of the forecasts on a dozen varied inputs, to show that a refactoring changed no digit.

    python -m benchmarks.digest > before.txt

Run it again after the change, on the same machine, and compare the two files.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import nostradamus


def _table(values: np.ndarray, step: str, name: str = "a") -> pd.DataFrame:
    return pd.DataFrame(
        {"unique_id": name, "ds": pd.date_range("2015-01-05", periods=len(values), freq=step), "y": values}
    )


def cases() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    random = np.random.default_rng(0)

    def wave(length: int, period: float) -> np.ndarray:
        steps = np.arange(length)
        return 100 + 0.1 * steps + 20 * np.sin(2 * np.pi * steps / period) + random.normal(0, 3, length)

    fast = {"preset": "fast"}
    yield "monthly", _table(wave(72, 12), "MS"), {}
    yield "paper", _table(wave(60, 12), "MS"), {"preset": "paper", "models": ["linear", "knn", "theta"]}
    yield "quarterly", _table(wave(14, 4), "QS"), fast
    yield "three values", _table(wave(3, 4), "YS"), fast
    yield "weekly with holidays", _table(wave(160, 52.18), "W-MON"), fast | {"holidays": "US"}
    yield "hourly", _table(wave(900, 24), "h"), fast
    yield "undated", pd.DataFrame({"y": wave(120, 17)}), fast
    yield "gaps and a spike", _table(wave(90, 12) * np.where(np.arange(90) == 50, 30, 1), "MS").drop([9, 10, 70]), fast
    yield "sparse", pd.concat(_table(random.poisson(0.3, 60) * 2.0, "MS", f"p{n}") for n in range(5)), fast
    yield "ragged set", pd.concat(_table(wave(20 + 2 * n, 12), "MS", f"s{n}") for n in range(25)), fast
    price = random.uniform(8, 12, 600)
    priced = _table(np.where(np.arange(600) < 588, wave(600, 7) - 5 * price, np.nan), "D").assign(price=price)
    yield "daily with a price", priced, fast
    networks = {"models": ["fine_tuned", "deep_mlp", "fuzzy_tree", "afsm"], "benchmark": True}
    yield "networks and benchmarks", _table(wave(60, 4), "QS"), fast | networks


if __name__ == "__main__":
    for name, data, options in cases():
        result = nostradamus.forecast(data, horizon=12, jobs=1, **options)
        tables = (result.forecast, result.holdout, result.leaderboard[["model", "weight", "mae"]])
        print(hashlib.sha256("".join(table.to_csv() for table in tables).encode()).hexdigest()[:16], name)
