"""Synthetic series. Most are sums of components on a relative scale, where 0.1 is about a tenth of the level."""

import numpy as np

from nostradamus.models.base import Array
from training import seasons
from training.draws import Draws, recur
from training.regimes import Regime


def generate(rng: np.random.Generator, regime: Regime, length: int, count: int) -> Array:
    """By series and time."""
    draw = Draws(rng, length, count)
    if rng.random() < regime.cyclic:
        values = _oscillations(draw, regime)
    else:
        values = _arima(draw, regime) if rng.random() < 0.08 else _structural(draw, regime)
    return _recorded(draw, values).T.copy()


def _trend(draw: Draws, year: float, rough: Array) -> Array:
    """Growth that persists but wanders, a level that walks or reverts, breaks, and a business cycle."""
    pace = draw.around(0.7 + 0.3 * rough / 0.04, 0.4).clip(0, 2)
    growth = draw.normal(0.045, 0.04) * draw.around(1, 0.4) * draw.chance(0.85)
    growth *= np.where(draw.chance(0.08), -1, 1)
    # Growth seldom lasts: in most series it slows over the decades.
    growth = growth * np.exp(((0.3 * draw.length - draw.time) / year / draw.around(30, 0.9)).clip(-5, 0.7))
    turns = np.where(draw.chance(0.35), draw.events(0.2 / year) * np.sqrt(year / 0.2), draw.white())
    slope = draw.wander(draw.around(1.5, 1.2) * year, turns) * draw.around(0.025, 0.7) * pace * draw.chance(0.75)
    # Populations and other stocks bend slowly, and have hardly any shocks.
    inert = draw.chance(0.3) & (rough < 0.012)
    inertia = np.exp(-1 / (draw.around(2, 0.6) * year)) * inert
    slope = recur(slope * (1 - inertia), inertia)
    # Young things grow fast, and settle.
    youth = draw.normal(0.12, 0.2) * draw.chance(0.25) * np.exp(-draw.time / (draw.around(4, 0.7) * year))
    shocks = draw.white() * draw.around(0.035, 0.8) * (rough / 0.04) ** 0.45 * draw.chance(0.9) / np.sqrt(year)
    shocks = recur(shocks, draw.between(0, 0.5) * draw.chance(0.3))
    slumps = np.abs(draw.events(0.12 / year)) * draw.around(0.06, 0.6) * pace * draw.chance(0.25)
    shocks -= recur(slumps, np.exp(-3 / np.full(1, year))) * (1 - np.exp(-3 / year))
    shocks += draw.events(draw.around(0.15, 0.7) / year) * draw.around(0.08, 0.7) * pace * draw.chance(0.4)
    level = recur(shocks, np.where(draw.chance(0.5), 1, np.exp(-1 / (draw.around(1.2, 1.1) * year))))
    period = np.maximum(draw.around(5, 0.4) * year, 3)
    cycle = draw.cycle(period, period * draw.around(0.6, 0.5)) * draw.around(0.03, 0.7) * pace * draw.chance(0.3)
    # Strikes, shortages and windfalls pass.
    upsets = draw.events(draw.around(0.15, 0.6) / year) * draw.around(0.1, 0.6) * pace * draw.chance(0.35)
    upsets = recur(np.where(draw.chance(0.5), -np.abs(upsets), upsets), np.exp(-1 / (draw.around(0.5, 0.8) * year)))
    return np.cumsum(growth + slope + youth, axis=0) / year + (level + cycle + upsets) * np.where(inert, 0.15, 1)


