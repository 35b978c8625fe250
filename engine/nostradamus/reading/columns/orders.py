"""Order logs: the column that numbers the orders, and the columns that hold one value for a whole order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nostradamus.reading.columns.evidence import Evidence, agreement, combined_codes
from nostradamus.reading.columns.timeline import holds_dates
from nostradamus.reading.common import words
from nostradamus.reading.common.table import Column


def named_as_order(column: Column) -> bool:
    """Whether a name is like "Order", "Invoice no" or "Bestellnummer", or the cells are like "#1001"."""
    if column.is_text and column.sample and all(text[0] == "#" and text[-1].isdigit() for text in column.sample):
        return True
    name = column.name
    bare = len(words.tokens(name)) == 1 and not words.fold(name).endswith(("s", "ungen"))  # "Orders" is a count
    other = words.PARTY.within(name) or words.AMOUNT.within(name) or words.QUANTITY.within(name)
    return words.ORDER.within(name) and not other and (bare or words.is_numbered(name))


def find_order(candidates: Sequence[Column], evidence: Evidence, *, named: bool) -> list[Column]:
    """Return the column that numbers the orders, if any: one ``named`` so, or else one whose cells look the part."""
    found = []
    for column in candidates[:100]:
        name = column.name
        if named_as_order(column) != named or (not named and (words.ENTITY.match(name) or words.PARTY.within(name))):
            continue
        if not named and (words.FLOW.within(name) or words.VALUE.within(name) or words.TARGET.match(name)):
            continue
        if evidence.numbers_events(column, named=named) and not holds_dates(column):
            orders, days = len(column.take(evidence.stretch).distinct[1]), len(np.unique(evidence.days))
            # A key for each date also has one value to a day.
            if named or orders > max(1.2 * days, 0.1 * len(evidence.stretch)):
                found.append((words.LINE.within(name), orders, column))
    return [min(found, key=lambda each: each[:2])[2]] if found else []


class Orders:
    """How the lines of each order go together."""

    def __init__(self, order: Sequence[Column], evidence: Evidence) -> None:
        self._order, self._evidence = order, evidence
        self._codes = self._coded(order)
        self.several_lines = bool(order) and self._codes.max() + 1 < len(self._codes)

    def _coded(self, columns: Sequence[Column]) -> np.ndarray:
        stretch = self._evidence.stretch
        return combined_codes([column.take(stretch) for column in columns], len(stretch))

    def splits_orders(self, columns: Sequence[Column]) -> bool:
        """Whether the lines of one order differ in these columns."""
        filled = [filled_in(column, self._order) for column in columns]
        return self.several_lines and agreement(self._codes, self._coded(filled).astype(float)) < 0.98

    def holds_totals(self, column: Column) -> bool:
        """Whether a column has one value for each order: on its first line, or repeated more than by chance."""
        values = self._evidence.numbers.read(column).values[self._evidence.stretch]
        same = agreement(self._codes, values)
        if not self.several_lines or same < 0.97:
            return False
        if np.isnan(same):
            return True
        if words.QUANTITY.within(column.name) or (
            words.PRICE.within(column.name) and not words.AMOUNT.within(column.name)
        ):
            return False
        others = [each for each in self._evidence.table.columns[:60] if each not in self._order]
        differing = self._coded([*self._order, *others]).max() - self._codes.max()
        chance = float(((np.unique(values, return_counts=True)[1] / len(values)) ** 2).sum())
        return bool(chance**differing < 0.01)

    def counts_once(self, targets: Sequence[Column]) -> bool:
        """Whether equal values within an order are one value. Equal lines with a quantity are separate sales."""
        if not self._order or not targets:
            return False
        if all(map(self.holds_totals, targets)):
            return True
        itemised = any(words.QUANTITY.within(column.name) for column in self._evidence.table.columns)
        values = self._evidence.numbers.read(targets[0]).values[self._evidence.stretch]
        return not itemised and not agreement(self._codes, values) < 0.97


def filled_in(column: Column, order: Sequence[Column]) -> Column:
    """Return a label that is written on one line of each order, copied to its other lines."""
    if not order or column.present.all():
        return column
    codes, rows = combined_codes(order, len(column.cells)), np.arange(len(column.cells))
    if np.bincount(codes[column.present]).max(initial=0) > 1:
        return column
    written = np.full(codes.max() + 1, -1)
    written[codes[column.present]] = rows[column.present]
    return replace(column, cells=column.cells.take(np.where(written[codes] < 0, rows, written[codes])))
