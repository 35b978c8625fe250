"""The seven networks, each alone, beside the study of Lara-Benítez, Carranza-García and Riquelme (2021).

    python -m benchmarks.deep TASK... [--effort 1] [--models lstm,tcn]

Each default of each network is fitted twice: without the last horizon of the training part, which it then forecasts
for validation, and on all of it, for the test. The task's choice is made on validation alone.
"""

import argparse
import time
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchmarks.tasks import Task, load, score
from nostradamus.models.base import Array, DataProfile, FitContext, History, Model, Params
from nostradamus.models.registry import MODELS

# The study's lowest WAPE over all its runs, picked on the test data.
STUDY_BEST = {"cif2016": 11.60, "nn5": 18.53, "tourism_monthly": 17.96, "m3_monthly": 15.18}
DEFAULTS = ("study", "tuned")


def fit_and_forecast(model: Model, params: Params, series: Sequence[Array], context: FitContext) -> tuple[Array, float]:
    """The forecast, and the CPU seconds of the training."""
    rows = [np.arange(len(y) + context.horizon, dtype=float) for y in series]
    histories = [
        History(key, y, 0, np.empty((len(stamps), 0)), np.empty((len(y), 0)), stamps)
        for key, (y, stamps) in enumerate(zip(series, rows, strict=True))
    ]
    began = time.process_time()
    fitted = model.fit(histories, params, context)
    seconds = time.process_time() - began
    floors = np.array([0 if y.min() >= 0 else -np.inf for y in series])
    return np.maximum(fitted.predict(histories).point, floors[:, None]), seconds


def measure(task: Task, names: Sequence[str], effort: float) -> Iterator[dict[str, str | float]]:
    series = [y.to_numpy(float) for _, y in task.train.groupby("unique_id").y]
    earlier, latest = [y[: -task.horizon] for y in series], np.array([y[-task.horizon :] for y in series])
    dates = task.test.sort_values(["unique_id", "ds"])[["unique_id", "ds"]]
    context = FitContext(task.horizon, (task.season,) if task.season > 1 else (), effort=effort)
    shape = DataProfile(len(series), int(np.median([len(y) for y in earlier])), task.horizon, context.seasons)
    for name in names:
        model = MODELS[name].load()
        # The first fit of a process would otherwise be charged for the imports.
        fit_and_forecast(
            model, model.defaults(shape)[-1], series[:2], FitContext(task.horizon, context.seasons, effort=0)
        )
        for label, params in zip(DEFAULTS, model.defaults(shape), strict=True):
            validation, _ = fit_and_forecast(model, params, earlier, context)
            forecast, seconds = fit_and_forecast(model, params, series, context)
            test = score(task, dates.assign(forecast=forecast.ravel())).mean()
            sizes = pd.Series(np.abs(latest).mean(axis=1)).replace(0, np.nan)
            yield {
                "network": name,
                "settings": label,
                "validation_wape": (100 * np.abs(validation - latest).mean(axis=1) / sizes).mean(),
                "wape": test["wape"],
                "mase": test["mase"],
                "cpu_seconds": seconds,
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="+", help="task folders, or names that benchmarks.tasks knows")
    parser.add_argument("--effort", type=float, default=1.0, help="1 as in `balanced`, 2 as in `best`")
    parser.add_argument("--models", default=",".join(name for name, entry in MODELS.items() if entry.family == "deep"))
    arguments = parser.parse_args()
    for source in arguments.tasks:
        task = load(source)
        if task.each:
            raise SystemExit(f"{task.name} has a job for each series. This benchmark needs one job for all.")
        table = pd.DataFrame(measure(task, arguments.models.split(","), arguments.effort))
        chosen = table.loc[table["validation_wape"].idxmin()]
        verdict = f"Chosen on validation: {chosen.network} ({chosen.settings}), WAPE {chosen.wape:.2f}"
        if best := STUDY_BEST.get(task.name):
            verdict += f", {chosen.wape / best - 1:+.1%} on the study's best of {best:.2f}"
        print(task.name, table.round(3).to_string(index=False), verdict, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
