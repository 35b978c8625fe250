"""What a planner acts on: totals by period, their parts, and how much stock to hold."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from nostradamus.hierarchy.structure import children
from nostradamus.planning.totals import stock
from nostradamus.report import period_totals
from nostradamus.report.blocks import Cell, Section, Table, TableColumn
from nostradamus.report.focus import Focus, largest_first, mean_forecasts
from nostradamus.utils.formatting import MISSING, capitalised, count, finite, fixed, number, percent, places
from nostradamus.utils.timestamps import WEEK

Link = Callable[[str], str] | None  # from a series' name to its address
_PERIODS, _PARTS, _PERIODS_OF_PARTS = 120, 25, 4


def totals_title(focus: Focus) -> str:
    return "Totals" if focus.adds_up else "Averages"


def totals_section(focus: Focus, by: str | None, target: float | None = None, link: Link = None) -> Section:
    lead = "What each period should come to, with what is already recorded in it."
    if not focus.adds_up:
        lead = "The average of each period, since these values do not add up."
    if by and WEEK <= focus.timeline.step < 4 * WEEK:
        lead += f" Each {focus.summary.unit} counts whole, in the period that holds its date."
    return Section(lead, [_by_period(focus, by, target), *_parts(focus, by, link)])


def _decimals(values: pd.Series) -> int:
    return max(places(values.abs().max(), 4), -3) if values.abs().max() >= 1e4 else places(values.abs().max())


def _beside(title: str, ours: pd.Series, theirs: pd.Series, decimals: int) -> TableColumn:
    """Another figure, and under it how ours differs."""

    def cell(value: float, other: float) -> Cell:
        change = ""
        if other > 0 and value >= 0:
            share = 100 * (value / other - 1)
            change = (
                "now the same" if abs(share) < 0.05 else f"now {percent(abs(share))} {'more' if share > 0 else 'less'}"
            )
        return Cell(fixed(other, decimals), finite(other), detail=change)

    return TableColumn(title, [cell(*pair) for pair in zip(ours, theirs, strict=True)], numeric=True)


def _chance(share: float) -> Cell:
    """Paths cannot show that something is certain."""
    return Cell("over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}", share)


def _by_period(focus: Focus, by: str | None, target: float | None) -> Table:
    whole = period_totals.with_comparisons(focus, by, target)
    table, end = whole.head(_PERIODS), focus.timeline.label(focus.forecast["ds"].iloc[-1])
    decimals = _decimals(table["forecast"])
    names = [Cell(row.period, detail="" if row.complete else f"Only up to {end}") for row in table.itertuples()]
    columns = [TableColumn("Period", names), TableColumn.of_numbers("Expected", table["forecast"], decimals=decimals)]
    if "chance" in table:
        columns.append(TableColumn(f"Chance of {number(target, 8)}", list(map(_chance, table["chance"])), numeric=True))
    caption = f"The first {_PERIODS} of {len(whole):,} periods. " if len(whole) > _PERIODS else ""
    if levels := focus.summary.options.levels:
        level = f"{min(levels, key=lambda level: abs(level - 80)):g}"
        ends = zip(table[f"lo-{level}"], table[f"hi-{level}"], strict=True)
        ranges = [Cell(f"{fixed(low, decimals)} to {fixed(high, decimals)}", low) for low, high in ends]
        columns.append(TableColumn("Likely range", ranges, numeric=True, ranges=True))
        caption += f"The real figure should fall in the likely range {level} times in 100."
    if focus.adds_up and table["actual"].any():
        recorded = table["actual"].where(table["actual"] != 0)
        columns.append(TableColumn.of_numbers("So far", recorded, decimals=decimals))
    for title, name in ((focus.before_name, "before"), ("A year earlier", "last_year")):
        if table[name].notna().any():
            columns.append(_beside(title, table["forecast"], table[name], decimals))
    return Table(
        title=f"{focus.title}, by period", caption=caption, columns=columns, wide=True, scrolls=len(table) > 14
    )


def _parts(focus: Focus, by: str | None, link: Link) -> Iterator[Table]:
    """What a sum splits into, for each id column; or, without a hierarchy, the largest series."""
    if (nodes := focus.result._evidence.nodes) is not None:
        sizes = mean_forecasts(focus.result).abs()
        for column, names in children(nodes, focus.name).items():
            ranked = list(sizes[names].sort_values(ascending=False, kind="stable").index)
            yield _of_parts(focus, f"{focus.label}, by {column}", ranked, by, link)
    elif focus.many:
        yield _of_parts(focus, "Each series", largest_first(focus.result), by, link)


def _of_parts(focus: Focus, title: str, names: Sequence[str], by: str | None, link: Link) -> Table:
    shown = names[:_PARTS]
    table = period_totals.of(focus, by, names=shown).sort_values("ds", kind="stable")
    earlier = pd.DataFrame(columns=["unique_id", "ds", "forecast", "complete"])
    if (before := focus.before) and before.result._can_plan and (by or not focus.has_new_data):
        known = before.result._evidence.series["unique_id"]
        earlier = period_totals.of(before, by, names=list(known[known.isin(shown)]))
    was = {(row.unique_id, row.ds): row.forecast for row in earlier.itertuples() if row.complete}
    labels = [Cell(focus.label_of(name), link=link(name) if link else None) for name in shown]
    columns = [TableColumn("Series", labels)]
    for period, rows in list(table.groupby("period", sort=False))[:_PERIODS_OF_PARTS]:
        decimals, cells = _decimals(rows["forecast"]), dict.fromkeys(shown, Cell(MISSING))
        for row in rows.itertuples():
            then = was.get((row.unique_id, row.ds)) if row.complete else None
            detail = "" if then is None else f"was {fixed(then, decimals)}"
            cells[row.unique_id] = Cell(fixed(row.forecast, decimals), row.forecast, detail=detail)
        heading = str(period) if rows["complete"].all() else f"{period} (part)"
        columns.append(TableColumn(heading, list(cells.values()), numeric=True))
    caption = f"The largest {_PARTS} of {len(names):,}. " if len(names) > _PARTS else ""
    caption += "Choose one to look into it." if link else ""
    return Table(title=title, caption=caption, columns=columns, wide=True)


def stock_table(focus: Focus, names: Sequence[str], lead_time: int, service_level: float) -> Table:
    rows = stock(focus.result, lead_time, service_level, list(names))
    decimals = 0 if rows["reorder_point"].max() >= 10 else 1
    # Rounded down, the stock would fall short of the service level.
    enough = np.ceil(np.round(rows["reorder_point"] * 10**decimals, 6)) / 10**decimals
    demand = rows["demand"].round(decimals)
    labels = [focus.label_of(name) if focus.many else capitalised(focus.summary.target) for name in names]
    columns = [
        TableColumn.of_text("Series", labels),
        TableColumn.of_numbers("Stock needed", enough, decimals=decimals, hint="The reorder point"),
        TableColumn.of_numbers("Expected demand", demand, decimals=decimals),
        TableColumn.of_numbers("Safety stock", enough - demand, decimals=decimals),
    ]
    caption = (
        f"This much lasts the next {count(lead_time, focus.summary.unit).removeprefix('1 ')} {service_level:g} times "
        "in 100. Order that, less what you hold and what is on its way."
    )
    return Table(title="How much to have", caption=caption, columns=columns, wide=True)
