"""What the cells of a column say about its role, whatever its name."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.common import words
from nostradamus.reading.common.rows import clock_of
from nostradamus.reading.common.table import Column, spread
from nostradamus.utils import timestamps

_SAMPLE = 5000
_STRETCH = 50_000  # rows enough to see how the lines of an order go together


def combined_codes(columns: Sequence[Column], length: int) -> np.ndarray:
    """Return a number for each row, the same where all these columns are."""
    if len(columns) == 1 and columns[0].present.all():
        return columns[0].distinct[0]
    codes = np.zeros(length, np.int64)
    for column in columns:
        own, distinct = column.distinct
        codes = pd.factorize(codes * (len(distinct) + 1) + own + 1)[0]
    return codes


def evenness_within(clock: np.ndarray, codes: np.ndarray) -> float:
    """Return the share of the intervals within each group that have about the usual length, which is not zero."""
    order = np.lexsort((clock, codes))
    gaps = np.diff(clock[order])[np.diff(codes[order]) == 0]
    usual = np.median(gaps) if len(gaps) else 0
    return float((np.abs(gaps - usual) <= 0.12 * usual).mean()) if usual else 0.0


def agreement(groups: np.ndarray, values: np.ndarray) -> float:
    """Return the share of a group's further values that equal one of its own; NaN if no group has two."""
    seen = (groups >= 0) & ~np.isnan(values)
    groups, values = groups[seen], values[seen]
    further = len(groups) - np.count_nonzero(np.bincount(groups))
    if not further:
        return np.nan
    example = np.zeros(groups.max() + 1)
    example[groups] = values
    return 1 - np.count_nonzero(values != example[groups]) / further


