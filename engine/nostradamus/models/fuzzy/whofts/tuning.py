"""Runs a WHOFTS tuner for a job, and shows how the search went."""

from collections.abc import Sequence

import numpy as np

from nostradamus.exhibit import Exhibit
from nostradamus.models.base import FitContext, History, Params
from nostradamus.models.common.transforms import Transform
from nostradamus.models.fuzzy.family import transformed
from nostradamus.models.fuzzy.whofts.objectives import Genome, Judge
from nostradamus.models.fuzzy.whofts.tuners import TUNERS
from nostradamus.models.fuzzy.wording import RULES_SHOWN

FEWEST_POINTS = 24
MOST_SERIES = 5
PROPOSALS = 6  # from the accurate end of the front


def _judge(histories: Sequence[History], params: Params, context: FitContext) -> tuple[Judge, float]:
    """With the factor that turns its errors into the series' units, which is 1 for several series."""
    transforms = [Transform.fit(history, params, context) for history in histories]
    series = [transformed(*pair) for pair in zip(transforms, histories, strict=True)]
    return Judge(series, changes=transforms[0].lag > 0), transforms[0].scale if len(series) == 1 else 1.0


def _plain_error(judge: Judge) -> float:
    return judge(Genome(judge.limits.most_sets // 2 + 1, "grid", "triangular", 0.0, (1,))).error


def tune(tuner: str, histories: Sequence[History], context: FitContext) -> tuple[list[Params], list[Exhibit]]:
    usable = [history for history in histories if len(history.y) >= FEWEST_POINTS and np.ptp(history.y) > 0]
    if tuner not in TUNERS or not usable:
        return [], []
    sample = usable[:: -(-len(usable) // MOST_SERIES)]
    # No logs here: without them, errors one step ahead are in the same units under every transform.
    options: list[Params] = [
        {"adjust": adjust, "difference": difference}
        for adjust in ((False, True) if context.seasons else (False,))
        for difference in ("none", "first")
    ]
    transform = min(options, key=lambda option: _plain_error(_judge(sample, option, context)[0]))
    judge, unit = _judge(sample, transform, context)
    progress = []
    for batch in TUNERS[tuner](judge, context.seed):
        errors = [judge(genome).error for genome in batch]
        progress.append((len(judge.scores), unit * min(judge.scores.values()).error, unit * float(np.median(errors))))
        if context.out_of_time:
            break
    # Validation, at the real horizon, has the last word on the front and on its transform.
    proposals: list[Params] = [{**genome.params(), **transform} for genome in judge.front()[:PROPOSALS]]
    proposals += [{**proposals[0], **option} for option in options if option != transform]
    units = "in the series' units" if len(sample) == 1 else "as a multiple of a series' typical change"
    meaning = f"Error is one step ahead, {units}: 0.6 of the mean RMSE over sliding windows and 0.4 of its spread."
    return proposals, [_convergence(tuner, progress, meaning), *_front(judge, unit, meaning)]


def _convergence(tuner: str, progress: list[tuple[int, float, float]], meaning: str) -> Exhibit:
    genetic = tuner == "genetic"
    return Exhibit(
        kind="line",
        title=f"How the {tuner} search converged",
        caption=f"It tried {progress[-1][0]:,} settings. {meaning}",
        columns=("generation" if genetic else "settings tried", "best error so far", "median error"),
        rows=tuple((n if genetic else tried, best, median) for n, (tried, best, median) in enumerate(progress)),
    )


def _front(judge: Judge, unit: float, meaning: str) -> list[Exhibit]:
    front = judge.front()
    shown = [front[round(place)] for place in np.linspace(0, len(front) - 1, min(len(front), RULES_SHOWN))]
    points = [(round(judge(genome).size, 1), unit * judge(genome).error) for genome in shown]
    size = "Size is 0.6 of the number of rules and 0.4 of the sum of the lags."
    return [
        Exhibit(
            kind="scatter",
            title="Accuracy against size",
            caption=f"The settings that no other beat on both counts. {size} {meaning}",
            columns=("size", "error"),
            rows=tuple(points),
        ),
        Exhibit(
            kind="table",
            title="The settings on that front",
            caption="The most accurate first.",
            columns=("size", "error", "rules", "sets", "partitioner", "membership", "alpha", "lags"),
            rows=tuple(
                (*point, round(judge(g).rules), g.sets, g.partitioner, g.membership, g.alpha, str(list(g.lags))[1:-1])
                for point, g in zip(points, shown, strict=True)
            ),
        ),
    ]