def _noise(draw: Draws, year: float, fine: bool) -> Array:
    """About unit size: a little correlated, heavy in the tails, with calm and wild spells and outliers."""
    shocks = draw.white() + draw.events(0.08) * draw.between(0, 3) * draw.chance(0.5)
    shocks *= np.exp(draw.swell(max(8, min(3 * year, 100))) * draw.between(0, 0.5) * draw.chance(0.6))
    memory = draw.between(-0.2, 0.6) * draw.chance(0.6)
    if fine:
        memory = np.where(draw.chance(0.5), 1 - draw.log_between(0.02, 0.6), memory)
    noise = recur(shocks, memory) * np.sqrt(1 - memory**2)
    noise += draw.white() * draw.between(0, 0.7) * (memory > 0.6) * draw.chance(0.5)
    outliers = draw.events(draw.log_between(0.003, 0.04)) * draw.between(2, 7) * draw.chance(0.25)
    return noise + np.where(draw.chance(0.5), np.abs(outliers) * np.sign(draw.normal(0.4)), outliers)


def _seasonal(draw: Draws, regime: Regime, rough: Array) -> Array:
    periods = regime.seasonality.seasons
    if not periods:
        if regime.seasonality.yearly:
            return np.zeros((1, 1))
        hidden = int(draw.rng.integers(2, 32))
        effect = seasons.evolving(draw, hidden, draw.log_between(0.01, 0.3), draw.between(0, 2.5))
        return effect * draw.around(2 * rough, 0.8) * draw.chance(0.12)
    first = periods[0]
    size = draw.around(0.07 * (rough / 0.04) ** 0.65, 0.85).clip(0, 0.8)
    if first == 24 or periods[1:] == (7 * first,):
        effect = seasons.working_week(draw, first, 7) * draw.around(0.3, 0.7).clip(0, 1.2) * draw.chance(0.92)
        return effect * np.exp(draw.swell(first * draw.log_between(1, 20)) * draw.around(0.08, 0.8).clip(0, 0.4))
    daily = first in (5, 7)
    change = draw.around(0.03 if daily else 0.09, 0.8).clip(0, 0.5)
    smoothness = draw.between(0.5, 2.2) if first > 20 else draw.between(0, 1.6)
    effect = seasons.evolving(draw, first, change, smoothness)
    effect *= np.exp(draw.swell(first * 12) * draw.between(0, 0.3))
    if first in (4, 12, 52):
        effect += seasons.moving_feast(draw, first) * draw.around(0.25, 0.6) * draw.chance(0.15)
    effect *= size * (1.5 if daily else 1) * draw.chance(0.5 if first == 5 else 0.72)
    if first == 12:
        effect += seasons.trading_days(draw) * rough * draw.between(0.2, 1.2) * draw.chance(0.25)
    if daily:
        year = 365 if first == 7 else 261
        annual = seasons.evolving(draw, year, draw.log_between(0.05, 0.4), draw.between(0.4, 2))
        # Holidays keep their date, or their day of the week.
        for recurrence in (year, year - 1):
            holidays = Draws(draw.rng, recurrence, draw.count).events(0.025) * draw.chance(0.4)
            holidays[1:] -= holidays[:-1] * draw.between(-0.7, 0.5)
            effect += holidays[draw.time[:, 0] % recurrence] * draw.around(2 * rough, 0.5).clip(0, 0.7)
        effect += annual * draw.around(size, 0.7).clip(0, 0.6) * draw.chance(0.6)
    elif periods[1:]:
        slower = seasons.evolving(draw, periods[1], change, draw.between(1, 2.5))
        effect += slower * draw.around(0.1, 0.8).clip(0, 0.6) * draw.chance(0.7)
    if daily or first == 52:
        month = 2 * np.pi * draw.time * 12 / {5: 261, 7: 365.25, 52: 52.18}[first] + draw.between(0, 7)
        effect += np.exp(np.cos(month) * 1.5) / 1.4 * rough * draw.around(0.4, 0.6) * draw.chance(0.35)
    return effect