class Evidence:
    """Measures of a table's columns against its time, each taken on a bounded number of rows."""

    def __init__(self, numbers: NumberReader, ds: pd.Index | None) -> None:
        self.numbers, self.table, self.ds = numbers, numbers.table, ds
        self.dated = isinstance(ds, pd.DatetimeIndex)
        self._sample = spread(len(self.table), _SAMPLE)
        self.stretch = np.arange(min(len(self.table), _STRETCH))

    @cached_property
    def clock(self) -> np.ndarray:
        return np.arange(len(self.table)) if self.ds is None else clock_of(self.ds)

    @cached_property
    def days(self) -> np.ndarray:
        """The day of each row of the stretch."""
        assert self.ds is not None
        return timestamps.local(self.ds[self.stretch]) // timestamps.DAY

    def sample(self, column: Column) -> np.ndarray:
        """Return a column's numbers in the same rows as any other's."""
        return self.numbers.read(column).values[self._sample]

    def are_events(self, series: np.ndarray) -> bool:
        """Whether the rows of each series crowd their stamps, or come at no regular step."""
        if not self.dated or len(self.table) < 8:
            return False
        stamps = pd.DataFrame({"clock": self.clock[self.stretch], "series": series[self.stretch]}).drop_duplicates()
        return len(stamps) < 0.8 * len(self.stretch) or self.come_by_chance(series)

    def come_by_chance(self, series: np.ndarray) -> bool:
        """Whether rows come at any time of day, or skip many stamps and share others, as sales of a product do."""
        if not self.dated or len(self.table) < 8:
            return False
        clock, series = self.clock[self.stretch], series[self.stretch]
        if (
            len(pd.unique(clock % timestamps.DAY)) > 0.2 * min(len(clock), 1000)
            and evenness_within(clock, series) < 0.4
        ):
            return True
        stamps = pd.Series(pd.factorize(clock, sort=True)[0]).groupby(series).agg(["min", "max", "nunique"]).sum()
        filled = stamps["nunique"] / (stamps["max"] - stamps["min"] + len(pd.unique(series)))
        return bool(filled < 0.7 and len(clock) / stamps["nunique"] - 1 > filled / 5)

    def stops_early(self, filled: np.ndarray) -> bool:
        """Whether a column's blanks are mostly at the end, and not strewn about."""
        return bool((self.clock[~filled] > self.clock[filled].max()).mean() > 0.1)

    def repeats_time(self, column: Column) -> bool:
        """Whether a column only restates the date's year, quarter or month."""
        if self.ds is None or not self.dated or not column.present.all():
            return False
        codes, distinct = column.take(self._sample).distinct
        if not 1 < len(distinct) <= max(12, np.ptp(self.clock) // timestamps.YEAR + 2):
            return False
        ds = pd.DatetimeIndex(self.ds[self._sample])
        found = [re.fullmatch(r"\D{0,8}(\d{1,4})(\.0|[-/]\d{2,4})?\D?", str(cell)) for cell in distinct.to_pylist()]
        if not all(found):
            return False
        values = np.array([int(each[1]) for each in found if each])[codes]
        if values.min() > 12:
            offsets = np.unique((values - ds.year) % (100 if values.max() < 100 else 10_000))
            yearly = np.count_nonzero(np.diff(values[np.argsort(ds, kind="stable")])) == len(distinct) - 1
            if yearly and (set(offsets) <= {0, 1} or set(offsets) <= {0, 99, 9999}):  # a fiscal year may be one off
                return True
        return len(distinct) > 2 and any((values == part).all() for part in (ds.month, ds.quarter))

    def numbers_events(self, column: Column, *, named: bool) -> bool:
        """Whether a column holds identifiers that each belong to one day, as order numbers do.

        Unless it is ``named`` as one, they must also look issued: numbers that rise with time, or codes with digits.
        """
        if not self.dated or column.present.mean() < 0.9:
            return False
        numeric = self.numbers.holds(column)
        if numeric and not self.numbers.seems_whole(column):
            return False
        if not numeric and not (column.is_text and (named or all(map(_is_code, column.sample)))):
            return False
        codes, distinct = column.take(self.stretch).distinct
        reused = (1 - agreement(codes, self.days.astype(float))) * (len(codes) - len(distinct))
        if len(distinct) < max(0.05 * len(codes), 5) or reused > 0.03 * len(codes):
            return False
        if not numeric:
            return True
        values = self.numbers.read(column).values[self.stretch]
        seen = ~np.isnan(values)
        if seen.sum() < 5:
            return False
        values, days = values[seen], self.days[seen]
        rising = np.ptp(days) > 0 and pd.Series(values).rank().corr(pd.Series(days).rank()) > 0.9
        dense = np.median(np.diff(np.unique(values))) <= (20 if named else 2)
        one_length = values.min() >= 1e7 and values.max() < 10 * values.min()
        return bool((rising and dense) or one_length or (named and words.is_numbered(column.name)))

    def product_among(self, columns: Sequence[Column]) -> tuple[Column, Column, Column] | None:
        """Return a total, and the whole quantity and the price that it is the product of, give or take a discount."""
        samples = {column: self.sample(column)[:300] for column in columns[:12]}
        for quantity, units in samples.items():
            several = units > 1
            if several.sum() < 5 or not self.numbers.seems_whole(quantity):
                continue
            for price, each in samples.items():
                for total, amounts in samples.items():
                    if len({quantity, price, total}) == 3 and np.nanmax(np.abs(each), initial=0) > 1:
                        exact = np.isclose((units * each)[several], amounts[several], atol=0.011) & (
                            amounts[several] > 0
                        )
                        if exact.mean() > 0.5:
                            return total, quantity, price
        return None

    def is_share_of(self, column: Column, other: Column) -> bool:
        """Whether a column is a fixed small share of another, as a tax is."""
        part, whole = self.sample(column), self.sample(other)
        seen = (part > 0) & (whole > 0)
        if seen.sum() < 10 or whole[seen].std() < 0.2 * whole[seen].mean():
            return False
        low, high = np.quantile(part[seen] / whole[seen], [0.1, 0.9])
        return bool(high < 0.5 and high < 1.03 * low)

    def grows_with(self, price: Column, quantity: Column) -> bool:
        """Whether a so-called price is for the whole line, and not for one unit."""
        amounts, units = self.sample(price), self.sample(quantity)
        seen = (amounts > 0) & (units > 0)
        amounts, units = amounts[seen], units[seen]
        if (units > 1).sum() < 5 or units.min() == units.max():
            return False
        if len(np.unique((amounts / units).round(2))) < 0.9 * len(np.unique(amounts)):
            return True
        spreads = np.log(amounts / units).var(), np.log(amounts).var()
        return bool(spreads[0] < (1 - 4 / np.sqrt(len(units))) * spreads[1])

    def tells_levels_apart(self, label: Column, measure: Column) -> bool:
        """Whether a measure varies around a level of its own for each label, as the readings of sensors do."""
        values = pd.Series(self.sample(measure))
        within = (values - values.groupby(label.distinct[0][self._sample]).transform("mean")).var()
        return bool(1e-9 * values.var() < within < 0.2 * values.var() and values.nunique() > 5 * len(label.distinct[1]))


def _is_code(text: str) -> bool:
    return len(re.findall(r"\d", text)) >= 3 and bool(re.fullmatch(r"#?[-\w/]+", text))
