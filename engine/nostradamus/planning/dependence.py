"""How errors go together along the horizon: a Gaussian copula.

A step's normal score is part noise and part persistent. The persistent parts of steps i < j have the correlation
(i / j) ** power * damping ** (j - i): a random walk's for a power of a half, a wrong trend's for less, an
autoregression's with damping. A series' history suggests its persistent share, and the group's backtests correct it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from nostradamus.basis import Dependence
from nostradamus.models.base import Array
from nostradamus.models.common import seasonal
from nostradamus.preprocessing.series import Series

KERNELS = ((0.5, 1.0), (0.15, 1.0), (0.02, 1.0), (1.5, 1.0), (0.0, 0.95), (0.0, 0.8), (0.0, 0.5))  # the usual one first
SHIFTS = np.linspace(-5, 5, 41)
SHIFT_DEVIATION = 1.2  # before any evidence
MOST_STEPS = 400  # of a backtest, that are looked at
LARGEST_ERROR = 4.0  # deviations
SHARES = 32  # a share is rounded to one of these, so that series can use the same draws


def suggested_shares(series: Sequence[Series], offset: int, steps: int, seasons: tuple[int, ...]) -> Array:
    """For each series, up to a cutoff: how much of its change over half the horizon is not there after one step."""

    def share(y: Array) -> float:
        y = y[-max(MOST_STEPS, 4 * max(seasons, default=0)) :]
        seen = np.flatnonzero(~np.isnan(y))
        if len(seen) < 8:
            return 0.5
        y = np.interp(np.arange(seen[0], seen[-1] + 1), seen, y[seen])
        for period in seasons:
            if len(y) >= 3 * period:
                y = y - seasonal.repeat(seasonal.cycles(y, period).mean(axis=0), -len(y), len(y))
        lag = max(2, min(steps // 2 + 1, len(y) // 4))
        near, far = np.var(y[1:] - y[:-1]), np.var(y[lag:] - y[:-lag])
        return float((1 - near / far) * lag / (lag - 1)) if far > 0 else 0.0

    return np.array([share(one.y[: max(len(one.y) - offset, 0)]) for one in series]).clip(0.06, 0.94)


def corrected_shares(suggested: Array, dependence: Dependence) -> Array:
    return np.asarray((np.sqrt(expit(logit(suggested) + dependence.shift)) * SHARES).round() ** 2 / SHARES**2)


def _links(steps: int, power: float, damping: float) -> Array:
    """The correlation of each step's persistent part with the next one's."""
    step = np.arange(1, steps)
    return np.asarray(damping * (step / (step + 1)) ** power)


def persistent(draws: Array, power: float, damping: float) -> Array:
    """Independent standard normal draws, with the steps on the first axis, made to persist."""
    walk = draws.copy()
    for step, link in enumerate(_links(len(draws), power, damping), 1):
        walk[step] = link * walk[step - 1] + np.sqrt(1 - link**2) * draws[step]
    return walk


def _excess(steps: int, lengths: Sequence[int], power: float, damping: float) -> Array:
    """For each length: the variance of a sum of so many persistent parts, over that of independent ones, less 1."""
    reach = np.append(0, np.log(_links(steps, power, damping)).cumsum())
    correlation = np.exp(-np.abs(reach[:, None] - reach))
    lags = np.array([correlation.diagonal(lag).mean() for lag in range(1, steps)])
    return np.array([2 * (1 - np.arange(1, length) / length) @ lags[: length - 1] for length in lengths])


def fit_dependence(backtests: Sequence[tuple[Array, Array]]) -> Dependence:
    """The dependence under which sums of errors vary as they did.

    Each backtest is the errors in deviations, by series, cutoff and step, and each series' suggested share.
    """
    misfit = (SHIFTS / SHIFT_DEVIATION) ** 2 + 3.0 * (np.arange(len(KERNELS)) > 0)[:, None]
    for errors, suggested in backtests:
        errors = np.nan_to_num(errors[..., :MOST_STEPS].clip(-LARGEST_ERROR, LARGEST_ERROR))
        steps, sizes = errors.shape[2], (errors**2).sum(axis=(1, 2))
        if steps < 2 or not sizes.any():
            continue
        lengths = sorted({max(2, round(steps / parts)) for parts in (1, 2, 4, 12)})
        sums, squares = (np.pad(part.cumsum(axis=2), ((0, 0), (0, 0), (1, 0))) for part in (errors, errors**2))
        seen = [
            ((sums[..., n:] - sums[..., :-n]) ** 2).sum() / (squares[..., n:] - squares[..., :-n]).sum()
            for n in lengths
        ]
        share = expit(logit(suggested) + SHIFTS[:, None]) @ sizes / sizes.sum()
        windows = np.count_nonzero(sizes) ** 0.8 * errors.shape[1] ** 0.8
        # The lengths' ratios come from the same errors, so together they count as about two.
        precision = 2 / len(lengths) / (2 * np.array(lengths) / steps / windows + 0.005)
        for place, kernel in enumerate(KERNELS):
            expected = 1 + np.outer(share, _excess(steps, lengths, *kernel))
            misfit[place] += np.log(np.maximum(seen, 0.5) / expected) ** 2 @ precision
    place, shift = divmod(int(misfit.argmin()), len(SHIFTS))
    return Dependence(shift=SHIFTS[shift], power=KERNELS[place][0], damping=KERNELS[place][1])
