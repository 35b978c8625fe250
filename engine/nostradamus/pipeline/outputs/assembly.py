"""Turns the groups' conclusions into a Record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nostradamus import __version__
from nostradamus.basis import Calibration
from nostradamus.models.base import Array
from nostradamus.models.entry import Entry
from nostradamus.options import bound_columns
from nostradamus.pipeline.log import Log
from nostradamus.pipeline.outputs import covariates, leaderboard, notes, repairs
from nostradamus.pipeline.outputs.basis import make_basis
from nostradamus.pipeline.outputs.distributions import Distributions, distributions
from nostradamus.pipeline.outputs.holdout import Holdout
from nostradamus.pipeline.outputs.totals import median_notes, total_scores
from nostradamus.planning.distribution import NAMES
from nostradamus.planning.inputs import Inputs
from nostradamus.record import Evidence, Record
from nostradamus.selection.candidates import Candidate
from nostradamus.selection.group_forecast import GroupForecast
from nostradamus.selection.plan import Plan
from nostradamus.selection.presets import BASELINES, BENCHMARKS
from nostradamus.summary import Comparison, Summary


def value_columns(plan: Plan, point: Array, bounds: Array) -> dict[str, Array]:
    names = bound_columns(plan.options.levels)
    return {"forecast": point.ravel(), **dict(zip(names, bounds.reshape(len(names), point.size), strict=True))}


def _forecast_tables(plan: Plan, final: Distributions) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecast, and row for row with it the quantiles and the mean."""
    values = value_columns(plan, final.point(plan), final.shown(plan))
    quantiles = pd.DataFrame(final.quantiles(plan).reshape(len(NAMES), -1).T, columns=NAMES)
    quantiles["mean"] = final.mean.ravel()
    return pd.DataFrame({"unique_id": plan.ids.repeat(plan.horizon), "ds": plan.future, **values}), quantiles


def _holdout_tables(plan: Plan, holdout: Holdout) -> tuple[pd.DataFrame, pd.DataFrame]:
    made = ~np.isnan(holdout.point)
    series, window, step = np.nonzero(made)
    origins = plan.ends[series] - np.array(plan.holdout.offsets if plan.holdout else (), dtype=int)[window]
    ds = pd.Index(plan.dataset.frame["ds"])
    table = pd.DataFrame(
        {
            "unique_id": plan.ids[series],
            "ds": ds[origins + step],
            "cutoff": ds[origins - 1],
            "y": holdout.actual[made],
            **value_columns(plan, holdout.point[made], holdout.bounds[:, :, made]),
        }
    )
    references = {name: holdout.models[name][made] for name in (*BASELINES, *BENCHMARKS) if name in holdout.models}
    return table, pd.DataFrame({"step": step + 1, **references})


def _methods(plan: Plan, group_forecasts: Sequence[GroupForecast]) -> np.ndarray:
    """The models that stood in for a series, where the chosen ones could not forecast it."""
    methods = np.full(len(plan.ids), "ensemble", dtype=object)
    for group_forecast in group_forecasts:
        members, models = group_forecast.forecast.members, np.array([c.model for c in group_forecast.candidates])
        lengths = np.array([series.observed_before(0) for series in group_forecast.group.series])
        share = group_forecast.weights @ members
        for place in np.flatnonzero((share == 0) | ((lengths < Entry.min_points) & (not plan.options.models))):
            methods[group_forecast.group.rows[place]] = " + ".join(dict.fromkeys(models[members[:, place]]))
    return methods


def assemble(
    plan: Plan,
    inputs: Inputs,
    group_forecasts: Sequence[GroupForecast],
    references: Sequence[Sequence[Candidate]] | None,
    log: Log,
    seconds: float,
    calibrations: Sequence[Calibration] = (),
) -> Record:
    """``references`` are the benchmarks' forecasts for each group; None while they are still running.

    A refresh gives each group's ``calibrations``, since it has no backtests to fit them on.
    """
    dataset, options = plan.dataset, plan.options
    holdout = Holdout.of(plan, group_forecasts, references or [[] for _ in group_forecasts])
    gain = covariates.covariate_gain(group_forecasts, holdout)
    final, tested, calibrations = distributions(plan, inputs.hierarchy, group_forecasts, calibrations)
    totals = None
    if tested:
        holdout = replace(holdout, point=tested.point(plan), bounds=tested.shown(plan))
        totals = total_scores(plan, tested, holdout.actual)
    pending = BENCHMARKS if references is None else ()
    comparisons = tuple(
        Comparison(model=name, status="pending") if name in pending else holdout.compare(name, log.errors.get(name))
        for name in (*BASELINES, *(BENCHMARKS if options.benchmark else ()))
    )
    held, reference_table = _holdout_tables(plan, holdout)
    methods, (aside, outliers) = _methods(plan, group_forecasts), repairs.tables(plan, log)
    uses = covariates.covariate_uses(plan, group_forecasts, log)
    largest = max(plan.groups, key=lambda group: len(group.series))
    weights = leaderboard.model_weights(plan, group_forecasts)
    summary = Summary(
        version=__version__,
        fingerprint=inputs.given._fingerprint(),
        options=options,
        target=", ".join(dataset.understood.target),
        span=dataset._calendar.span(plan.horizon),
        unit=dataset._calendar.unit,
        series=len(plan.ids),
        seasons=largest.seasons,
        season=largest.backtest.context.season,
        holdout=holdout.scores(options.levels).model_copy(update={"totals": totals}),
        comparisons=comparisons,
        covariates=uses,
        covariate_gain=gain,
        exhibits=tuple(sorted(log.exhibits, key=lambda exhibit: -weights[exhibit.model])),
        notes=(
            *dataset.notes,
            *notes.forecast_notes(plan, holdout, methods, log),
            *repairs.repair_notes(plan, aside, outliers, log),
            *covariates.plan_notes(plan, uses),
            *median_notes(plan, final),
        ),
        seasonal_test=log.seasonal_test,
        seconds=seconds,
    )
    points = np.diff(plan.ends, prepend=0)
    forecast, quantiles = _forecast_tables(plan, final)
    evidence = Evidence(
        history=inputs.history,
        rivals=reference_table,
        series=pd.DataFrame(
            {"unique_id": plan.ids, "points": points, "method": methods, **holdout.errors(holdout.point)}
        ),
        model_scores=leaderboard.model_scores(plan, holdout),
        trials=leaderboard.trials_table(log),
        outliers=outliers,
        set_aside=aside,
        quantiles=quantiles,
        paths=final.traits,
        nodes=inputs.hierarchy.nodes if inputs.hierarchy else None,
    )
    board = leaderboard.leaderboard(plan, group_forecasts, holdout, log, pending)
    basis = make_basis(plan, inputs.given, group_forecasts, calibrations, summary, board)
    return Record(forecast, held, board, summary, evidence, inputs.given, basis)
