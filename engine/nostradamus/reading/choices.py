"""Other ways to read a table, in the user's terms: forecast what, per what, split by what."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nostradamus.calendar import Counted
from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.roles import Roles
from nostradamus.reading.columns.targets import NEARLY, named_as_id, tells_time
from nostradamus.reading.columns.timeline import Timeline, holds_dates
from nostradamus.reading.common import words
from nostradamus.reading.common.context import listing
from nostradamus.reading.common.rows import Rows
from nostradamus.reading.common.table import Column
from nostradamus.reading.grid.frequency import parse_frequency
from nostradamus.reading.grid.placing import Placed
from nostradamus.understood import Choice, Understood
from nostradamus.utils.timestamps import DAY, SECOND

_MOST = 12  # answers to one question
_PERIODS = {"h": "hour", "D": "day", "W": "week", "MS": "month", "QS": "quarter", "YS": "year"}
_FEWEST_PERIODS = 4


def offer_choices(
    understood: Understood, roles: Roles, timeline: Timeline, placed: Placed, numbers: NumberReader, *, guessed: bool
) -> tuple[Choice, ...]:
    """``guessed`` says that the target was not given. Each question has exactly one chosen answer."""
    times = [
        Choice(question="time", label=name, options={"time_column": [name]}, likely=likely)
        for name, likely in timeline.others
    ]
    if times:
        label, columns = listing(timeline.columns), list(timeline.columns)
        times.insert(0, Choice(question="time", label=label, options={"time_column": columns}, chosen=True))
    return (*_what(understood, roles, guessed), *_per(understood, placed), *_split(understood, roles, numbers), *times)


def _what(understood: Understood, roles: Roles, guessed: bool) -> Iterator[Choice]:
    def answer(
        label: str, target: list[str] | None, factor: str | None = None, how: str | None = None, **flags: Any
    ) -> Choice:
        return Choice(
            question="what", label=label, options={"target": target, "multiply_by": factor, "aggregate": how}, **flags
        )

    counting = understood.aggregate if understood.aggregate in ("count", "distinct") else None
    current = answer("", [each.name for each in roles.targets] or None, understood.multiply_by, counting).options
    answers = [
        answer(
            each.label,
            [each.column.name],
            each.factor.name if each.factor else None,
            likely=guessed and place > 0 and each.score >= roles.measures[0].score - NEARLY,
        )
        for place, each in enumerate(roles.measures[:_MOST])
        if each.is_plausible
    ]
    if roles.order:
        answers.append(answer("Number of orders", [roles.order[0].name], how="distinct"))
    if understood.events:
        answers.append(answer("Number of rows", None, how="count"))
    if all(each.options != current for each in answers):
        label = " × ".join(filter(None, [listing(understood.target, 3), understood.multiply_by]))
        answers.insert(0, Choice(question="what", label=label, options=current))
    return (each.model_copy(update={"chosen": each.options == current}) for each in answers)


def _per(understood: Understood, placed: Placed) -> Iterator[Choice]:
    calendar, records = placed.rule.calendar, placed.records
    if isinstance(calendar, Counted):
        return
    span = np.ptp(records.clock) / SECOND
    finest = _finest(placed, records)
    steps = {alias: parse_frequency(alias).calendar.step_seconds or 0 for alias in _PERIODS}
    answers = {
        step: Choice(question="per", label=_PERIODS[alias], options={"frequency": alias})
        for alias, step in steps.items()
        if finest <= step <= span / _FEWEST_PERIODS
    }
    if placed.readings is not None:
        answers[finest] = Choice(question="per", label=placed.readings.calendar.unit, options={"frequency": None})
    given = understood.frequency if placed.rule.frequency else None
    own = Choice(question="per", label=calendar.unit, options={"frequency": given}, chosen=True)
    answers[calendar.step_seconds or 0] = own
    yield from (answers[step] for step in sorted(answers))


def _finest(placed: Placed, records: Rows) -> float:
    """Return the shortest step that the rows allow, in seconds."""
    if placed.readings is not None or placed.rule.frequency is None:
        return (placed.readings or placed.rule).calendar.step_seconds or 0
    return 0 if len(np.unique(records.clock[:1000] % DAY)) > 2 else DAY / SECOND


def _split(understood: Understood, roles: Roles, numbers: NumberReader) -> Iterator[Choice]:
    def could_split(column: Column) -> bool:
        if numbers.holds(column) and not named_as_id(column.name):
            return False
        sample = column.sample
        few = len(set(sample)) <= 0.8 * len(sample) or (
            words.ENTITY.within(column.name) and len(column.distinct[1]) <= len(column.cells) / 5
        )
        return few and len(set(sample)) > 1 and not holds_dates(column) and not tells_time(column, numbers)

    labels = [column for column in roles.rest[:100] if could_split(column)] if understood.events else []
    labels.sort(key=lambda column: not words.ENTITY.within(column.name))
    ids = list(understood.id_columns)
    for names in dict.fromkeys(
        map(tuple, [[], ids, *([name] for name in ids), *([each.name] for each in labels[:_MOST])])
    ):
        # Leaving out an id puts several rows in each step, which must be added up or averaged.
        merges = not understood.events and len(names) < len(ids)
        how = {"aggregate": "sum" if understood.additive else "mean"} if merges else {}
        options = {"id_columns": list(names), **how}
        yield Choice(question="split", label=listing(names) or "nothing", options=options, chosen=list(names) == ids)
