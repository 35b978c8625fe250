"""Labels written once for a block of rows, as in a pivot table."""

from dataclasses import replace

import pandas as pd

from nostradamus.reading.cells.numbers import NumberReader
from nostradamus.reading.columns.evidence import combined_codes
from nostradamus.reading.columns.timeline import Timeline
from nostradamus.reading.common import words
from nostradamus.reading.common.context import ReadContext, quote
from nostradamus.reading.common.table import Column, Table


def fill_labels_down(table: Table, timeline: Timeline, context: ReadContext) -> Table:
    """Only where stamps repeat, so that the rows need labels to be told apart."""
    numbers = NumberReader(table, context.options)
    time = table.select(timeline.columns, "time_column")
    leading = table.columns[: table.columns.index(time[0])] if time else ()

    def is_merged(column: Column) -> bool:
        if column in time or not column.present[0] or column.present.mean() > 0.6:
            return False
        named = words.ENTITY.within(column.name) or column.name in (context.options.id_columns or ())
        return named or (column in leading and not numbers.holds(column))

    merged = [column for column in table.columns if is_merged(column)]
    if not merged or timeline.ds is None or len(pd.unique(timeline.ds)) > 0.75 * len(table):
        return table
    labels = [each for each in table.columns if each in merged or each in time or not numbers.holds(each)]
    if combined_codes(labels, len(table)).max() + 1 == len(table) and len(labels) > len(merged) + len(time):
        return table  # other labels tell the rows apart, so a blank may mean just that
    for column in merged:
        context.notes.repair(f"Each blank in {quote(column.name)} was read as the cell above it.", "id_columns")
    return replace(table, columns=tuple(each.filled_down() if each in merged else each for each in table.columns))
