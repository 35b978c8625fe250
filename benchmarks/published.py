"""Accuracy on tasks with several windows and covariates, beside published figures, as a table for the docs.

    python -m benchmarks.published FOLDER [TASK ...] --preset fast balanced

FOLDER holds a folder for each task (see tasks.py) and results.csv, with the columns task, system, mase and wql.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import nostradamus
from benchmarks import tasks

LEVELS = (20, 40, 60, 80)
DECILES = [*(f"lo-{level}" for level in LEVELS[::-1]), "forecast", *(f"hi-{level}" for level in LEVELS)]


def misses(task: tasks.Task, preset: str) -> pd.DataFrame:
    """A row for each recorded test value of one window."""
    train = task.history()
    made = nostradamus.forecast(train, task.horizon, preset=preset, levels=LEVELS, **task.options()).forecast
    rows = task.test[["unique_id", "ds", "y"]].dropna().merge(made, how="left", on=["unique_id", "ds"])
    if rows.forecast.isna().any():
        raise ValueError(f"The forecast of {task.name} lacks some of the test's dates.")
    scale = task.train.groupby("unique_id").y.apply(lambda y: y.diff(task.season).abs().mean())
    gaps = rows.y.to_numpy()[:, None] - rows[DECILES].to_numpy()
    return rows.assign(
        variable=rows.unique_id.str.rpartition("/")[2] if task.about.get("multivariate") else "",
        mase=np.abs(gaps[:, 4]) / rows.unique_id.map(scale.where(scale > 0)),
        loss=2 * (gaps * (np.arange(1, 10) / 10 - (gaps < 0))).mean(axis=1),
        size=rows.y.abs(),
        held=100.0 * rows.y.between(rows["lo-80"], rows["hi-80"]),
    )


def scores(task: tasks.Task, preset: str) -> dict[str, float]:
    """fev-bench averages the scores of its windows and variables; the other benchmarks pool all values."""
    began = time.perf_counter()
    rows = pd.concat(misses(window, preset).assign(window=n) for n, window in enumerate(task.windows()))
    parts = ["window", "variable"] if task.about.get("benchmark") == "fev-bench" else np.zeros(len(rows))
    means = rows.groupby(parts)[["mase", "loss", "size"]].mean()
    wql = (means.loss / means["size"]).mean()
    return {"mase": means.mase.mean(), "wql": wql, "held": rows.held.mean(), "seconds": time.perf_counter() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--preset", nargs="+", default=["balanced"])
    parser.add_argument("--peer", default="chronos_2", help="the system in results.csv to compare with")
    arguments = parser.parse_args()
    peers = pd.read_csv(arguments.folder / "results.csv", index_col="task").query("system == @arguments.peer")
    for preset in arguments.preset:
        print(f"Nostradamus {nostradamus.__version__}, {preset}, against {arguments.peer}\n")
        print("| Task | MASE | Ratio | WQL | Ratio | 80% band holds | Seconds |\n|---|---|---|---|---|---|---|")
        ratios = []
        for name in arguments.tasks or sorted(path.parent.name for path in arguments.folder.glob("*/task.json")):
            ours = scores(tasks.load(arguments.folder / name), preset)
            mase, wql = (ours[key] / peers[key].get(name, np.nan) for key in ("mase", "wql"))
            ratios.append((mase, wql))
            figures = f"{ours['mase']:.3f} | {mase:.2f} | {ours['wql']:.4f} | {wql:.2f} | {ours['held']:.0f}%"
            print(f"| `{name}` | {figures} | {ours['seconds']:.0f} |".replace("nan", ""), flush=True)
        mase, wql = np.exp(np.log(pd.DataFrame(ratios)).mean())
        print(f"| Geometric mean | | {mase:.3f} | | {wql:.3f} | | |\n".replace("nan", ""))


if __name__ == "__main__":
    main()
