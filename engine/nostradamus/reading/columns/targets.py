"""Which column to forecast."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nostradamus.errors import InputError
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.evidence import Evidence, agreement
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quote, quoted
from nostradamus.reading.common.table import Column

NEARLY = 0.5  # a second reading within this much of the best score is named in a warning

_CALENDAR = (
    *(words.YEAR, words.QUARTER, words.MONTH, words.WEEK, words.DAY, words.DAY_OF_YEAR),
    *(words.WEEKDAY, words.HOUR, words.MINUTE, words.SECOND, words.DATE),
)


def named_as_target(name: str) -> bool:
    measure = any(each.within(name) for each in (words.TARGET, words.VALUE, words.FLOW))
    return measure and not words.IDENTIFIER.within(name) and not words.ENTITY.match(name)


def tells_time(column: Column, numbers: NumberReader) -> bool:
    """Whether a column is a part of the calendar, such as the month. "Min" with decimals is a minimum."""
    if column.name[-1].isdigit() or not any(each.match(column.name) for each in _CALENDAR):
        return not column.named and numbers.holds(column) and _are_decimal_years(numbers.read(column).values)
    return not numbers.holds(column) or numbers.seems_whole(column) or words.DATE.match(column.name)


def _are_decimal_years(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(
        len(steps) > 3 and 1500 < values[0] < 2100 and (steps > 0).all() and steps.max() < min(0.3, 2 * steps.min())
    )


def named_as_id(name: str) -> bool:
    if name[-1:].isdigit():  # "store 12" holds the values of one store
        return False
    parts = words.tokens(name)
    if parts[-1:] in (("id",), ("code",), ("no",), ("nr",), ("number",)) or parts[:1] in (
        ("id",),
        ("cod",),
        ("codigo",),
    ):
        return True
    if re.search(
        r"(?i)(nummer|[a-z]{4}nr\.?|(order|line|invoice|customer)(number|no|id)|番号|编号|コード|번호)$", name
    ):
        return True
    return (words.IDENTIFIER.match(name) and "index" not in parts) or words.ENTITY.match(name)


def counts_rows(column: Column, values: np.ndarray) -> bool:
    """Whether this is an exported index: each whole number once, or under a name that says so."""
    if (values % 1 != 0).any() or (column.named and not words.ROW_NUMBER.match(column.name)):
        return False
    if values.min() in (0, 1) and values.max() - values.min() + 1 == len(values) == len(np.unique(values)):
        return True
    return len(values) > 5 and bool((np.diff(values) == 1).mean() > 0.8)


@dataclass(frozen=True)
class Measure:
    """Something to forecast: a column, or a quantity times a price."""

    column: Column
    score: float
    factor: Column | None = None

    @property
    def label(self) -> str:
        return f"{self.column.name} × {self.factor.name}" if self.factor else self.column.name

    @property
    def is_plausible(self) -> bool:
        return self.score > -4


def rank_measures(
    candidates: Sequence[Column],
    evidence: Evidence,
    series: np.ndarray,
    *,
    events: bool,
    unsplit: Sequence[Column] = (),
) -> list[Measure]:
    """Return what could be forecast, likeliest first. ``unsplit`` columns cannot be shared out among the series."""
    numeric = [column for column in candidates if evidence.numbers.holds(column)]
    if len(numeric) < 2:
        return [Measure(each, -9 * (named_as_id(each.name) or tells_time(each, evidence.numbers))) for each in numeric]
    latest = np.flatnonzero(evidence.clock == evidence.clock.max())
    scores = {column: _score_cells(column, evidence, series, latest) for column in numeric}
    usable = [column for column in numeric if scores[column] > -8]
    for column in usable:
        scores[column] += (_score_sale(column.name) if events else _score_name(column.name)) - 3 * (column in unsplit)
    for column in usable[:12]:
        scores[column] -= 2 * any(evidence.is_share_of(column, other) for other in usable[:12])
    _favour_closing_price(usable, scores, evidence)
    derived = _favour_revenue(usable, scores, evidence) if events else []
    return sorted([*(Measure(*each) for each in scores.items()), *derived], key=lambda measure: -measure.score)


def choose_targets(
    measures: Sequence[Measure], candidates: Sequence[Column], numbers: NumberReader, context: ReadContext
) -> list[Measure]:
    if not measures:
        raise InputError(_why_no_numbers(candidates, numbers))
    if standard := [each for each in measures if words.fold(each.label) in ("y", "target")]:
        return standard[:1]
    places = {column: place for place, column in enumerate(candidates)}
    plausible = sorted((each for each in measures if each.is_plausible), key=lambda each: places[each.column])
    if numbered_alike([each.column for each in plausible]):
        names = quoted(each.label for each in plausible)
        context.notes.guess(f"Each of the columns {names} is a series to forecast.", "target")
        return plausible
    best, others = measures[0], [each for each in measures[1:] if each.is_plausible]
    text = f"The column to forecast is {quote(best.label)}"
    if best.factor:
        text = f"There is no total, so {quote(best.column.name)} times {quote(best.factor.name)} is forecast"
    if best.score <= -9:
        context.notes.warn(f"{text}, though it looks like an id or a part of the date. Check the file.", "target")
        return [best]
    if len(measures) > 1 and measures[1].score >= best.score - NEARLY:
        text += (
            f", but {quote(measures[1].label)} is nearly as likely. To forecast that, or both, set the option target"
        )
        context.notes.warn(f"{text}.", "target")
        return [best]
    if others:
        text += f", rather than {quoted((each.label for each in others), 4)}"
        text += ". Name several, or *, to forecast each as a series"
    context.notes.guess(f"{text}.", "target")
    return [best]


def _score_cells(column: Column, evidence: Evidence, series: np.ndarray, latest: np.ndarray) -> float:
    """Return 0 for an ordinary measure, and -8 or less for an identifier, a part of the date or a constant."""
    name, numbers = column.name, evidence.numbers
    values = numbers.read(column).values
    filled = ~np.isnan(values)
    seen = values[filled]
    if not len(seen):
        return -20
    if counts_rows(column, seen):
        return -12
    if tells_time(column, numbers) or words.NOT_A_MEASURE.within(name) or numbers.has_leading_zeros(column):
        return -9
    if named_as_id(name) or (numbers.seems_whole(column) and evidence.repeats_time(column)):
        return -9
    if not named_as_target(name) and _is_running_number(values):
        return -9
    if seen.min() == seen.max() and not words.QUANTITY.within(name):
        return -8.5
    if series.any() and agreement(series, values) == 1 and not words.PRICE.within(name):
        return -8
    score = -4.0 if ((seen == 0) | (seen == 1)).all() else 0.0
    if len(seen) < 0.5 * len(values):
        return score - 2 * (not words.AMOUNT.within(name))
    if not filled[latest].any() and evidence.stops_early(filled):  # it is the one to be filled in
        return score + 2.5
    return score


def _is_running_number(values: np.ndarray) -> bool:
    steps = np.diff(values[:5000])
    return len(steps) > 5 and values[0] % 1 == 0 and max((steps == 1).mean(), (steps == -1).mean()) > 0.95


def _score_name(name: str) -> float:
    score = 0.0
    if words.TARGET.match(name) or words.VALUE.within(name):
        score = 4
    elif words.FLOW.within(name):
        score = 3
    elif words.MEASURE.within(name):
        score = 2
    if words.PLAN.within(name) or (words.DRIVER.within(name) and score < 4):
        score = -1 if score == 0 else 0.5
    if words.CHANGE.within(name):
        score = min(score, 2.5) - 1.5
    elif words.CHARGE.within(name):
        score = min(score, 1.25)
    return score


def _score_sale(name: str) -> float:
    """In a log of sales: the total, then the quantity, and last the taxes and fees that go with them."""
    if words.TARGET.match(name):
        return 8
    if words.CHARGE.within(name) and not (words.INCLUDING.within(name) and words.AMOUNT.within(name)):
        return -1
    if words.QUANTITY.within(name) and not words.PRICE.within(name):
        return 3.5
    if words.PRICE.within(name) and not words.TOTAL.within(name) and "extended" not in words.tokens(name):
        return 1
    if words.AMOUNT.within(name):
        partial = words.fold(name).startswith(("sub", "sous", "zwischen", "小計"))
        return (
            4.25 if partial else 5 + (words.is_total(name) or words.NET.within(name)) + 0.25 * words.TOTAL.within(name)
        )
    return _score_name(name)


def _favour_closing_price(columns: Sequence[Column], scores: dict[Column, float], evidence: Evidence) -> None:
    """Beside an open, a high and a low, the column that keeps to their range is the price."""
    bounds = [column for column in columns if words.PRICE_RANGE.within(column.name)]
    if len(bounds) not in (2, 3):
        return
    samples = np.array([evidence.sample(column) for column in bounds])
    if (np.ptp(samples, axis=0) < 0.5 * samples.max(axis=0)).mean() < 0.7:
        return
    for column in columns:
        values = evidence.sample(column)
        if column in bounds:
            scores[column] -= 1
        elif (len(bounds) == 3 or words.PRICE.within(column.name)) and (
            (values >= samples.min(axis=0)) & (values <= samples.max(axis=0))
        ).mean() > 0.7:
            scores[column] = max(scores[column], 0) + 3.75


def _favour_revenue(columns: Sequence[Column], scores: dict[Column, float], evidence: Evidence) -> list[Measure]:
    """Raise the score of a line's total, or return the quantity times the price if no column holds one."""
    if found := evidence.product_among(columns):
        scores[found[0]] = max(scores[found[0]], 4.5) + 0.25
        return []
    plain = [column for column in columns if not words.CHARGE.within(column.name)]
    prices = [each for each in plain if words.PRICE.within(each.name) and _score_sale(each.name) == 1]
    quantities = [each for each in plain if _score_sale(each.name) == 3.5]
    if not any(column.named for column in columns):  # money has cents, and quantities are small and whole
        for column in columns:
            scores[column] += not evidence.numbers.seems_whole(column)
    if not prices or not quantities:
        return []
    price, quantity = prices[0], quantities[0]
    if evidence.grows_with(price, quantity):
        scores[price] += 3.75
        return []
    return [Measure(quantity, 4, price)]


def numbered_alike(columns: Sequence[Column]) -> bool:
    """Such as store_1, store_2 and store_3."""
    stems = {re.sub(r"\d+", "#", column.name) for column in columns}
    return len(columns) >= 3 and len(stems) == 1 and all(column.named for column in columns)


def _why_no_numbers(candidates: Sequence[Column], numbers: NumberReader) -> str:
    text = "No column holds numbers to forecast."
    filled = [column for column in candidates if column.present.any()]
    if filled:
        nearest = max(filled, key=lambda column: sum(any(map(str.isdigit, cell)) for cell in column.sample))
        unreadable = numbers.read(nearest).unreadable
        if len(unreadable):
            text += f" The column {quote(nearest.name)} has {numbers.table.cite(nearest, unreadable)}."
    elif candidates:
        text += f" There is nothing under {quoted(column.name for column in candidates)}."
    return f"{text} Add a column of numbers, or set aggregate to count (for rows) or distinct (for orders)."
