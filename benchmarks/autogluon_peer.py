"""AutoGluon-TimeSeries on the same tasks, told the season, on one thread. See tasks.py for what a task is.

It pins an older statsforecast than ours, so it runs from an environment of its own:

    python -m venv build/autogluon && build/autogluon/bin/pip install autogluon.timeseries
    build/autogluon/bin/python -m benchmarks.autogluon_peer tasks/nn5

Its pretrained models, which are its strongest, need a download and are left out.
"""

import argparse
import tempfile
import time
import warnings

import pandas as pd
import torch
from autogluon.timeseries import TimeSeriesPredictor
from threadpoolctl import threadpool_limits

from benchmarks import tasks

LOCAL = ("SeasonalNaive", "AutoETS", "DynamicOptimizedTheta")
TREES = ("RecursiveTabular", "DirectTabular")
NETWORKS = ("TemporalFusionTransformer", "DeepAR")
SECONDS_FOR_MANY, SECONDS_FOR_ONE = 240, 60
COLUMNS = {"item_id": "unique_id", "timestamp": "ds"} | {str(level): name for name, level in tasks.QUANTILES.items()}


def autogluon(rows: pd.DataFrame, horizon: int, season: int) -> pd.DataFrame:
    many = rows.unique_id.nunique() > 1
    models: dict[str, dict[str, object]] = {name: {"n_jobs": 1, "seasonal_period": season} for name in LOCAL}
    models |= {name: {} for name in TREES + NETWORKS * many}
    data = rows.rename(columns={"unique_id": "item_id", "ds": "timestamp", "y": "target"})
    with tempfile.TemporaryDirectory() as folder:
        predictor = TimeSeriesPredictor(
            prediction_length=horizon,
            eval_metric="MASE",
            eval_metric_seasonal_period=season,
            quantile_levels=list(tasks.QUANTILES.values()),
            path=folder,
            verbosity=0,
        )
        try:
            predictor.fit(data, hyperparameters=models, time_limit=SECONDS_FOR_MANY if many else SECONDS_FOR_ONE)
        except ValueError:
            if many:
                raise
            # It refuses a series too short to validate on.
            predictor.fit(data, hyperparameters={"SeasonalNaive": models["SeasonalNaive"]}, skip_model_selection=True)
        return pd.DataFrame(predictor.predict(data)).reset_index().rename(columns=COLUMNS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", nargs="+")
    torch.set_num_threads(1)
    for task in map(tasks.load, parser.parse_args().tasks):
        began = time.perf_counter()
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            forecast = pd.concat(autogluon(*job) for job in task.jobs())
        print(tasks.verdict(task, "autogluon", forecast, time.perf_counter() - began), flush=True)


if __name__ == "__main__":
    main()