def _structural(draw: Draws, regime: Regime) -> Array:
    year = max(regime.year, draw.length / 50)
    fine = regime.year > 12
    rough = draw.log_between(0.02 if regime.seasonality.season == 7 else 0.003, 0.37)
    trend = _trend(draw, year, rough)
    if fine:
        trend *= draw.around(1, 0.8)
    noise = _noise(draw, year, fine) * rough * np.where(draw.chance(0.3) & (rough < 0.012), 0.2, 1)
    if regime.seasonality.seasons:
        # Some times of the day or year are less steady than others.
        period = regime.seasonality.season
        unsteady = seasons.shapes(draw, period, 1, draw.between(0.5, 2))[0] * draw.between(0, 0.4) * draw.chance(0.4)
        noise *= np.exp(unsteady)[draw.time[:, 0] % period]
    # Prices and stocks of things have no noise of their own: they only accumulate.
    walk = draw.chance(0.12)
    noise = np.where(walk, np.cumsum(noise, axis=0) * np.minimum(0.7, 0.15 / np.sqrt(year) / rough), noise)
    effect = _seasonal(draw, regime, rough) * np.where(walk & draw.chance(0.6), 0, 1)
    # A few are clean patterns, such as people make to try a forecaster out.
    tidy = draw.chance(0.04)
    trend = np.where(tidy, draw.time / draw.length * draw.normal(0.3, 0.6) * draw.chance(0.7), trend)
    noise *= np.where(tidy, draw.log_between(0.01, 1), 1)

    # Growth is between linear and exponential; the season and the noise follow the level, wholly or in part.
    trend = (trend - trend[0]).clip(-5, 8)
    straight = np.where(trend > -0.5, 1 + trend, 0.5 * np.exp(trend + 0.5))
    level = straight + (np.exp(trend) - straight) * draw.between(-0.7, 1.2).clip(0, 1) * ~tidy
    swing = (effect + noise).clip(-6, 4)
    swing += (np.expm1(swing) - swing) * draw.between(-0.3, 2).clip(0, 1)
    middle = level[draw.length // 2]
    values = level + swing * middle * (level / middle) ** draw.between(0, 2).clip(0, 1)
    return np.where(draw.chance(0.9), np.maximum(values, 0), values) / middle


def _arima(draw: Draws, regime: Regime) -> Array:
    """Seasonal ARIMA with random coefficients, so that the network meets more than one idea of a series."""
    period = regime.seasonality.season
    long = Draws(draw.rng, (draw.length // period + 4) * period, draw.count)
    path = long.white() + long.events(0.03) * draw.between(0, 4)
    integrated = draw.chance(0.7)
    path[1:] += path[:-1] * np.where(integrated, draw.between(-0.95, 0.4), draw.between(-0.4, 0.8))
    path = recur(path, np.where(integrated, draw.between(-0.5, 0.7) * draw.chance(0.6), draw.between(-0.6, 0.95)))
    path = recur(path, np.where(integrated, 1, draw.between(-0.4, 0.6)))
    if period > 1:
        cycles = path.reshape(-1, period, draw.count)
        memory = np.where(draw.chance(0.5), 1, draw.between(0, 0.95))
        cycles[1:] -= cycles[:-1] * memory * draw.between(0.3, 0.95)
        cycles[0] += seasons.shapes(draw, period, 1, draw.between(0, 2))[0] * draw.around(3, 0.8) * (memory == 1)
        recur(cycles, memory)
    path = path[-draw.length :] + draw.time * draw.normal(0.2, 0.3) * draw.chance(0.6) / np.sqrt(regime.year)
    path = (path - path[0]) * np.minimum(draw.log_between(0.005, 0.15), 3 / np.sqrt(len(path)))
    return np.where(draw.chance(0.5), np.exp(path.clip(-6, 6)), 1 + path)


def _oscillations(draw: Draws, regime: Regime) -> Array:
    """Cycles with no fixed season: linear ones, lopsided ones of varying height, and delayed feedback."""
    period = draw.around(11, 0.55).clip(3, 80)
    if regime.seasonality.seasons:
        period = regime.seasonality.season * draw.around(1, 0.04)
    kind = draw.rng.random()
    if kind < 0.35:
        wave = draw.cycle(period, period * draw.log_between(0.3, 8))
    elif kind < 0.8:
        speed = np.exp(draw.wander(period / 2) * draw.log_between(0.02, 0.25)) / period
        phase = 2 * np.pi * (np.cumsum(speed, axis=0) + draw.between(0, 1))
        wave = np.sin(phase + draw.normal(0.1, 0.35) * np.sin(phase)) + draw.between(0, 1.2)
        wave *= 1.2 * np.exp(draw.swell(period * draw.log_between(1, 6)) * draw.between(0.03, 0.4))
    else:
        wave = _feedback(draw, period)
    wave += draw.wander(period * draw.log_between(0.2, 6)) * draw.around(0.2, 0.8)
    wave += draw.white() * draw.around(0.1, 0.9)
    wave += draw.time / draw.length * draw.normal(0.5, 2) * draw.chance(0.2)
    height = draw.log_between(0.1, 1.4)
    squared = np.maximum(1 + height * (wave - wave.mean(axis=0)) / 2, 0) ** 2
    return np.where(draw.chance(0.5), squared, np.exp((height * wave).clip(-8, 5)))


def _feedback(draw: Draws, period: Array) -> Array:
    """The log of a population that is held back by its own size a quarter of a cycle before."""
    delay = np.maximum(np.round((period - 2) / 4), 1).astype(int)
    rate = 2 * np.sin(np.pi / (4 * delay + 2)) * draw.between(0.85, 1.3)
    warm = 80
    path = Draws(draw.rng, draw.length + warm, draw.count).white() * rate * draw.log_between(0.05, 0.4)
    series = np.arange(draw.count)
    for time in range(1, len(path)):
        pull = rate * (1 - np.exp(path[np.maximum(time - 1 - delay, 0), series]))
        path[time] = (path[time] + path[time - 1] + pull).clip(-6, 3)
    return (path[warm:] - path[warm:].mean(axis=0)) / (path[warm:].std(axis=0) + 0.05)


def _recorded(draw: Draws, values: Array) -> Array:
    """What recording does: counts, idle spells, late starts, filled gaps, held values and other origins."""
    rng, time = draw.rng, np.arange(draw.length)
    for series in np.flatnonzero(draw.chance(0.28)):
        y, kind = values[:, series], rng.random()
        if kind < 0.15:
            y[:] = rng.poisson(y.clip(0, 1e4) * np.exp(rng.uniform(0, 5)))
        elif kind < 0.42:
            life = np.cumsum(rng.normal(-0.5 / len(y), rng.uniform(0, 1.5) / np.sqrt(len(y)), len(y)))
            orders = rng.poisson(y.clip(0, 1e3) * np.exp(rng.uniform(-2.5, 0.7) + life))
            y[:] = orders * (1 + rng.poisson(np.exp(rng.uniform(-3, 2)), len(y)))
            y[: rng.integers(len(y) // 2 + 1) * (rng.random() < 0.3)] = 0
        elif kind < 0.48:
            y *= rng.random(len(y)) > np.exp(rng.uniform(-5, -1.5))
        elif kind < 0.53:
            y[: rng.integers(len(y) // 2 + 1)] = 0
        elif kind < 0.61:
            y[:] = np.maximum(y - np.quantile(y, rng.uniform(0.05, 0.6)), 0)
        elif kind < 0.67:
            kept = np.repeat(rng.random(len(y)) > 0.08, rng.integers(1, 8))[: len(y)]
            kept[[0, -1]] = True
            y[:] = np.interp(time, time[kept], y[kept])
        elif kind < 0.71:
            y[:] = y[np.maximum.accumulate(time * (rng.random(len(y)) < rng.uniform(0.03, 0.4)))]
        elif kind < 0.87:
            y[:] = (y - y.mean() - y.std() * rng.normal()) * rng.choice((-1, 1, 1))
        else:
            y += np.abs(y).mean() * np.exp(rng.uniform(-1, 4))
    return values
