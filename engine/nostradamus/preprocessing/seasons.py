"""Finds seasons: the calendar's where the data bears them out, and others where they are unmistakable."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from nostradamus.models.base import Array
from nostradamus.models.common import seasonal
from nostradamus.preprocessing.repairs import fill_gaps, repair_outliers

SERIES_TESTED = 24
SHARE_OF_SERIES = 0.2  # that must show a season for the set to have it
CALENDAR_CHANCE = 0.002
# A period picked from the data had many chances to look good, and a wandering cycle is not a season.
OTHER_CHANCE = 1e-6
OTHER_STRENGTH = 0.6
PEAKS_TRIED = 6


def _chance(values: Array, period: int) -> float:
    """How likely cycles would agree this well with no season.

    Each harmonic's mean over the cycles is set against its own scatter, which keeps the test fair
    for noise of any colour, a random walk included.
    """
    harmonics = np.fft.rfft(seasonal.cycles(values, period))[:, 1:]
    count, mean = len(harmonics), harmonics.mean(axis=0)
    scatter = (np.abs(harmonics - mean) ** 2).sum(axis=0) + 1e-12 * period * values.var() + 1e-300
    surprise = 2 * (count - 1) * np.log1p(count * np.abs(mean) ** 2 / scatter)
    if period % 2 == 0:
        surprise[-1] /= 2  # the last harmonic has no imaginary part
    return 3 * min(float(chdtrc(2 * len(part), part.sum())) for part in (surprise[:1], surprise[:4], surprise))


def _strength(values: Array, period: int) -> float:
    """The share of the detrended variance that a fixed profile explains, corrected for its size."""
    rows = seasonal.cycles(values, period)
    return float(1 - rows.var(axis=0, ddof=1).mean() / (rows.var() + 1e-12 * values.var() + 1e-300))


def _without(values: Array, period: int) -> Array:
    return values - seasonal.repeat(seasonal.cycles(values, period).mean(axis=0), -len(values), len(values))


def _unlisted_season(values: Array, multiple_of: int) -> int | None:
    longest = len(values) // 3
    if longest < 4:
        return None
    spectrum = np.fft.rfft(values - seasonal.trend(values, longest), 2 * len(values))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: longest + 2]
    lags = np.arange(2, longest + 1)
    rising = (correlation[lags] > correlation[lags - 1]) & (correlation[lags] >= correlation[lags + 1])
    peaks = lags[rising]
    # A peak's height above the dip before it: slow swings lift every lag alike.
    heights = correlation[peaks] - np.minimum.accumulate(correlation)[peaks]
    best = [*peaks[:2], *peaks[np.argsort(-heights)[:PEAKS_TRIED]]]
    periods = {(round(peak / multiple_of) + near) * multiple_of for peak in best for near in (-1, 0, 1)}
    strengths = {period: _strength(values, period) for period in periods if multiple_of < period <= longest}
    enough = max(OTHER_STRENGTH, max(strengths.values(), default=0) - 0.05)
    good = [period for period in sorted(strengths) if strengths[period] >= enough]
    if not good:
        return None
    period = max((period for period in good if period < 1.5 * good[0]), key=strengths.__getitem__)
    return period if _chance(values, period) < OTHER_CHANCE else None


def seasons_of(y: Array, suggested: tuple[int, ...]) -> list[int]:
    if np.count_nonzero(~np.isnan(y)) < 8:
        return []
    values = repair_outliers(fill_gaps(y, "interpolate", ()), suggested, np.empty(0))
    if np.ptp(values) == 0:
        return []
    values = np.log(values) if values.min() > 0.02 * values.max() > 0 else values / np.ptp(values)
    found = []
    for period in suggested:
        if len(values) >= 2 * period and _chance(values, period) < CALENDAR_CHANCE:
            found.append(period)
            values = _without(values, period)
    while len(found) < (1 if suggested else 2) and (other := _unlisted_season(values, found[0] if found else 1)):
        found.append(other)
        values = _without(values, other)
    return found


def find_seasons(histories: Sequence[Array], suggested: tuple[int, ...]) -> tuple[int, ...]:
    """The seasons of a set of series, judged on an even sample of them."""
    usable = [y for y in histories if len(y) >= 8]
    tested = usable[:: max(1, len(usable) // SERIES_TESTED)]
    votes = Counter(period for y in tested for period in seasons_of(y, suggested))
    return tuple(sorted(period for period, count in votes.most_common(3) if count >= SHARE_OF_SERIES * len(tested)))
